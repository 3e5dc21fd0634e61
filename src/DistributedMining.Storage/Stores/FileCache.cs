using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>Local copies of a remote store's files, so that they can be mapped. The least recently opened go first.</summary>
internal sealed class FileCache(string folder, long limit)
{
    private readonly Lock gate = new();
    private long? used;

    /// <summary>Names each file that was removed, whose space is free only once it is unmapped.</summary>
    public event Action<string>? Removed;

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

    public void Remove(string key)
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
                Remove(file.Name.Replace('+', '/'));
            }
        }
    }
}
