using System.IO.Hashing;
using System.Text;
using DistributedMining.Storage.Objects;

namespace DistributedMining.Storage.Stores;

/// <summary>An open store, and what goes with it: its local cache, and the objects outside it that jobs may use.</summary>
internal sealed class StoreSite : IDisposable
{
    private readonly Lazy<ObjectClient> objects;
    private readonly ObjectPath[]? allowed;
    private readonly ObjectPath? root;

    /// <param name="location">A folder or an <c>s3://</c> prefix.</param>
    /// <param name="s3">How to reach S3.</param>
    /// <param name="cache">The folder and the size of the local cache of an S3 store.</param>
    /// <param name="allowedPaths">The <c>s3://</c> prefixes that jobs may read and write; null for any.</param>
    /// <param name="guard">Wraps the bare store.</param>
    /// <param name="notify">Tells the user when the store is upgraded, or takes no temporary files.</param>
    public StoreSite(string location, ObjectSettings s3, (string Folder, long Bytes) cache, IEnumerable<string>? allowedPaths,
        Func<IStore, IStore> guard, Action<string> notify)
    {
        objects = new Lazy<ObjectClient>(() => new ObjectClient(s3));
        allowed = allowedPaths?.Where(ObjectPath.IsOne).Select(ObjectPath.Parse).ToArray();
        if (ObjectPath.IsOne(location))
        {
            root = ObjectPath.Parse(location);
            string name = Convert.ToHexStringLower(XxHash3.Hash(Encoding.UTF8.GetBytes($"{s3.Endpoint} {root}")));
            Cache = new FileCache(Path.Join(cache.Folder, name), cache.Bytes);
        }

        IStore store = new UpgradingStore(root is null ? new FolderStore(location) : OpenOnS3(root), notify);
        Overflow = root is null ? new OverflowStore(store, notify) : null;
        Store = guard(Overflow ?? store);
        Id = StoreHeader.Open(Store).Id;
    }

    public IStore Store { get; }

    public string Id { get; }

    public FileCache? Cache { get; }

    /// <summary>Null on S3, which is never full.</summary>
    public OverflowStore? Overflow { get; }

    /// <summary>The client for a path outside the store, if the operator allows that path.</summary>
    public ObjectClient ClientFor(ObjectPath path) =>
        root is not null && path.IsUnder(root) && root.Key.Length > 0
            ? throw new MiningException(ErrorCodes.Denied, $"{path} lies inside the store. Use another prefix.")
        : allowed is null || allowed.Any(path.IsUnder) ? objects.Value
        : throw new MiningException(ErrorCodes.Denied, $"The silos may not use {path}. Their operator can allow it with `AllowedPaths`.");

    public void Dispose()
    {
        Overflow?.Dispose();
        if (objects.IsValueCreated)
        {
            objects.Value.Dispose();
        }
    }

    // Apart, so that a folder store never loads the SDK.
    private S3Store OpenOnS3(ObjectPath path) => new(objects.Value, path, Cache!);
}
