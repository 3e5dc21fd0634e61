namespace DistributedMining.Engine.Resources;

/// <summary>Tells from outside whether the thread that made it is computing, or is blocked.</summary>
internal sealed class ThreadActivity
{
    private readonly Thread thread = Thread.CurrentThread;
    private readonly string? statusFile = OperatingSystem.IsLinux() ? FindStatusFile() : null;

    /// <summary>Only Linux also shows a thread that is blocked outside the runtime, as on a file server that hangs.</summary>
    public bool IsComputing()
    {
        if (thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin))
        {
            return false;
        }

        try
        {
            // The state follows the name, which is in brackets. R is running or waiting for a core.
            return statusFile is null || File.ReadAllText(statusFile).Contains(") R ", StringComparison.Ordinal);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return true;
        }
    }

    private static string? FindStatusFile() =>
        new DirectoryInfo("/proc/thread-self").LinkTarget is { } folder ? Path.Join("/proc", folder, "stat") : null;
}
