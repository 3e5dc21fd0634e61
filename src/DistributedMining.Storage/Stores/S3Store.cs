using DistributedMining.Core;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Storage.Stores;

/// <summary>A store under a prefix of an S3 bucket. Swaps are conditional writes.</summary>
internal sealed class S3Store(ObjectClient s3, ObjectPath root, FileCache cache) : IStore
{
    private readonly string prefix = root.Key.TrimEnd('/') is { Length: > 0 } folder ? folder + "/" : "";

    public string Location => root.ToString();

    public void Put(string key, Action<Stream> write) => cache.Add(key, write, file =>
    {
        s3.Upload(file, PathOf(key));
        return true;
    })?.Dispose();

    /// <summary>What S3 has acknowledged is durable, so this only checks that the files are still there.</summary>
    public void Flush(IReadOnlyList<string> keys)
    {
        if (keys.Except(keys.Select(StoreLayout.FolderOf).Distinct().SelectMany(List).Select(file => file.Key))
            .FirstOrDefault() is { } missing)
        {
            throw new FileNotFoundException(null, missing);
        }
    }

    public Blob? Open(string key) => OpenCopy(key, file => s3.Download(PathOf(key), file));

    public bool IsRemote(string key) => !cache.Has(key);

    public Blob? Open(string key, FileRange range) =>
        OpenCopy(range.NameIn(key), file => s3.Download(PathOf(key), file, (range.Offset, range.Length)));

    public byte[]? Read(string key, long offset, int length)
    {
        using var bytes = new MemoryStream();
        return s3.Download(PathOf(key), bytes, (offset, length)) is null ? null : bytes.GetBuffer()[..(int)Math.Min(length, bytes.Length)];
    }

    public StoredObject[] List(string prefix) =>
        [.. s3.List(PathOf(prefix)).Select(file => file with { Key = file.Key[this.prefix.Length..] })];

    public void Delete(IReadOnlyList<string> keys)
    {
        s3.Delete(root.Bucket, keys.Select(key => prefix + key));
        cache.Remove(keys);
    }

    public Tagged? Get(string key)
    {
        using var bytes = new MemoryStream();
        return s3.Download(PathOf(key), bytes) is { } tag ? new Tagged(bytes.ToArray(), tag) : null;
    }

    public string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        if (key == StoreLayout.Header)
        {
            RequireConditionalWrites();
        }

        return s3.PutIf(PathOf(key), tag, bytes);
    }

    private Blob? OpenCopy(string name, Func<Stream, string?> download)
    {
        string? tag = null;
        return cache.Open(name) ?? cache.Add(name, file => tag = download(file), _ => tag is not null);
    }

    private ObjectPath PathOf(string key) => root with { Key = prefix + key };

    /// <summary>A service that ignores the conditions would lose commits in silence, so none gets a store.</summary>
    private void RequireConditionalWrites()
    {
        ObjectPath probe = PathOf($"probe-{Ids.New()}");
        bool honoured = s3.PutIf(probe, null, [1]) is { } first && s3.PutIf(probe, null, [2]) is null
            && s3.PutIf(probe, first, [3]) is not null && s3.PutIf(probe, first, [4]) is null;
        s3.Delete(probe.Bucket, [probe.Key]);
        if (!honoured)
        {
            throw new MiningException(
                ErrorCodes.Incompatible,
                $"The S3 service of {Location} ignores If-Match or If-None-Match on writes, which a store needs. Upgrade it, "
                + "or use a folder.");
        }
    }
}
