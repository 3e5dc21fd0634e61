using System.Collections.Concurrent;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Grains.Cluster;

/// <summary>Shares the silos' overflow files. Only silos that have announced some are asked, so a store with room costs no call.</summary>
internal sealed class OverflowPeers(SiloServices silo) : IOverflowPeers, ILifecycleParticipant<ISiloLifecycle>
{
    private readonly ConcurrentDictionary<SiloAddress, bool> holders = new(), told = new();

    private IEnumerable<IOverflowGrain> Holders => holders.IsEmpty ? [] : silo.ActiveSilos().Where(holders.ContainsKey).Select(GrainOn);

    public void Participate(ISiloLifecycle lifecycle) => silo.Runtime.Site.Overflow?.Peers = this;

    public void NoteHolder(SiloAddress holder) => holders[holder] = true;

    public void Announce()
    {
        foreach (SiloAddress other in silo.ActiveSilos().Where(other => !other.Equals(silo.Address) && !told.ContainsKey(other)))
        {
            RemoteCalls.Wait(() => GrainOn(other).AnnounceAsync(silo.Address.ToParsableString()));
            told[other] = true;
        }
    }

    public byte[]? Read(string key, long offset, int length) => Holders
        .Select(holder => RemoteCalls.ReadInChunks(offset, length, (start, count) => holder.ReadAsync(key, start, count)))
        .FirstOrDefault(bytes => bytes is not null);

    public StoredObject[] List(string prefix) =>
        [.. Holders.SelectMany(holder => RemoteCalls.Wait(() => holder.ListAsync(prefix)).Open<StoredObject[]>())];

    public void Delete(IReadOnlyList<string> keys)
    {
        foreach (IOverflowGrain holder in keys.Count == 0 ? [] : Holders)
        {
            RemoteCalls.Wait(() => holder.DeleteAsync([.. keys]));
        }
    }

    private IOverflowGrain GrainOn(SiloAddress address) => silo.Grains.GetGrain<IOverflowGrain>(address.ToParsableString());
}
