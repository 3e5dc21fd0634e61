namespace DistributedMining.Storage.Stores;

/// <summary>The base of a store that changes some operations of another, and passes on the rest.</summary>
internal abstract class ForwardingStore(IStore inner) : IStore
{
    public string Location => Inner.Location;

    protected IStore Inner { get; } = inner;

    public virtual void Put(string key, Action<Stream> write) => Inner.Put(key, write);

    public virtual void Flush(IReadOnlyList<string> keys) => Inner.Flush(keys);

    public virtual Blob? Open(string key) => Inner.Open(key);

    public bool IsRemote(string key) => Inner.IsRemote(key);

    public virtual Blob? Open(string key, FileRange range) => Inner.Open(key, range);

    public virtual byte[]? Read(string key, long offset, int length) => Inner.Read(key, offset, length);

    public virtual StoredObject[] List(string prefix) => Inner.List(prefix);

    public virtual void Delete(IReadOnlyList<string> keys) => Inner.Delete(keys);

    public virtual Tagged? Get(string key) => Inner.Get(key);

    public virtual string? Swap(string key, string? tag, byte[] bytes, bool durable) => Inner.Swap(key, tag, bytes, durable);
}
