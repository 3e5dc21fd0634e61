using DistributedMining.Storage.Disk;

namespace DistributedMining.Storage.Stores;

/// <summary>The overflow files of a cluster's other silos.</summary>
internal interface IOverflowPeers
{
    /// <summary>Tells the others that this silo has overflow files, so that they ask it.</summary>
    void Announce();

    byte[]? Read(string key, long offset, int length);

    StoredObject[] List(string prefix);

    void Delete(IReadOnlyList<string> keys);
}

/// <summary>
/// Lets jobs read a folder that takes no writes, because it is full, read-only or without locks. Their temporary and derived files
/// then overflow to this process. Whatever must last still goes to the folder, and fails there.
/// </summary>
/// <param name="inner">The folder.</param>
/// <param name="notify">Tells the user.</param>
internal sealed class OverflowStore(IStore inner, Action<string> notify) : ForwardingStore(inner), IDisposable
{
    // No lease protects these files, as none could be written. So sweeps see only those that are surely abandoned.
    private static readonly TimeSpan HiddenFromSweeps = TimeSpan.FromDays(1);
    private int overflows;

    public OverflowFiles Files { get; } = new();

    /// <summary>Null on an embedded silo.</summary>
    public IOverflowPeers? Peers { get; set; }

    /// <summary>Whether the folder has refused a lease, so that a client may be reading without one.</summary>
    public bool HasRefusedLease { get; private set; }

    public override void Put(string key, Action<Stream> write)
    {
        try
        {
            Inner.Put(key, write);
            Files.Delete(key);
        }
        catch (Exception error) when (DiskErrors.IsUnwritable(error) && MayOverflow(key))
        {
            Files.Put(key, write);
            Peers?.Announce();
            if (Interlocked.Increment(ref overflows) == 1)
            {
                notify($"The store {Location} {(DiskErrors.IsFull(error) ? "is full" : "can't be written")}, so temporary files are "
                    + $"kept in memory and in {Path.GetTempPath()}.");
            }
        }
    }

    public override Blob? Open(string key) =>
        Files.Open(key) ?? Inner.Open(key) ?? (ReadFromPeers(key, 0, int.MaxValue) is { } bytes ? new Blob(bytes) : null);

    public override byte[]? Read(string key, long offset, int length) =>
        Files.Read(key, offset, length) ?? Inner.Read(key, offset, length) ?? ReadFromPeers(key, offset, length);

    public override StoredObject[] List(string prefix)
    {
        if (!prefix.StartsWith(StoreLayout.Data, StringComparison.Ordinal)
            && !prefix.StartsWith(StoreLayout.Scratch, StringComparison.Ordinal))
        {
            return Inner.List(prefix);
        }

        bool isSweep = prefix is StoreLayout.Data or StoreLayout.Scratch;
        IEnumerable<StoredObject> overflowed = Files.List(prefix).Concat(Peers?.List(prefix) ?? []);
        return [.. Inner.List(prefix), .. overflowed.Where(file => !isSweep || DateTime.UtcNow - file.ModifiedUtc > HiddenFromSweeps)];
    }

    public override void Delete(IReadOnlyList<string> keys)
    {
        foreach (string key in keys)
        {
            Files.Delete(key);
        }

        Peers?.Delete([.. keys.Where(MayOverflow)]);
        Inner.Delete(keys);
    }

    public override string? Swap(string key, string? tag, byte[] bytes, bool durable)
    {
        try
        {
            return Inner.Swap(key, tag, bytes, durable);
        }
        catch (Exception error) when (DiskErrors.IsUnwritable(error) && key.StartsWith(StoreLayout.Leases, StringComparison.Ordinal))
        {
            HasRefusedLease = true;
            throw;
        }
    }

    public void Dispose() => Files.Dispose();

    private static bool MayOverflow(string key) => StoreLayout.IsTemporary(key) || StoreLayout.IsDerived(key);

    private byte[]? ReadFromPeers(string key, long offset, int length) => MayOverflow(key) ? Peers?.Read(key, offset, length) : null;
}
