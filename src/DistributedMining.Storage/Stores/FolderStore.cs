using System.IO.Enumeration;
using System.IO.Hashing;

namespace DistributedMining.Storage.Stores;

/// <summary>A store in a folder, which several processes or hosts may share.</summary>
internal sealed class FolderStore(string folder) : IStore
{
    public string Location { get; } = Path.TrimEndingDirectorySeparator(Path.GetFullPath(folder));

    public void Put(string key, Action<Stream> write) => LocalFiles.WriteWhole(PathOf(key), write);

    public void Flush(IReadOnlyList<string> keys)
    {
        foreach (string key in keys)
        {
            using var file = new FileStream(PathOf(key), FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete, 0);
            file.Flush(flushToDisk: true);
        }

        FlushFolders(keys);
    }

    public Blob? Open(string key) => Blob.Map(PathOf(key));

    public byte[]? Read(string key, long offset, int length)
    {
        using FileStream? file = LocalFiles.TryOpen(PathOf(key));
        if (file is null)
        {
            return null;
        }

        byte[] bytes = GC.AllocateUninitializedArray<byte>((int)Math.Clamp(file.Length - offset, 0, length));
        file.Position = offset;
        file.ReadExactly(bytes);
        return bytes;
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
        foreach (string path in keys.Select(PathOf).Where(File.Exists))
        {
            File.Delete(path);
        }

        // The top folders stay: every process writes there.
        foreach (string parent in keys.Where(key => key.Count('/') > 1).Select(key => Path.GetDirectoryName(PathOf(key))!).Distinct()
            .OrderByDescending(parent => parent.Length))
        {
            try
            {
                Directory.Delete(parent);
            }
            catch (IOException)
            {
                // Still in use, or gone already.
            }
        }
    }

    public Tagged? Get(string key) => Read(key, 0, int.MaxValue) is { } bytes ? new Tagged(bytes, TagOf(bytes)) : null;

    public string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        bool won = LocalFiles.WriteWhole(PathOf(key), Write, RenameIfUnchanged);
        if (won && durable)
        {
            FlushFolders([key]);
        }

        return won ? TagOf(bytes) : null;

        void Write(FileStream file)
        {
            file.Write(bytes);
            file.Flush(flushToDisk: durable);
        }

        bool RenameIfUnchanged(Action rename)
        {
            using FileStream held = LocalFiles.Lock(PathOf("lock"));
            if (Get(key)?.Tag != tag)
            {
                return false;
            }

            rename();
            return true;
        }
    }

    private static string TagOf(byte[] bytes) => Convert.ToHexStringLower(XxHash128.Hash(bytes));

    private string PathOf(string key) => Path.Join(Location, key);

    private string KeyOf(ref FileSystemEntry entry) =>
        entry.ToFullPath()[(Location.Length + 1)..].Replace(Path.DirectorySeparatorChar, '/');

    private StoredObject Describe(ref FileSystemEntry entry) => new(KeyOf(ref entry), entry.Length, entry.LastWriteTimeUtc.UtcDateTime);

    private void FlushFolders(IEnumerable<string> keys)
    {
        IEnumerable<string> parents =
            keys.SelectMany(key => Enumerable.Range(0, key.Length).Where(i => key[i] == '/').Select(i => key[..i]));
        foreach (string parent in parents.Append("").Distinct())
        {
            LocalFiles.FlushFolder(PathOf(parent));
        }
    }
}
