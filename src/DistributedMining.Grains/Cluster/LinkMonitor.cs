using System.Collections.Concurrent;
using DistributedMining.Grains.Shards;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Cluster;

/// <summary>One on each silo, whose address is its key.</summary>
[Alias("dmine.link")]
internal interface ILinkGrain : IGrainWithStringKey
{
    /// <summary>Returns the silos that this one can't reach.</summary>
    [Alias("ping"), ResponseTimeout("00:00:02")]
    Task<string[]> PingAsync();

    /// <summary>Pings another silo for the caller. Null if that does not answer here either.</summary>
    [Alias("relay"), ResponseTimeout("00:00:03")]
    Task<string[]?> RelayAsync(string silo);
}

[Reentrant, OnNamedSilo]
internal sealed class LinkGrain(LinkMonitor links) : Grain, ILinkGrain
{
    public Task<string[]> PingAsync() => Task.FromResult(links.Unreachable());

    public Task<string[]?> RelayAsync(string silo) => links.PingAsync(silo);
}

/// <summary>
/// Finds partial partitions, in which two silos can't reach each other although a third reaches both. Orleans' membership keeps both,
/// while its grain directory and every shuffle need all silos to reach all others. So one of the two has to leave.
/// </summary>
internal sealed class LinkMonitor(SiloServices silo)
{
    private const int SilenceMilliseconds = 3500;

    // For each peer that owes an answer, when it was first asked.
    private readonly ConcurrentDictionary<string, long> unansweredSince = new();

    /// <summary>Whether there are other silos, and none of them answers.</summary>
    public bool ReachesNoPeer => Peers() is { Length: > 0 } peers && Unreachable().Length == peers.Length;

    /// <summary>Of two silos that miss each other, that which misses more leaves, or else that with the later address.</summary>
    public static bool IsTheOneToLeave(string self, string[] missedBySelf, string peer, string[] missedByPeer) =>
        missedByPeer.Contains(self) && (missedBySelf.Length != missedByPeer.Length
            ? missedBySelf.Length > missedByPeer.Length
            : string.CompareOrdinal(self, peer) > 0);

    public string[] Unreachable() =>
        [.. Peers()
            .Where(peer => unansweredSince.TryGetValue(peer, out long since) && Environment.TickCount64 - since > SilenceMilliseconds)];

    public async Task<string[]?> PingAsync(string peer)
    {
        unansweredSince.TryAdd(peer, Environment.TickCount64);
        string[]? missed = await TryAsync(silo.Grains.GetGrain<ILinkGrain>(peer).PingAsync()!);
        if (missed is not null || !Peers().Contains(peer))
        {
            unansweredSince.TryRemove(peer, out _);
        }

        return missed;
    }

    /// <summary>To be called about once a second. Returns a peer for whose sake this silo has to leave, if there is one.</summary>
    public async Task<SiloAddress?> CheckAsync()
    {
        string[] peers = Peers(), missed = Unreachable(), witnesses = [.. peers.Except(missed)];
        Array.ForEach(peers, peer => PingAsync(peer).Ignore());
        if (missed.Length == 0 || witnesses.Length == 0)
        {
            return null;
        }

        // A peer that nobody reaches is down, which is for Orleans' membership to settle.
        string suspect = missed[Random.Shared.Next(missed.Length)], witness = witnesses[Random.Shared.Next(witnesses.Length)];
        string[]? missedBySuspect = await TryAsync(silo.Grains.GetGrain<ILinkGrain>(witness).RelayAsync(suspect));
        return missedBySuspect is not null && IsTheOneToLeave(silo.Address.ToParsableString(), missed, suspect, missedBySuspect)
            ? SiloAddress.FromParsableString(suspect)
            : null;
    }

    private static async Task<string[]?> TryAsync(Task<string[]?> call)
    {
        try
        {
            return await call;
        }
        catch (Exception error) when (Background.IsTransient(error))
        {
            return null;
        }
    }

    private string[] Peers() =>
        [.. silo.ActiveSilos().Where(other => !other.Equals(silo.Address)).Select(other => other.ToParsableString())];
}
