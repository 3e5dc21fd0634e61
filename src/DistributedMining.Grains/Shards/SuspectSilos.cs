using System.Collections.Concurrent;

namespace DistributedMining.Grains.Shards;

/// <summary>Silos that lately failed to answer or to finish. Work avoids them without waiting for membership to drop them.</summary>
internal sealed class SuspectSilos
{
    private readonly ConcurrentDictionary<SiloAddress, long> until = new();

    public void Add(SiloAddress silo, TimeSpan time) => until[silo] = Environment.TickCount64 + (long)time.TotalMilliseconds;

    /// <summary>The silos that are above suspicion, or all of them if none is.</summary>
    public SiloAddress[] Clear(SiloAddress[] silos)
    {
        foreach (KeyValuePair<SiloAddress, long> suspect in until.Where(suspect => suspect.Value <= Environment.TickCount64))
        {
            until.TryRemove(suspect);
        }

        return silos.Where(silo => !until.ContainsKey(silo)).ToArray() is { Length: > 0 } clear ? clear : silos;
    }
}
