using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Core.Streams;
using DistributedMining.Engine.Streams;
using DistributedMining.Grains.Jobs;
using DistributedMining.Storage;
using Orleans.Concurrency;
using Orleans.Placement;
using Orleans.Storage;

namespace DistributedMining.Grains.Streams;

/// <summary>Applies requests one at a time, each whole or not at all, and stores the state before it answers.</summary>
[Reentrant, HashBasedPlacement, CollectionAgeLimit(Minutes = 2)]
internal sealed class StreamGrain(
    [PersistentState("streams", StoreGrainStorage.Name)] IPersistentState<StreamRecord> stored, SiloServices silo)
    : Grain, IStreamGrain
{
    /// <summary>Each producer has one request under way. Further ones are turned away, and keep their rows themselves.</summary>
    public const int MostWaiting = 16;

    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(5), TurnPause = TimeSpan.FromMilliseconds(20);
    private readonly Dictionary<string, (Task<Envelope> Receipt, CancellationTokenSource Abandoned)> requests = [];
    private Task last = Task.CompletedTask;

    // Whether the state in memory may differ from the stored one.
    private bool isStale;

    public Task<Envelope?> FeedAsync(string operation, Envelope request) => Background.RefusingAsync(async () =>
    {
        if (!requests.TryGetValue(operation, out var known))
        {
            if (requests.Count >= MostWaiting)
            {
                return null;
            }

            var abandoned = new CancellationTokenSource();
            requests[operation] = known = (InTurnAsync(last, operation, request, abandoned.Token), abandoned);
            last = known.Receipt;
        }

        await known.Receipt.WaitAtMostAsync(LongestWait);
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
            return Envelope.Of(await CommitAsync(request, new RightOfWay(silo.Store, request.Stream, operation), cancellation));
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

    private async Task<FeedReceipt> CommitAsync(FeedRequest request, RightOfWay turn, CancellationToken cancellation)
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
                await Task.Run(() => request.Stream.Confirm(silo.Workshop.Catalog), cancellation);
                var work = new StreamWork(silo, request.Stream, cancellation);
                StreamRecord record = stored.State;
                try
                {
                    if (await Task.Run(() => ApplyAsync(record, request, work, turn), cancellation))
                    {
                        cancellation.ThrowIfCancellationRequested();
                        await stored.WriteStateAsync(CancellationToken.None);
                    }

                    isStale = false;
                    return FeedReceipt.Of(record.Miner, request.KnownChanges, work.Silos);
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

    /// <summary>Passes over the rows that the feed has had taken already, and says whether there were others.</summary>
    private async Task<bool> ApplyAsync(StreamRecord record, FeedRequest request, StreamWork work, RightOfWay turn)
    {
        long taken = record.RowsOf(request.Feed, request.IsBatchId), position = request.Offset;
        if (taken == StreamRecord.Whole)
        {
            return false;
        }

        foreach (StreamRows rows in request.Staged.SelectMany(Unstage).Concat(request.Rows))
        {
            int skipped = (int)Math.Clamp(taken - position, 0, rows.Count);
            position += rows.Count;
            if (skipped < rows.Count)
            {
                record.Habits = record.Habits?.Merge(request.Habits) ?? request.Habits;
                record.Miner ??= new StreamMiner(request.Stream.Options, rows.Features);
                RequireSameFeatures(request.Stream, record.Miner.Kept.Features, rows.Features);
                await work.TakeAsync(record.Miner, rows.Slice(skipped, rows.Count - skipped));
                turn.Renew();
            }
        }

        record.Note(request.Feed, request.IsBatchId, request.IsWhole ? StreamRecord.Whole : Math.Max(taken, position));
        return request.IsWhole || position > taken;
    }

    private static void RequireSameFeatures(StreamEntry stream, Field[] known, Field[] offered)
    {
        if (known.Length != offered.Length
            || known.Zip(offered, (a, b) => a.Dimension == b.Dimension && Names.Fold(a.Name) == Names.Fold(b.Name)).Contains(false))
        {
            throw MiningException.BadInput(
                $"Another feed has just settled the features of '{stream.Name}', and this one chose others. Feed these rows again.");
        }
    }

    private StreamRows[] Unstage(string key) => silo.Store.Unpack<StreamRows[]>(new Envelope([], key));
}
