using DistributedMining.Grains.Shards;
using DistributedMining.Storage.Stores;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Cluster;

[Reentrant, OnNamedSilo]
internal sealed class OverflowGrain(SiloServices silo, OverflowPeers peers) : Grain, IOverflowGrain
{
    private OverflowFiles Files => silo.Runtime.Site.Overflow!.Files;

    public Task AnnounceAsync(string silo)
    {
        peers.NoteHolder(SiloAddress.FromParsableString(silo));
        return Task.CompletedTask;
    }

    public Task<byte[]?> ReadAsync(string key, long offset, int length) =>
        Background.RunAsync(() => Files.Read(key, offset, Math.Min(length, Envelope.ChunkBytes)));

    public Task<Envelope> ListAsync(string prefix) => Background.RunAsync(() => Envelope.Of(Files.List(prefix)));

    public Task DeleteAsync(string[] keys) => Background.RunAsync(() => Array.ForEach(keys, Files.Delete));
}
