namespace DistributedMining.Storage.Disk;

/// <summary>An exclusive OS lock, which a killed process gives up by itself.</summary>
internal static class FileLock
{
    private const int PatienceMilliseconds = 10_000;

    /// <summary>Holds the lock until the stream is disposed.</summary>
    /// <exception cref="NoLocksException">The lock would not keep another writer out.</exception>
    public static FileStream Take(string path)
    {
        FileStream file = OpenExclusively(path);
        try
        {
            if (!OperatingSystem.IsWindows())
            {
                Probe(file);
            }

            return file;
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    private static FileStream OpenExclusively(string path)
    {
        long giveUp = Environment.TickCount64 + PatienceMilliseconds;
        while (true)
        {
            try
            {
                return new FileStream(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None, 0);
            }
            catch (IOException held)
                when (held.GetType() == typeof(IOException) && !DiskErrors.IsUnwritable(held) && Environment.TickCount64 < giveUp)
            {
                Thread.Sleep(1);
            }
        }
    }

    /// <summary>
    /// .NET opens the file all the same if <c>flock</c> fails or is turned off. So a second descriptor must be refused the lock, and
    /// this one must have it. A lock service can fail at any time, so every lock is probed.
    /// </summary>
    private static void Probe(FileStream file)
    {
        int rival = -1;
        int openError = Posix.ErrorOf(() => rival = Posix.Open(file.Name, Posix.ReadWrite));
        if (openError != 0)
        {
            throw new IOException($"Its lock file can't be opened: {Posix.Describe(openError)}.", openError);
        }

        int rivalError = TryLock(rival);
        _ = Posix.Close(rival);
        if (rivalError != 0 && rivalError != Posix.WouldBlock)
        {
            throw new NoLocksException($"flock fails with '{Posix.Describe(rivalError)}'");
        }

        if (rivalError == 0 || TryLock(Posix.DescriptorOf(file)) != 0)
        {
            throw new NoLocksException("its locks have no effect, or DOTNET_SYSTEM_IO_DISABLEFILELOCKING turns them off");
        }
    }

    private static int TryLock(int descriptor) => Posix.ErrorOf(() => Posix.Flock(descriptor, Posix.ExclusiveWithoutWaiting));
}
