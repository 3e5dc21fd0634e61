using DistributedMining.Engine.Tasks;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Resources;

/// <summary>What a job has asked of the store, and sent between silos.</summary>
/// <remarks>Its scratch bytes are those of the bytes written that went to temporary files, less those deleted since.</remarks>
internal readonly record struct Traffic(
    long Reads, long Writes, long BytesRead, long BytesWritten, long BytesBetweenSilos, long ScratchBytes, long OutputBytes)
{
    public static Traffic operator +(Traffic a, Traffic b) => new(
        a.Reads + b.Reads,
        a.Writes + b.Writes,
        a.BytesRead + b.BytesRead,
        a.BytesWritten + b.BytesWritten,
        a.BytesBetweenSilos + b.BytesBetweenSilos,
        a.ScratchBytes + b.ScratchBytes,
        a.OutputBytes + b.OutputBytes);
}

/// <summary>Counts one job's traffic on one silo until it is reported.</summary>
internal sealed class TrafficMeter
{
    private readonly Lock gate = new();
    private Traffic counted;

    public void AddRead(long bytes) => Add(new Traffic { Reads = 1, BytesRead = bytes });

    public void AddWrite(long bytes) => Add(new Traffic { Writes = 1, BytesWritten = bytes });

    public void AddBetweenSilos(long bytes) => Add(new Traffic { BytesBetweenSilos = bytes });

    /// <summary>Takes out what was counted since the last call.</summary>
    public Traffic Take()
    {
        lock (gate)
        {
            Traffic taken = counted;
            counted = default;
            return taken;
        }
    }

    public void Add(Traffic more)
    {
        lock (gate)
        {
            counted += more;
        }
    }
}

/// <summary>Counts requests and their bytes. A file that is mapped counts whole, and a listing as one read.</summary>
internal sealed class MeteredStore(IStore inner, JobScope job) : IStore
{
    public TrafficMeter Meter { get; } = new();

    public string Location => inner.Location;

    public void Put(string key, Action<Stream> write) => inner.Put(key, stream =>
    {
        write(stream);
        Meter.AddWrite(stream.Position);
        Meter.Add(new Traffic
        {
            ScratchBytes = key.StartsWith(job.ScratchFolder, StringComparison.Ordinal) ? stream.Position : 0,
            OutputBytes = key.StartsWith(job.OutputFolder, StringComparison.Ordinal) ? stream.Position : 0,
        });
    });

    public void Flush(IReadOnlyList<string> keys) => inner.Flush(keys);

    public Blob? Open(string key) => CountRead(inner.Open(key), blob => blob.Bytes.Length);

    public bool IsRemote(string key) => inner.IsRemote(key);

    public Blob? Open(string key, FileRange range) => CountRead(inner.Open(key, range), blob => blob.Bytes.Length);

    public byte[]? Read(string key, long offset, int length) => CountRead(inner.Read(key, offset, length), bytes => bytes.Length);

    public StoredObject[] List(string prefix) => CountRead(inner.List(prefix), _ => 0)!;

    public void Delete(IReadOnlyList<string> keys) => inner.Delete(keys);

    public Tagged? Get(string key) => CountRead(inner.Get(key), document => document.Bytes.Length);

    public string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        Meter.AddWrite(bytes.Length);
        return inner.Swap(key, tag, bytes, durable);
    }

    private T? CountRead<T>(T? result, Func<T, int> bytesOf)
        where T : class
    {
        Meter.AddRead(result is null ? 0 : bytesOf(result));
        return result;
    }
}
