using DistributedMining.Core.Streams;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Jobs;
using DistributedMining.Grains.Shards;
using DistributedMining.Jobs.Streams;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using Orleans.Placement;
using Orleans.Storage;

namespace DistributedMining.Grains.Streams;

/// <summary>Applies requests one at a time, each whole or not at all, and stores the state before it answers.</summary>
[Reentrant, HashBasedPlacement, CollectionAgeLimit(Minutes = 2)]
internal sealed class StreamGrain(
    [PersistentState("streams", StoreGrainStorage.Name)] IPersistentState<StreamRecord> stored, SiloServices silo,
    ILogger<StreamGrain> log)
    : Grain, IStreamGrain
{
    /// <summary>Each producer has one request under way. Further ones are turned away, and keep their rows themselves.</summary>
    public const int MaxWaiting = 16;

    private static readonly TimeSpan MaxWait = TimeSpan.FromSeconds(5), TurnPause = TimeSpan.FromMilliseconds(20);
    private readonly Dictionary<string, (Task<Envelope> Receipt, CancellationTokenSource Abandoned)> requests = [];
    private Task last = Task.CompletedTask;

    // Whether the state in memory may differ from the stored one.
    private bool isStale;

    public Task<Envelope?> FeedAsync(string operation, Envelope request) => Background.RefusingAsync(async () =>
    {
        if (!requests.TryGetValue(operation, out var known))
        {
            if (requests.Count >= MaxWaiting)
            {
                return null;
            }

            var abandoned = new CancellationTokenSource();
            requests[operation] = known = (InTurnAsync(last, operation, request, abandoned.Token), abandoned);
            last = known.Receipt;
        }

        await known.Receipt.WaitAtMostAsync(MaxWait);
        return known.Receipt.IsCompleted ? await known.Receipt : null;
    });

    public Task AbandonAsync(string operation) =>
        requests.TryGetValue(operation, out var known) ? known.Abandoned.CancelAsync() : Task.CompletedTask;

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken) =>
        Task.WhenAll(requests.Keys.ToArray().Select(AbandonAsync));

    private async Task<Envelope> InTurnAsync(Task earlier, string operation, Envelope envelope, CancellationToken cancellation)
    {
        try
        {
            // The caller lists the request before it can end.
            await Task.Yield();
            await earlier.WaitAtMostAsync(Timeout.InfiniteTimeSpan);
            FeedRequest request = await Task.Run(envelope.Open<FeedRequest>, cancellation);
            return Envelope.Of(await CommitAsync(request, new CommitBackoff(silo.Store, request.Stream, operation), cancellation));
        }
        catch (OrleansException failure) when (failure.InnerException is MiningException cause)
        {
            // Orleans wraps the store's errors, and the producer would take them for a lost silo.
            throw cause;
        }
        finally
        {
            requests.Remove(operation);
        }
    }

    private async Task<FeedReceipt> CommitAsync(FeedRequest request, CommitBackoff turn, CancellationToken cancellation)
    {
        try
        {
            while (true)
            {
                while (await Task.Run(turn.IsAnothers, cancellation))
                {
                    isStale = true;
                    await Task.Delay(TurnPause, cancellation);
                }

                if (isStale || request.Staged.Length > 0)
                {
                    await stored.ReadStateAsync(CancellationToken.None);
                }

                isStale = true;
                await Task.Run(() => request.Stream.Confirm(silo.Runtime.Catalog), cancellation);
                var stages = new StageContext(new ClusterStageRunner(silo, log), new JobScope(request.Stream.Id, ""), cancellation);
                var driver = new StreamDriver(stages, request, turn);
                StreamRecord record = stored.State;
                try
                {
                    if (await Task.Run(() => driver.ApplyAsync(record, request.Staged.SelectMany(Unstage)), cancellation))
                    {
                        cancellation.ThrowIfCancellationRequested();
                        await stored.WriteStateAsync(CancellationToken.None);
                    }

                    isStale = false;
                    return FeedReceipt.Of(record.Miner, request.KnownChanges, Math.Max(1, stages.Counters.Silos));
                }
                catch (InconsistentStateException)
                {
                    // Another process on this store, or a duplicate activation, was first. Its rows come before these.
                    await Task.Run(turn.Claim, cancellation);
                }
            }
        }
        finally
        {
            await Task.Run(turn.Release, CancellationToken.None).WaitAtMostAsync(Timeout.InfiniteTimeSpan);
        }
    }

    private StreamRows[] Unstage(string key) => silo.Store.Unpack<StreamRows[]>(new Envelope([], key));
}
