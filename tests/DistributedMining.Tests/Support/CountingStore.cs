using System.Collections.Concurrent;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Tests.Support;

/// <summary>A request to a store. A listing's size is its number of entries.</summary>
internal sealed record StoreRequest(string Kind, string Key, long Size);

/// <summary>Notes every read, write and listing.</summary>
internal sealed class CountingStore(IStore inner, ConcurrentQueue<StoreRequest> requests) : ForwardingStore(inner)
{
    public override void Put(string key, Action<Stream> write) => Inner.Put(key, stream =>
    {
        write(stream);
        requests.Enqueue(new("write", key, stream.Position));
    });

    public override string Swap(string key, string tag, byte[] bytes, bool durable) =>
        Note("write", key, Inner.Swap(key, tag, bytes, durable), _ => bytes.Length);

    public override Blob Open(string key) => Note("read", key, Inner.Open(key), file => file?.Bytes.Length ?? 0);

    public override byte[] Read(string key, long offset, int length) =>
        Note("read", key, Inner.Read(key, offset, length), bytes => bytes?.Length ?? 0);

    public override Tagged Get(string key) => Note("read", key, Inner.Get(key), document => document?.Bytes.Length ?? 0);

    public override StoredObject[] List(string prefix) => Note("list", prefix, Inner.List(prefix), files => files.Length);

    private T Note<T>(string kind, string key, T result, Func<T, long> size)
    {
        requests.Enqueue(new(kind, key, size(result)));
        return result;
    }
}
