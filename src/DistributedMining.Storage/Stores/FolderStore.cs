using System.IO.Enumeration;
using System.IO.Hashing;
using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>A store in a folder, which several processes or hosts may share.</summary>
internal sealed class FolderStore(string folder) : IStore
{
    // No file system allocates less for a file.
    private const int SectorBytes = 512;

    // Why the last lock failed. Without locks there is no lease, and so no file here would be safe from a sweep.
    private string? lockFailure;

    public string Location { get; } = Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder));

    public void Put(string key, Action<Stream> write)
    {
        if (lockFailure is { } reason)
        {
            throw new NoLocksException(reason);
        }

        LocalFiles.WriteWhole(PathOf(key), write);
    }

    public void Flush(IReadOnlyList<string> keys)
    {
        foreach (string key in keys)
        {
            using var file = new FileStream(PathOf(key), FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete, 0);
            Durability.FlushFile(file);
        }

        FlushFolders(keys);
    }

    public Blob? Open(string key) => Blob.Map(PathOf(key));

    public byte[]? Read(string key, long offset, int length)
    {
        using FileStream? file = LocalFiles.TryOpen(PathOf(key));
        return file is null ? null : LocalFiles.ReadRange(file, offset, length);
    }

    public StoredObject[] List(string prefix)
    {
        string start = Path.GetDirectoryName(PathOf(prefix + "x"))!;
        if (!Directory.Exists(start))
        {
            return [];
        }

        var options = new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = 0 };
        var files = new FileSystemEnumerable<StoredObject>(start, Describe, options)
        {
            ShouldIncludePredicate = (ref entry) => !entry.IsDirectory && KeyOf(ref entry).StartsWith(prefix, StringComparison.Ordinal),
            ShouldRecursePredicate = (ref entry) => KeyOf(ref entry).StartsWith(prefix, StringComparison.Ordinal),
        };
        return [.. files];
    }

    public void Delete(IReadOnlyList<string> keys)
    {
        foreach (string key in keys.Where(key => File.Exists(PathOf(key))))
        {
            if (StoreLayout.IsManifest(key))
            {
                DeleteManifest(key);
            }
            else
            {
                File.Delete(PathOf(key));
            }
        }

        // The top folders stay: every process writes there.
        foreach (string parent in keys.Where(key => key.Count('/') > 1).Select(key => Path.GetDirectoryName(PathOf(key))!).Distinct()
            .OrderByDescending(parent => parent.Length))
        {
            try
            {
                Directory.Delete(parent);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // Still in use, gone already, or not ours to delete.
            }
        }
    }

    public Tagged? Get(string key) => Read(key, 0, int.MaxValue) is { } bytes ? new Tagged(bytes, TagOf(bytes)) : null;

    public string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        try
        {
            return SwapByRenaming(key, tag, bytes, durable) ? TagOf(bytes) : null;
        }
        catch (IOException error) when (DiskErrors.IsFull(error) && !durable && FitsInPlace(key, bytes.Length))
        {
            return SwapInPlace(key, tag, bytes) ? TagOf(bytes) : null;
        }
    }

    private static string TagOf(byte[] bytes) => Convert.ToHexStringLower(XxHash128.Hash(bytes));

    private string PathOf(string key) => Path.Join(Location, key);

    private string KeyOf(ref FileSystemEntry entry) =>
        entry.ToFullPath()[(Location.Length + 1)..].Replace(Path.DirectorySeparatorChar, '/');

    private StoredObject Describe(ref FileSystemEntry entry) => new(KeyOf(ref entry), entry.Length, entry.LastWriteTimeUtc.UtcDateTime);

    private bool SwapByRenaming(string key, string? tag, byte[] bytes, bool durable)
    {
        string folder = Path.GetDirectoryName(PathOf(key))!;
        if (durable)
        {
            // Also when the folder exists: whoever made it may not have flushed it, and a failing disk is best found before the change.
            Durability.CreateFolder(Location);
            Directory.CreateDirectory(folder);
            Durability.FlushFolder(Location);
            Durability.FlushFolder(folder);
        }

        bool won = LocalFiles.WriteWhole(PathOf(key), Write, rename => ChangeIfUnchanged(key, tag, rename));
        if (won && durable)
        {
            FlushAppliedChange(folder);
        }

        return won;

        void Write(FileStream file)
        {
            file.Write(bytes);
            if (durable)
            {
                Durability.FlushFile(file);
            }
        }
    }

    private bool FitsInPlace(string key, int length) =>
        new FileInfo(PathOf(key)) is { Exists: true } file && length <= (file.Length + SectorBytes - 1) / SectorBytes * SectorBytes;

    /// <summary>
    /// Needs no free space, so that leases are renewed, released and revoked on a full disk. A crash may tear the document, as a loss
    /// of power may tear any that is not durable.
    /// </summary>
    private bool SwapInPlace(string key, string? tag, byte[] bytes) => ChangeIfUnchanged(key, tag, () =>
    {
        using var file = new FileStream(PathOf(key), FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, 0);
        file.Write(bytes);
        file.SetLength(bytes.Length);
    });

    private bool ChangeIfUnchanged(string key, string? tag, Action change)
    {
        using FileStream held = Lock();
        if (Get(key)?.Tag != tag)
        {
            return false;
        }

        change();
        return true;
    }

    /// <summary>Under the lock, or a swap that has compared its tag already would bring the manifest back without its files.</summary>
    private void DeleteManifest(string key)
    {
        // A failing disk is best found before the change.
        Durability.FlushFolder(PathOf(StoreLayout.Names));
        using (Lock())
        {
            File.Delete(PathOf(key));
        }

        FlushAppliedChange(PathOf(StoreLayout.Names));
    }

    private FileStream Lock()
    {
        try
        {
            FileStream held = FileLock.Take(PathOf("lock"));
            lockFailure = null;
            return held;
        }
        catch (NoLocksException failure)
        {
            lockFailure = failure.Message;
            throw;
        }
    }

    private static void FlushAppliedChange(string folder)
    {
        try
        {
            Durability.FlushFolder(folder);
        }
        catch (IOException failure)
        {
            throw new FsyncException(failure.HResult) { IsApplied = true };
        }
    }

    private void FlushFolders(IEnumerable<string> keys)
    {
        IEnumerable<string> parents =
            keys.SelectMany(key => Enumerable.Range(0, key.Length).Where(i => key[i] == '/').Select(i => key[..i]));
        foreach (string parent in parents.Append("").Distinct())
        {
            Durability.FlushFolder(PathOf(parent));
        }
    }
}
