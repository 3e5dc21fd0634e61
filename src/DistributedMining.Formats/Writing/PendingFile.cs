using DistributedMining.Storage.Disk;

namespace DistributedMining.Formats.Writing;

/// <summary>A file under a hidden name beside its target, which it replaces on <see cref="Commit"/> or not at all.</summary>
internal sealed class PendingFile(string path) : IDisposable
{
    private string target = path;
    private string? temporary;

    /// <summary>Where the file lies, once it is filled.</summary>
    public string Folder => Path.GetDirectoryName(target)!;

    public static void Guard(string path, Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // The system's message names the temporary file, which means nothing to the user.
            string cause = failure is UnauthorizedAccessException or FileNotFoundException
                ? "no file can be created there"
                : failure.Message.Split(" : '")[0].TrimEnd('.');
            throw new MiningException(ErrorCodes.Storage, $"Can't write '{path}': {cause}. Check the folder and its free space.", failure);
        }
    }

    public void Fill(Action<Stream> fill) => Guard(target, () =>
    {
        // Through a link, it is the file behind it that is replaced.
        target = TableFile.Resolve(target);
        Durability.CreateFolder(Folder);
        temporary = Path.Join(Folder, $".dmine-{Guid.NewGuid():N}.tmp");
        using var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16);
        if (!OperatingSystem.IsWindows() && File.Exists(target))
        {
            File.SetUnixFileMode(stream.SafeFileHandle, File.GetUnixFileMode(target));
        }

        fill(stream);
        Durability.FlushFile(stream);
    });

    public void Commit()
    {
        Rename();
        Guard(target, () => Durability.FlushFolder(Folder));
    }

    /// <summary>Commits without flushing the folder, for a caller that flushes it once for many files.</summary>
    public void Rename() => Guard(target, () =>
    {
        File.Move(temporary!, target, overwrite: true);
        temporary = null;
    });

    public void Dispose()
    {
        if (File.Exists(temporary))
        {
            File.Delete(temporary);
        }
    }
}
