using DistributedMining.Storage.Disk;
using DistributedMining.Storage.Segments;

namespace DistributedMining.Storage.Stores;

/// <summary>Local copies of a remote store's files, so that they can be mapped. The least recently opened go first.</summary>
internal sealed class FileCache(string folder, long limit)
{
    private readonly Lock gate = new();
    private long? used;

    /// <summary>Names each file that was removed, whose space is free only once it is unmapped.</summary>
    public event Action<string>? Removed;

    public bool Has(string key) => File.Exists(PathOf(key));

    public Blob? Open(string key)
    {
        Blob? blob = Blob.Map(PathOf(key));
        try
        {
            if (blob is not null)
            {
                File.SetLastWriteTimeUtc(PathOf(key), DateTime.UtcNow);
            }
        }
        catch (IOException)
        {
            // Evicted meanwhile; the mapping stays good.
        }

        return blob;
    }

    /// <summary>Writes a file, and keeps it if <paramref name="accept"/>, given its path, says so. Returns it mapped.</summary>
    public Blob? Add(string key, Action<FileStream> write, Func<string, bool> accept)
    {
        string partial = "";
        Blob? blob = null;
        LocalFiles.WriteWhole(PathOf(key), Write, Publish);
        return blob;

        void Write(FileStream file)
        {
            partial = file.Name;
            write(file);
        }

        bool Publish(Action rename)
        {
            // Mapped before it is in the cache, where another thread could evict it.
            blob = accept(partial) ? Blob.Map(partial) : null;
            if (blob is not null)
            {
                MakeRoom(blob.Bytes.Length);
                rename();
            }

            return blob is not null;
        }
    }

    /// <summary>Removes files, and the copies of their ranges.</summary>
    public void Remove(IReadOnlyList<string> keys)
    {
        // Only lasting segments are read by ranges, which spares the many deletions of scratch files a look at the folder.
        HashSet<string> segments =
            [.. keys.Where(key => key.EndsWith(Segment.Ending, StringComparison.Ordinal) && !StoreLayout.IsTemporary(key))];
        IEnumerable<string> ranges = segments.Count == 0 || !Directory.Exists(folder)
            ? []
            : Directory.GetFiles(folder).Select(path => KeyOf(Path.GetFileName(path)))
                .Where(name => segments.Contains(FileRange.KeyOf(name)));
        foreach (string name in keys.Union(ranges))
        {
            RemoveFile(name);
        }
    }

    private static string KeyOf(string fileName) => fileName.Replace('+', '/');

    private void RemoveFile(string key)
    {
        try
        {
            File.Delete(PathOf(key));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Windows keeps a mapped file; a later eviction takes it.
        }

        Removed?.Invoke(key);
    }

    private string PathOf(string key) => Path.Join(folder, key.Replace('/', '+'));

    private void MakeRoom(long bytes)
    {
        lock (gate)
        {
            used += bytes;
            if (used <= limit)
            {
                return;
            }

            // Other processes may share the folder, so it is counted anew.
            FileInfo[] files = [.. new DirectoryInfo(folder).EnumerateFiles()
                .Where(file => file.Exists
                    && (file.Extension != LocalFiles.PartialEnding || DateTime.UtcNow - file.LastWriteTimeUtc > TimeSpan.FromHours(1)))
                .OrderBy(file => file.LastWriteTimeUtc)];
            used = bytes + files.Sum(file => file.Length);
            long target = used <= limit ? limit : limit / 10 * 9;
            foreach (FileInfo file in files.TakeWhile(_ => used > target))
            {
                used -= file.Length;
                RemoveFile(KeyOf(file.Name));
            }
        }
    }
}
