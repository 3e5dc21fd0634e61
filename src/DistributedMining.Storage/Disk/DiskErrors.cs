namespace DistributedMining.Storage.Disk;

/// <summary>
/// A disk could not make a write durable. Never retry it: Linux reports the failure once and drops the data, so a second fsync succeeds.
/// </summary>
internal sealed class FsyncException(int error) : IOException($"fsync failed: {Posix.Describe(error)}", error)
{
    /// <summary>Whether the change is in place already, so that only its surviving a loss of power is in doubt.</summary>
    public bool IsApplied { get; init; }
}

/// <summary>A folder's file locks don't keep two writers apart.</summary>
internal sealed class NoLocksException(string reason) : IOException(reason);

/// <summary>Tells the lasting failures of a disk from those that a retry may get past.</summary>
internal static class DiskErrors
{
    private const int WindowsWriteProtected = 19, WindowsHandleDiskFull = 39, WindowsDiskFull = 112;

    /// <summary>No space, a quota or a file size limit.</summary>
    public static bool IsFull(Exception error) => error is IOException && (OperatingSystem.IsWindows()
        ? (error.HResult & 0xFFFF) is WindowsHandleDiskFull or WindowsDiskFull
        : error.HResult is Posix.NoSpace or Posix.FileTooLarge || error.HResult == Posix.QuotaExceeded);

    /// <summary>Whether a folder takes no writes: it is full, read-only, not ours to write, or without locks.</summary>
    public static bool IsUnwritable(Exception error) =>
        IsFull(error) || IsReadOnly(error) || error is UnauthorizedAccessException or NoLocksException;

    private static bool IsReadOnly(Exception error) => error is IOException && (OperatingSystem.IsWindows()
        ? (error.HResult & 0xFFFF) == WindowsWriteProtected
        : error.HResult == Posix.ReadOnlyFileSystem);
}
