using System.Runtime.InteropServices;

namespace DistributedMining.Storage.Disk;

/// <summary>Makes files and folders survive a loss of power, or throws. On Unix, <c>Flush(true)</c> ignores fsync's errors.</summary>
internal static class Durability
{
    /// <exception cref="FsyncException">The disk reported an error.</exception>
    public static void FlushFile(FileStream file)
    {
        file.Flush();
        if (!OperatingSystem.IsWindows())
        {
            Fsync(Posix.DescriptorOf(file));
        }

        // Windows has no fsync, and that of macOS leaves the data in the drive's cache.
        if (!OperatingSystem.IsLinux())
        {
            file.Flush(flushToDisk: true);
        }
    }

    /// <summary>Makes the names in a folder durable. Windows needs no such step.</summary>
    /// <exception cref="FsyncException">The disk reported an error.</exception>
    public static void FlushFolder(string path)
    {
        if (OperatingSystem.IsWindows())
        {
            return;
        }

        int folder = -1;
        int error = Posix.ErrorOf(() => folder = Posix.Open(path, Posix.ReadOnly));
        // A folder may be open to writers but not to readers, and then can't be flushed.
        if (error == Posix.AccessDenied)
        {
            return;
        }

        if (error != 0)
        {
            throw new IOException($"The folder can't be opened: {Posix.Describe(error)}.", error);
        }

        try
        {
            Fsync(folder);
        }
        finally
        {
            _ = Posix.Close(folder);
        }
    }

    /// <summary>Creates a folder, and those above it that are missing, durably.</summary>
    public static void CreateFolder(string fullPath)
    {
        if (!Directory.Exists(fullPath) && Path.GetDirectoryName(fullPath) is { } parent)
        {
            CreateFolder(parent);
            Directory.CreateDirectory(fullPath);
            FlushFolder(parent);
        }
    }

    /// <summary>
    /// NFS reports a failed write when any descriptor of the file is closed, and only once. .NET ignores that, and an fsync through a
    /// later descriptor would then succeed. So a copy of the descriptor is closed first, and checked.
    /// </summary>
    public static void CheckDelayedWrites(FileStream file)
    {
        file.Flush();
        if (!OperatingSystem.IsWindows() && Posix.Close(Posix.Duplicate(Posix.DescriptorOf(file))) < 0)
        {
            int error = Marshal.GetLastPInvokeError();
            throw new IOException($"A write failed: {Posix.Describe(error)}.", error);
        }
    }

    private static void Fsync(int descriptor)
    {
        int error = Posix.ErrorOf(() => Posix.Fsync(descriptor));
        // These two say that the file system has no fsync for this kind of file, as SMB has none for folders.
        if (error != 0 && error != Posix.InvalidArgument && error != Posix.NotSupported)
        {
            throw new FsyncException(error);
        }
    }
}
