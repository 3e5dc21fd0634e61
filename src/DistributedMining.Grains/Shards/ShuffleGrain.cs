using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Shards;

/// <summary>One on each silo, whose address is its key. It serves the shuffle files that the silo holds in memory.</summary>
[Alias("dmine.shuffle")]
internal interface IShuffleGrain : IGrainWithStringKey
{
    /// <summary>A range of a file, or null if the silo no longer holds it.</summary>
    [Alias("read"), ResponseTimeout("00:00:10")]
    Task<Envelope?> ReadAsync(string key, long offset, int length);

    [Alias("persist"), ResponseTimeout("00:02:00")]
    Task PersistAsync(string key);
}

[Reentrant, OnNamedSilo]
internal sealed class ShuffleGrain(WorkerRuntime runtime) : Grain, IShuffleGrain
{
    public Task<Envelope?> ReadAsync(string key, long offset, int length) => Task.FromResult(
        runtime.Shuffles.Find(key) is { } file ? new Envelope(file.Read(offset, Math.Min(length, Envelope.ChunkBytes))) : null);

    public Task PersistAsync(string key) => Background.RunAsync(() => runtime.Shuffles.Persist(key));
}

/// <summary>Reaches the other silos' shuffle grains.</summary>
internal sealed class ShufflePeers(SiloServices silo) : IShufflePeers, ILifecycleParticipant<ISiloLifecycle>
{
    public string OwnName => field ??= silo.Address.ToParsableString();

    public int MaxReadBytes => Envelope.ChunkBytes;

    public void Participate(ISiloLifecycle lifecycle) => silo.Runtime.Shuffles.Peers = this;

    public byte[]? Read(string holder, string key, long offset, int length)
    {
        try
        {
            return silo.Grains.GetGrain<IShuffleGrain>(holder).ReadAsync(key, offset, length).GetAwaiter().GetResult()?.Bytes;
        }
        catch (Exception error) when (Background.IsTransient(error))
        {
            return null;
        }
    }

    public async Task<bool> PersistAsync(string holder, string key)
    {
        try
        {
            await silo.Grains.GetGrain<IShuffleGrain>(holder).PersistAsync(key);
            return true;
        }
        catch (Exception error) when (error is RefusalException || Background.IsTransient(error))
        {
            return false;
        }
    }
}
