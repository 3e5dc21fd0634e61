using DistributedMining.Core.Streams;

namespace DistributedMining.Jobs.Streams;

/// <summary>Applies a feed's rows to a stream: small batches on one kernel thread, and the E-step of large ones on all silos.</summary>
internal sealed class StreamDriver(StageContext stages, FeedRequest request, CommitBackoff turn)
{
    // A mixture that outweighs its slice is not worth sending.
    private const int MaxSentCovarianceValues = 1 << 18;

    // Slices go to a silo in messages of about this size, since a larger one would go by way of the store.
    private const int MessageBytes = 3 << 20;

    /// <summary>Passes over the rows that the feed has had taken already, and says whether there were others.</summary>
    public async Task<bool> ApplyAsync(StreamRecord record, IEnumerable<StreamRows> staged)
    {
        long taken = record.RowsOf(request.Feed, request.IsBatchId), position = request.Offset;
        if (taken == StreamRecord.Whole)
        {
            return false;
        }

        if (request.IsReference)
        {
            return await TakeReferenceAsync(record, StreamRows.Concat([.. staged.Concat(request.Rows)]));
        }

        if (record.Miner is null && request.Stream.Options.HasReference)
        {
            throw MiningException.BadInput($"The stream '{request.Stream.Name}' has not got its reference. If it is not being created "
                + "right now, create it again with `Replace`.");
        }

        foreach (StreamRows rows in staged.Concat(request.Rows))
        {
            int skipped = (int)Math.Clamp(taken - position, 0, rows.Count);
            position += rows.Count;
            if (skipped < rows.Count)
            {
                record.ReadProfile = record.ReadProfile?.Merge(request.ReadProfile) ?? request.ReadProfile;
                record.Miner ??= new StreamMiner(request.Stream.Options, rows.Features, rows.Encoded);
                RequireSameFeatures(
                    request.Stream, [.. record.Miner.Kept.Features, .. record.Miner.Kept.Encoded], [.. rows.Features, .. rows.Encoded]);
                await TakeAsync(record.Miner, rows.Slice(skipped, rows.Count - skipped));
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

    private async Task<bool> TakeReferenceAsync(StreamRecord record, StreamRows rows)
    {
        record.Miner = await stages.ComputeAsync(context =>
        {
            context.Reserve((8 * rows.Bytes) + (4 * StreamMiner.Bytes(request.Stream.Options, rows.Dimension)));
            var miner = new StreamMiner(request.Stream.Options, rows.Features, rows.Encoded);
            miner.TakeReference(rows, context.Cancellation);
            return miner;
        });
        record.ReadProfile = request.ReadProfile;
        record.Note(request.Feed, request.IsBatchId, StreamRecord.Whole);
        return true;
    }

    private async Task TakeAsync(StreamMiner miner, StreamRows rows)
    {
        long bytes = rows.Bytes + (4 * StreamMiner.Bytes(request.Stream.Options, rows.Dimension));
        using IEnumerator<SharedStep> steps = miner.Take(rows, stages.Cancellation).GetEnumerator();
        while (await stages.ComputeAsync(Advance))
        {
            steps.Current.Results = await ExpectAsync(steps.Current.Slices);
        }

        bool Advance(TaskContext context)
        {
            context.Reserve(bytes);
            return steps.MoveNext();
        }
    }

    private async Task<EStepResult[]> ExpectAsync(EStepInput[] steps)
    {
        var task = new ExpectationTask(steps[0] with { Points = default });
        PointSlice[] slices = [.. steps.Select((step, index) => new PointSlice(index, step.Points))];
        int silos = stages.SiloCount;
        if (silos == 1 || steps[0].Mixture.Covariances.Values.Length > MaxSentCovarianceValues)
        {
            return await Task.WhenAll(slices.Select(slice => stages.ComputeAsync(context => task.Run(slice, context))));
        }

        int slicesInMessage = Math.Max(1, MessageBytes / (sizeof(double) * slices[0].Points.Length));
        var results = new EStepResult[slices.Length];
        await Parallel.ForEachAsync(
            slices.Chunk(silos * slicesInMessage),
            new ParallelOptions { MaxDegreeOfParallelism = stages.Runtime.Threads + 1, CancellationToken = stages.Cancellation },
            async (group, _) => (await stages.MapAsync(task, group)).CopyTo(results, group[0].Index));
        return results;
    }
}

/// <summary>Some consecutive rows of a batch, end to end.</summary>
internal sealed record PointSlice(int Index, ReadOnlyMemory<double> Points) : IShardInput
{
    public string Key => FormattableString.Invariant($"slice-{Index}");
}

/// <summary>The E-step on one slice.</summary>
/// <param name="Step">The mixture and the settings, without points.</param>
internal sealed record ExpectationTask(EStepInput Step) : IShardTask<PointSlice, EStepResult>
{
    public EStepResult Run(PointSlice slice, TaskContext context)
    {
        context.Reserve(32L * (slice.Points.Length + Step.Mixture.Covariances.Values.Length));
        return new EStep().Run(Step with { Points = slice.Points });
    }
}
