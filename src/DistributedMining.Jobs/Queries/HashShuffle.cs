using DistributedMining.Sql.Execution;

namespace DistributedMining.Jobs.Queries;

/// <summary>Rows in a shuffle, partitioned by a hash of their first columns.</summary>
/// <param name="Shuffle">The rows.</param>
/// <param name="KeyCount">How many columns are hashed.</param>
/// <param name="Partitions">How many partitions there are, empty ones included.</param>
/// <param name="WorkingBytes">About the memory that reducing all of them would take.</param>
internal sealed record HashedRows(Shuffle<RowBlock> Shuffle, int KeyCount, int Partitions, long WorkingBytes);

/// <summary>
/// Brings rows with equal keys together. Their size is unknown until they are computed, so they first go to a guessed number of
/// partitions, and those are split again if they prove too large. That second level also keeps the blocks of a huge table large.
/// </summary>
/// <param name="job">The job.</param>
/// <param name="partitionBytes">The working memory that a partition should take.</param>
internal sealed class HashShuffle(JobContext job, long partitionBytes)
{
    private const int MaxFirstPartitions = 256, MaxPartitions = 1 << 16;

    /// <summary>The partitions of the first level, for rows that are expected to take at most so much working memory.</summary>
    public int Guess(int keyCount, long workingBytes) => keyCount == 0 ? 1 : Math.Min(MaxFirstPartitions, PartitionsFor(workingBytes));

    /// <summary>
    /// Runs a step on a table and shuffles its rows, unless every task's rows are few enough to come back in its message.
    /// </summary>
    /// <param name="runs">The table.</param>
    /// <param name="step">Makes the rows.</param>
    /// <param name="keyCount">How many of their first columns are keys.</param>
    /// <param name="partitions">From <see cref="Guess"/>.</param>
    /// <param name="allowance">The most bytes that one task may send in its message.</param>
    /// <returns>The rows that came back, in order, and a shuffle that is empty if they are all.</returns>
    public async Task<(Batch[] Held, HashedRows Shuffled)> MapAsync(
        ShardRun[] runs, MapStep step, int keyCount, int partitions, long allowance)
    {
        var scatter = new HashScatter(job.CreateShuffle<RowBlock>(), keyCount, partitions);
        MapOutput[] outputs = await job.MapAsync(new HashMapTask(step, scatter, allowance), runs);
        var shuffled = new HashedRows(scatter.Output, keyCount, partitions, outputs.Sum(output => output.WorkingBytes));
        HeldRows[] held = [.. outputs.Zip(runs).Where(pair => pair.First.Held is not null)
            .Select(pair => new HeldRows(pair.Second.Sender, pair.First.Held!))];
        if (scatter.Output.IsEmpty)
        {
            return ([.. held.Select(each => each.Rows)], shuffled);
        }

        await job.ShuffleAsync(new ScatterHeldTask(scatter), held);
        return ([], shuffled);
    }

    /// <summary>Splits each partition into as many as it takes for so much working memory in all.</summary>
    public async Task<HashedRows> SplitAsync(HashedRows rows, long workingBytes)
    {
        int factor = (PartitionsFor(workingBytes) + rows.Partitions - 1) / rows.Partitions;
        if (factor == 1 || rows.KeyCount == 0)
        {
            return rows;
        }

        // A hash is scaled to its partition, so the rows of one partition go to that partition's own range of the new ones.
        var scatter = new HashScatter(job.CreateShuffle<RowBlock>(), rows.KeyCount, rows.Partitions * factor);
        await job.ShuffleAsync(new SplitPartitionTask(rows.Shuffle, scatter), rows.Shuffle.ToInputs());
        return rows with { Shuffle = scatter.Output, Partitions = scatter.Partitions };
    }

    private int PartitionsFor(long workingBytes) => (int)Math.Min(MaxPartitions, 1 + (workingBytes / partitionBytes));
}

/// <summary>Sends rows to the partitions of their keys' hashes.</summary>
internal sealed record HashScatter(Shuffle<RowBlock> Output, int KeyCount, int Partitions)
{
    /// <summary>Rows are gathered to this size before they are partitioned, so that the blocks are not tiny.</summary>
    public int BatchBytes => Math.Min(Partitions << 12, 2 << 20);

    /// <summary>Returns about the memory that reducing the rows would take.</summary>
    public long Run(IEnumerable<Batch> batches, int sender, TaskContext context)
    {
        ShuffleWriter<RowBlock> writer = Output.OpenWriter(context, sender);
        var memory = new MemoryReservation(context);
        long workingBytes = 0;
        foreach (Batch rows in batches)
        {
            // The rows' copy, their hashes and their order.
            memory.GrowTo(rows.ByteCount + ((long)rows.RowCount * RowSorter.BytesPerRow));
            using var pool = new PooledArrays();
            writer.Scatter(rows, Buckets.ByHash(rows, KeyCount, Partitions, pool));
            workingBytes += RowShuffles.WorkingBytes(rows.RowCount, rows.ByteCount);
        }

        return workingBytes;
    }
}

/// <summary>What a map task reports: its rows if they were too few to shuffle, and their working memory.</summary>
internal sealed record MapOutput(Batch? Held, long WorkingBytes);

internal sealed record HashMapTask(MapStep Step, HashScatter Scatter, long Allowance) : IShardTask<ShardRun, MapOutput>
{
    public MapOutput Run(ShardRun run, TaskContext context)
    {
        MapStep step = Step is ProjectStep project ? project with { SharesColumns = true } : Step;
        IEnumerable<Batch> made = step.Run(run.OpenFrames(context, Step.Pipeline), new MemoryReservation(context));
        using IEnumerator<Batch> batches = RowShuffles.Coalesce(made, Math.Max(Allowance, Scatter.BatchBytes)).GetEnumerator();
        if (!batches.MoveNext())
        {
            return new MapOutput(null, 0);
        }

        Batch first = batches.Current;
        bool hasMore = batches.MoveNext();

        // One thread would reduce all the rows that come back, so many small ones are shuffled too.
        return !hasMore && first.ByteCount <= Allowance
            && (Scatter.Partitions == 1 || RowShuffles.WorkingBytes(first.RowCount, 0) <= 2 * Allowance)
            ? new MapOutput(step is ProjectStep ? Batch.Concat(first.Schema, [first]) : first,
                RowShuffles.WorkingBytes(first.RowCount, first.ByteCount))
            : new MapOutput(null, Scatter.Run(All(), run.Sender, context));

        IEnumerable<Batch> All()
        {
            yield return first;
            while (hasMore)
            {
                yield return batches.Current;
                hasMore = batches.MoveNext();
            }
        }
    }
}

/// <summary>Rows that came back in a message, and must join a shuffle after all.</summary>
internal sealed record HeldRows(int Sender, Batch Rows) : IShardInput
{
    public string Key => new Partition(Sender).Key;
}

internal sealed record ScatterHeldTask(HashScatter Scatter) : IShuffleTask<HeldRows>
{
    public void Run(HeldRows input, TaskContext context) => Scatter.Run([input.Rows], input.Sender, context);
}

internal sealed record SplitPartitionTask(Shuffle<RowBlock> Input, HashScatter Scatter) : IShuffleTask<Partition>
{
    public void Run(Partition partition, TaskContext context) =>
        Scatter.Run(RowShuffles.Coalesce(Input.StreamRows(context, partition.Index), Scatter.BatchBytes), partition.Index, context);
}
