using System.Collections.Concurrent;
using Orleans.Messaging;

namespace DistributedMining.Hosting;

/// <summary>
/// The cluster's gateways, without those that this client can't reach. Orleans would keep sending calls to one whose packets are
/// dropped, for as long as the cluster lists it. Gateways are probed when they are new, and all of them while a call is slow.
/// </summary>
internal sealed class ReachableGateways(IGatewayListProvider listed, SlowCalls calls) : IGatewayListProvider
{
    private readonly ConcurrentDictionary<Uri, bool> isReachable = new();

    public TimeSpan MaxStaleness => listed.MaxStaleness;

    [Obsolete("Orleans no longer reads it.")]
    public bool IsUpdatable => true;

    public Task InitializeGatewayListProvider() => listed.InitializeGatewayListProvider();

    public async Task<IList<Uri>> GetGateways()
    {
        IList<Uri> all = await listed.GetGateways().ConfigureAwait(false);
        if (all.Count < 2)
        {
            return all;
        }

        bool doubtsAll = calls.TakeNotice();
        await Task.WhenAll(all.Where(gateway => doubtsAll || !isReachable.GetValueOrDefault(gateway)).Select(ProbeAsync))
            .ConfigureAwait(false);
        Uri[] reachable = [.. all.Where(gateway => isReachable[gateway])];
        return reachable.Length > 0 ? reachable : all;
    }

    private async Task ProbeAsync(Uri gateway) =>
        isReachable[gateway] = await TcpProbe.IsListeningAsync(gateway.IdnHost, gateway.Port).ConfigureAwait(false);
}

/// <summary>Notices calls that wait unusually long for their answer.</summary>
internal sealed class SlowCalls : IOutgoingGrainCallFilter
{
    private static readonly TimeSpan Usual = TimeSpan.FromSeconds(2);

    private int noticed;

    /// <summary>Whether there was one since the last time of asking.</summary>
    public bool TakeNotice() => Interlocked.Exchange(ref noticed, 0) != 0;

    public async Task Invoke(IOutgoingGrainCallContext context)
    {
        using var timer = new Timer(_ => Volatile.Write(ref noticed, 1), null, Usual, Usual);
        await context.Invoke().ConfigureAwait(false);
    }
}
