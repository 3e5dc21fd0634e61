using DistributedMining.Engine.Exchanges;
using DistributedMining.Engine.Resources;
using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Runs a query's steps where the rows are. A few rows come to the coordinator, which works on them itself; more are stored, and meet
/// through the exchange. Either way they are combined in the order of their shards, so the answer is the same.
/// </summary>
internal sealed class Stages(JobContext job)
{
    private const int WorkingBytesPerRow = 64;
    private const int MostPartitions = 1 << 16;
    private const int SplitterSamples = 64;
    private const int FewestTasks = 16;
    private const int MostShardsInTask = 4;
    private const int TrivialRows = 4096;

    private readonly HashSet<string> inputs = [];
    private readonly Dictionary<string, int> shardsRead = [];
    private int stages;

    public JobContext Job => job;

    /// <inheritdoc cref="QueryOptions.HeldBytes"/>
    public long HeldBytes { get; } = (job.Request.Options as QueryOptions)?.HeldBytes ?? QueryOptions.DefaultHeldBytes;

    /// <summary>The rows of the input shards that were read.</summary>
    public long RowsRead => shardsRead.Values.Sum(rows => (long)rows);

    /// <summary>About the working memory of one reducer.</summary>
    private long PartitionBytes => 3 * HeldBytes;

    public Relation Scan(StoredTable table)
    {
        inputs.Add(table.Key);
        return Relation.Of(table);
    }

    /// <summary>The relation's rows, held or stored.</summary>
    public Task<Relation> SettleAsync(Relation relation) =>
        relation.IsPlain ? Task.FromResult(relation) : MapAsync(relation, new ProjectStep(relation.Pipeline));

    /// <summary>The relation's rows at the coordinator, however many they are.</summary>
    public async Task<Batch> GatherAsync(Relation relation)
    {
        relation = await SettleAsync(relation);
        NoteRead(relation.Table, relation.Table?.Shards);
        return relation.Rows ?? await job.ComputeAsync(context =>
        {
            context.Reserve(relation.Table!.ByteCount);
            return Batch.Concat(relation.Table.Schema, relation.Table.Shards.Select(shard => context.Open(shard).ToBatch()));
        });
    }

    public async Task<StoredTable> StoreAsync(Relation relation)
    {
        relation = await SettleAsync(relation);
        NoteRead(relation.Table, relation.Table?.Shards);
        return relation.Table ?? await StoreAsync([new Parcel(relation.Rows, [])], new Destination(relation.Rows!.Schema, 0));
    }

    /// <summary>Runs a step on the relation's source. What is stored may get names, and belong to the job's output.</summary>
    public Task<Relation> MapAsync(Relation input, MapStep step, Schema? names = null, bool isOutput = false)
    {
        Shard[]? shards = input.Table?.Shards;
        int together = step is AggregateStep ? Math.Clamp((shards?.Length ?? 0) / FewestTasks, 1, MostShardsInTask) : 1;
        ShardRun[]? runs = shards?.Chunk(together).Select(run => new ShardRun(run)).ToArray();
        var destination = new Destination(names ?? step.Schema, HeldBytes / Math.Max(1, runs?.Length ?? 1), isOutput);
        long work = step.Pipeline.Lookups.Length == 0 ? input.SourceRows : long.MaxValue;
        NoteRead(input.Table, shards);
        return ResumeAsync(runs is null ? null : "reading", destination, async () => runs is null
            ? [await ComputeAsync(work, context => destination.Pack(step.Run(input.Held!(), new MemoryReservation(context)), context))]
            : await job.MapAsync(new MapTask(step, destination), runs));
    }

    /// <summary>At least the first so many rows, from as few shards as it takes.</summary>
    public async Task<Relation> HeadAsync(Relation input, long count)
    {
        var step = new ProjectStep(input.Pipeline, Limit: count);
        if (input.Table is not { Shards: var shards })
        {
            return await MapAsync(input, step);
        }

        List<Parcel> parcels = [];
        for (long found = 0; parcels.Count < shards.Length && found < count; found = parcels.Sum(RowsOf))
        {
            Shard[] wave = shards[parcels.Count..Math.Min(shards.Length, (4 * parcels.Count) + 1)];
            NoteRead(input.Table, wave);
            var task = new MapTask(step, new Destination(step.Schema, HeldBytes / 4 / wave.Length));
            parcels.AddRange(await job.MapAsync(task, Array.ConvertAll(wave, shard => new ShardRun([shard]))));
        }

        return await CollectAsync([.. parcels], new Destination(step.Schema, 0));
    }

    /// <summary>Runs a step on all rows with equal keys together. The keys are the first columns.</summary>
    public async Task<Relation> ReduceAsync(Relation input, int keyCount, ReduceStep step, Schema result)
    {
        input = await SettleAsync(input);
        int partitions = input.Table is null || keyCount == 0 ? 1 : PartitionsFor(input.Table);
        return await ReduceAsync(input, step, result, partitions, () =>
            Task.FromResult<ScatterTask>(new HashScatterTask(keyCount, partitions)));
    }

    public async Task<Relation> SortAsync(Relation input, OrderKey[] keys)
    {
        input = await SettleAsync(input);
        int partitions = input.Table is null ? 1 : PartitionsFor(input.Table);
        return await ReduceAsync(input, new SortStep(keys), Expr.SchemaOf(input.Outputs), partitions, async () =>
        {
            var sampler = new SplitterTask(keys, Math.Max(1, input.SourceRows / partitions / SplitterSamples));
            Batch[] samples = await job.MapAsync(sampler, input.Table!.Shards);
            return await job.ComputeAsync<ScatterTask>(_ =>
            {
                Batch all = Batch.Concat(samples[0].Schema, samples);
                int[] order = RowSorter.Order(all, sampler.Order);
                return new RangeScatterTask(sampler,
                    all.Take([.. Enumerable.Range(1, partitions - 1).Select(cut => order[(long)cut * order.Length / partitions])]));
            });
        });
    }

    public async Task<Relation> SliceAsync(Relation input, long start, long end)
    {
        input = await SettleAsync(input);
        (start, end) = (Math.Min(start, input.SourceRows), Math.Min(end, input.SourceRows));
        if (input.Table is not { } table || end - start == input.SourceRows)
        {
            return end - start == input.SourceRows
                ? input
                : Relation.Of(input.Rows!.Take([.. Enumerable.Range((int)start, (int)(end - start))]));
        }

        Shard[] shards = [.. table.Shards.Where(shard => shard.FirstRow < end && shard.FirstRow + shard.Rows > start)];
        var destination = new Destination(table.Schema, HeldBytes / Math.Max(1, shards.Length));
        return await ResumeAsync("slicing", destination, () => job.MapAsync(new SliceTask(start, end, destination), shards));
    }

    /// <summary>The rows of some relations with the same types, one after the other.</summary>
    public async Task<Relation> UniteAsync(IEnumerable<Relation> parts)
    {
        List<Parcel> parcels = [];
        Schema? schema = null;
        foreach (Relation part in parts)
        {
            Relation settled = await SettleAsync(part);
            NoteRead(settled.Table, settled.Table?.Shards);
            bool hasRoom = parcels.Sum(parcel => parcel.Rows?.ByteCount ?? 0) < HeldBytes;
            parcels.Add(settled.Rows is { } rows && hasRoom
                ? new Parcel(rows, [])
                : new Parcel(null, [.. (await StoreAsync(settled)).Files]));
            schema ??= Expr.SchemaOf(part.Outputs);
        }

        return await CollectAsync([.. parcels], new Destination(schema!, 0));
    }

    /// <summary>Joins two stored tables, whose first columns are the keys, partition by partition.</summary>
    public Task<Relation> JoinAsync(StoredTable left, StoredTable right, int keyCount, Pipeline joined)
    {
        int partitions = keyCount == 0 ? 1 : PartitionsFor(left, right);
        var destination = new Destination(Expr.SchemaOf(joined.Outputs), HeldBytes / partitions);
        return ResumeAsync("joining", destination, async () =>
        {
            var scatter = new HashScatterTask(keyCount, partitions);
            var task = new JoinTask(joined, await job.MapAsync(scatter, left.Shards), await job.MapAsync(scatter, right.Shards),
                PartitionBytes, destination);
            return await job.MapAsync(task, Partition.Range(partitions));
        });
    }

    public Task<StoredTable> StoreAsync(Parcel[] parcels, Destination destination) => job.ComputeAsync(context =>
    {
        List<SegmentFile> files = [];
        for (int start = 0, end; start < parcels.Length; start = end + 1)
        {
            end = Array.FindIndex(parcels, start, parcel => parcel.Files.Length > 0) is int stored and >= 0 ? stored : parcels.Length;
            files.AddRange((destination with { Allowance = -1 })
                .Pack(parcels[start..end].Select(parcel => parcel.Rows).OfType<Batch>(), context).Files);
            files.AddRange(parcels.ElementAtOrDefault(end)?.Files ?? []);
        }

        return job.ToScratchTable(destination.Schema, files);
    });

    /// <summary>How many stages there will be is unknown, so each takes half of the progress that is left.</summary>
    public void Begin(string stage) => job.Phase(stage, job.Progress.Fraction, (1 + job.Progress.Fraction) / 2);

    /// <summary>Work on a few rows takes less time than waking a kernel thread for it, and is done in place.</summary>
    private async Task<Parcel> ComputeAsync(long rows, Func<TaskContext, Parcel> work)
    {
        WorkerRuntime runtime = job.Runtime;
        try
        {
            using var context = new TaskContext(runtime, job.Scope, runtime.SharedMemory, job.Cancellation);
            if (rows <= TrivialRows)
            {
                return work(context);
            }
        }
        catch (NeedsMoreMemoryException)
        {
            // A kernel thread waits for the memory.
        }

        return await job.ComputeAsync(work);
    }

    private static long RowsOf(Parcel parcel) => (parcel.Rows?.RowCount ?? 0) + parcel.Files.Sum(file => (long)file.Rows);

    private int PartitionsFor(params StoredTable[] tables) => (int)Math.Min(
        MostPartitions, 1 + (tables.Sum(table => (3 * table.ByteCount) + (table.RowCount * WorkingBytesPerRow)) / PartitionBytes));

    private Task<Relation> ReduceAsync(Relation input, ReduceStep step, Schema result, int partitions, Func<Task<ScatterTask>> scatter)
    {
        var destination = new Destination(result, HeldBytes / partitions);
        NoteRead(input.Table, input.Table?.Shards);
        return ResumeAsync(input.Table is null ? null : "combining", destination, async () =>
        {
            if (input.Rows is { } rows)
            {
                return [await ComputeAsync(
                    rows.RowCount, context => destination.Pack([step.Run(rows.Schema, [rows], new MemoryReservation(context))], context))];
            }

            ExchangeFile[] files = await job.MapAsync<Shard, ExchangeFile>(await scatter(), input.Table!.Shards);
            return await job.MapAsync(new ReduceTask(step, input.Table.Schema, files, destination), Partition.Range(partitions));
        });
    }

    /// <summary>A stage that stored its rows is not run again after a failure.</summary>
    private async Task<Relation> ResumeAsync(string? activity, Destination destination, Func<Task<Parcel[]>> run)
    {
        string name = $"query stage {stages++}";

        // The clock, or a damaged synopsis, which warns, may lead another run through other stages.
        bool repeats = job.Request.Options is not QueryOptions { Time: not null } && job.Warnings.Count == 0;
        if (repeats && job.Restore<StoredTable>(name) is { } saved)
        {
            return Relation.Of(saved);
        }

        if (activity is not null)
        {
            Begin(activity);
        }

        Relation result = await CollectAsync(await run(), destination);
        if (repeats && result.Table is { } table)
        {
            job.Checkpoint(name, table);
        }

        return result;
    }

    private async Task<Relation> CollectAsync(Parcel[] parcels, Destination destination)
    {
        Batch[] held = [.. parcels.Select(parcel => parcel.Rows).OfType<Batch>()];
        return parcels.Any(parcel => parcel.Files.Length > 0) ? Relation.Of(await StoreAsync(parcels, destination))
            : Relation.Of(held is [var only] ? only : Batch.Concat(destination.Schema, held));
    }

    private void NoteRead(StoredTable? table, Shard[]? shards)
    {
        foreach (Shard shard in table is not null && inputs.Contains(table.Key) ? shards! : [])
        {
            shardsRead[shard.Key] = shard.Rows;
        }
    }
}
