using System.Runtime.InteropServices;

namespace DistributedMining.Storage.Disk;

/// <summary>The system calls whose failures .NET hides, and their error numbers on Linux and macOS.</summary>
internal static partial class Posix
{
    public const int ReadOnly = 0, ReadWrite = 2;

    /// <summary><c>LOCK_EX | LOCK_NB</c>.</summary>
    public const int ExclusiveWithoutWaiting = 2 | 4;

    public const int Interrupted = 4, AccessDenied = 13, InvalidArgument = 22, FileTooLarge = 27, NoSpace = 28, ReadOnlyFileSystem = 30;

    // The process's own symbols, not libc's alone, so that a preloaded library sees these calls as it sees the runtime's.
    static Posix() => NativeLibrary.SetDllImportResolver(
        typeof(Posix).Assembly, (library, _, _) => library == "libc" ? NativeLibrary.GetMainProgramHandle() : 0);

    public static int WouldBlock => OperatingSystem.IsLinux() ? 11 : 35;

    public static int NotSupported => OperatingSystem.IsLinux() ? 95 : 45;

    public static int QuotaExceeded => OperatingSystem.IsLinux() ? 122 : 69;

    /// <summary>Makes a call that returns -1 on failure, again if a signal interrupts it. Gives its error number, or 0.</summary>
    public static int ErrorOf(Func<int> call)
    {
        int error;
        do
        {
            error = call() < 0 ? Marshal.GetLastPInvokeError() : 0;
        }
        while (error == Interrupted);
        return error;
    }

    public static string Describe(int error) => Marshal.GetPInvokeErrorMessage(error);

    /// <summary>The descriptor is valid while the stream is open.</summary>
    public static int DescriptorOf(FileStream file) => (int)file.SafeFileHandle.DangerousGetHandle();

    /// <summary>Has the GNU C library return its free memory to the system. Other allocators do so by themselves.</summary>
    public static void TrimNativeHeap()
    {
        if (OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "malloc_trim", out _))
        {
            _ = MallocTrim(0);
        }
    }

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    public static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "close", SetLastError = true)]
    public static partial int Close(int descriptor);

    [LibraryImport("libc", EntryPoint = "dup", SetLastError = true)]
    public static partial int Duplicate(int descriptor);

    [LibraryImport("libc", EntryPoint = "fsync", SetLastError = true)]
    public static partial int Fsync(int descriptor);

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    public static partial int Flock(int descriptor, int operation);

    [LibraryImport("libc", EntryPoint = "malloc_trim")]
    private static partial int MallocTrim(nuint keptBytes);
}
