using System.Diagnostics;
using System.Globalization;
using DistributedMining.Engine.Resources;
using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Runs a query's steps where the rows are. A few rows come to the driver, which works on them itself; more are stored, or meet
/// in a shuffle. Either way they are combined in the order of their shards, so the answer is the same.
/// </summary>
/// <param name="job">The job.</param>
/// <param name="version">The version of a dataset that is read at commit, and may be another when the job is run again.</param>
internal sealed class Stages(JobContext job, string? version = null)
{
    // Aggregating a shard takes so little time that one task takes several, even large ones.
    private const int AggregatedShardsInTask = 4;
    private const int TrivialRows = 4096;

    private const int SurveyedShards = 8;

    private readonly HashSet<string> inputs = [];
    private readonly Dictionary<string, int> shardsRead = [];
    private int stages;

    public JobContext Job => job;

    /// <summary>A line for each stage that has run.</summary>
    public List<string> Log { get; } = [];

    /// <inheritdoc cref="QueryOptions.HeldBytes"/>
    public long HeldBytes { get; } = (job.Request.Options as QueryOptions)?.HeldBytes ?? QueryOptions.DefaultHeldBytes;

    /// <summary>The rows of the input shards that were read.</summary>
    public long RowsRead => shardsRead.Values.Sum(rows => (long)rows);

    /// <summary>About the working memory of one reducer.</summary>
    private long PartitionBytes => 3 * HeldBytes;

    /// <summary>The same, if so many rows were read of one table, from its samples or from some of its blocks.</summary>
    public long RowsReadWith(StoredTable table, long rows) =>
        RowsRead + rows - (shardsRead.Count == 0 ? 0 : table.Shards.Sum(shard => (long)shardsRead.GetValueOrDefault(shard.Key)));

    public Relation Scan(StoredTable table)
    {
        inputs.Add(table.Key);
        return Relation.Of(table);
    }

    /// <summary>The relation's rows, held or stored.</summary>
    public Task<Relation> MaterializeAsync(Relation relation) =>
        relation.IsPlain ? Task.FromResult(relation) : MapAsync(relation, new ProjectStep(relation.Pipeline));

    /// <summary>The relation's rows at the coordinator, however many they are.</summary>
    public async Task<Batch> GatherAsync(Relation relation)
    {
        relation = await MaterializeAsync(relation);
        NoteRead(relation.Table, relation.Table?.Shards);
        return relation.Rows ?? await job.ComputeAsync(context =>
        {
            context.Reserve(relation.Table!.ByteCount);
            return Batch.Concat(relation.Table.Schema, relation.Table.Shards.Select(shard => context.Open(shard).ToBatch()));
        });
    }

    /// <summary>What a function makes of the parts of some columns, of rows that are held or stored.</summary>
    public async Task<T> InspectAsync<T>(Relation rows, Func<Func<int, Column[]>, T> inspect) => rows.Rows is { } held
        ? inspect(column => [held.Columns[column]])
        : await job.ComputeAsync(context => inspect(column => [.. rows.Table!.Shards.Select(shard => context.Open(shard).Column(column))]));

    /// <summary>The numbers from 0 up to a count.</summary>
    public Task<Relation> CountToAsync(long count)
    {
        const int MaxParts = 4096;
        long partRows = Math.Max(SeriesTask.BatchRows, 1 + (count / MaxParts));
        Partition[] parts = [.. Enumerable.Range(0, (int)((count + partRows - 1) / partRows)).Select(part => new Partition(part))];
        var destination = new Destination(Expr.SchemaOf([Expr.Integer(0)]), parts.Length > 1 ? 0 : HeldBytes);
        return ResumeAsync("counting", destination, () => job.MapAsync(new SeriesTask(count, partRows, destination), parts));
    }

    public async Task<StoredTable> StoreAsync(Relation relation)
    {
        relation = await MaterializeAsync(relation);
        NoteRead(relation.Table, relation.Table?.Shards);
        return relation.Table ?? await StoreAsync([new TaskRows(relation.Rows, [])], new Destination(relation.Rows!.Schema, 0));
    }

    /// <summary>Runs a step on the relation's source. What is stored may get names, and belong to the job's output.</summary>
    public Task<Relation> MapAsync(Relation input, MapStep step, Schema? names = null, bool isOutput = false)
    {
        if (input.Join is { } join)
        {
            return join(step);
        }

        ShardRun[]? runs = input.Table is null ? null : ShardRun.Of(input.Table);
        var destination = new Destination(names ?? step.Schema, HeldBytes / Math.Max(1, runs?.Length ?? 1), isOutput);
        long work = step.Pipeline.Lookups.Length == 0 ? input.SourceRows : long.MaxValue;
        NoteRead(input.Table, input.Table?.Shards);
        return ResumeAsync(runs is null ? null : "reading", destination, async () => runs is null
            ? [await ComputeAsync(work, context => destination.Pack(step.Run([input.Held!()], new MemoryReservation(context)), context))]
            : await HandOutAsync(new MapTask(step, destination), runs), Describe(input, step));
    }

    /// <summary>At least the first so many rows, from as few shards as it takes.</summary>
    public async Task<Relation> HeadAsync(Relation input, long count)
    {
        var step = new ProjectStep(input.Pipeline, Limit: count);
        if (input.Table is not { Shards: var shards })
        {
            return await MapAsync(input, step);
        }

        List<TaskRows> outputs = [];
        for (long found = 0; outputs.Count < shards.Length && found < count; found = outputs.Sum(RowsOf))
        {
            Shard[] wave = shards[outputs.Count..Math.Min(shards.Length, (4 * outputs.Count) + 1)];
            NoteRead(input.Table, wave);
            var task = new MapTask(step, new Destination(step.Schema, HeldBytes / 4 / wave.Length));
            outputs.AddRange(await job.MapAsync(task, Array.ConvertAll(wave, shard => new ShardRun([shard]))));
        }

        return await CollectAsync([.. outputs], new Destination(step.Schema, 0));
    }

    /// <summary>The most working memory for which a key that <see cref="SurveyAsync"/> has missed still fits a reducer.</summary>
    public long MaxSafelySurveyedBytes => SurveyedShards * 2 * PartitionBytes;

    /// <summary>
    /// Whether the rows that share their first columns may be too many for one reducer, and about the working memory of all the rows.
    /// A few rows from all over the table tell.
    /// </summary>
    public async Task<(bool HasLargeKey, long? WorkingBytes)> SurveyAsync(Relation rows, int keyCount)
    {
        long most = 2 * PartitionBytes, bound = rows.Table is null ? 0 : MaxWorkingBytes(rows.Table, Expr.SchemaOf(rows.Outputs));
        if (bound <= most || keyCount == 0)
        {
            return (bound > most, null);
        }

        Shard[] all = rows.Table!.Shards,
            picked = [.. all.Chunk((all.Length + SurveyedShards - 1) / SurveyedShards).Select(some => some[0])];
        SurveyedRows[] parts = await job.MapAsync(new SurveyRowsTask(rows.Pipeline), picked);
        var seen = Batch.Concat(Expr.SchemaOf(rows.Outputs), parts.SelectMany(part => part.Rows));
        if (seen.RowCount == 0 || parts.Any(part => part.IsCut))
        {
            return (true, null);
        }

        double bytes =
            (double)RowShuffles.WorkingBytes(seen.RowCount, seen.ByteCount) * rows.SourceRows / parts.Sum(part => part.SourceRows);
        int commonest = KeyTable.Of(seen, keyCount).Numbers.CountBy(number => number).Max(key => key.Value);
        return (bytes * (commonest + 1) / seen.RowCount > most, (long)bytes);
    }

    /// <summary>Runs a task of the caller's on each shard.</summary>
    public Task<Relation> MapShardsAsync(
        string activity, StoredTable table, Schema result, Func<Destination, Task<IShardTask<Shard, TaskRows>>> taskFor)
    {
        var destination = new Destination(result, HeldBytes / Math.Max(1, table.ShardCount));
        NoteRead(table, table.Shards);
        return ResumeAsync(activity, destination, async () => await job.MapAsync(await taskFor(destination), table.Shards));
    }

    /// <summary>Runs a step on the relation's source, and another on all of its rows with equal keys together.</summary>
    /// <param name="input">The relation.</param>
    /// <param name="map">Makes rows whose first columns are the keys.</param>
    /// <param name="keyCount">How many keys there are.</param>
    /// <param name="reduce">Makes the result's rows.</param>
    /// <param name="result">The result's columns.</param>
    /// <param name="workingBytes">What <see cref="SurveyAsync"/> expects of the mapped rows, if it was asked.</param>
    public async Task<Relation> MapReduceAsync(
        Relation input, MapStep map, int keyCount, ReduceStep reduce, Schema result, long? workingBytes = null)
    {
        Schema mapped = map.Schema;
        if (input.Table is not { } table)
        {
            Relation rows = map is ProjectStep ? await MaterializeAsync(input) : await MapAsync(input, map);
            return rows.Rows is { } held
                ? await ResumeAsync(
                    null, new Destination(result, HeldBytes), () => ReduceHeldAsync([held], mapped, reduce, result), NameOf(reduce))
                : await MapReduceAsync(rows, new ProjectStep(rows.Pipeline), keyCount, reduce, result);
        }

        NoteRead(table, table.Shards);
        return await ResumeAsync("reading", new Destination(result, HeldBytes), async () =>
        {
            ShardRun[] runs = ShardRun.Of(table, map is AggregateStep ? AggregatedShardsInTask : 1);
            var hashing = new HashShuffle(job, PartitionBytes);
            int partitions = hashing.Guess(keyCount, 2 * workingBytes ?? MaxWorkingBytes(table, mapped));
            (Batch[] held, HashedRows rows) = await hashing.MapAsync(runs, map, keyCount, partitions, HeldBytes / Math.Max(1, runs.Length));
            if (rows.Shuffle.IsEmpty)
            {
                return await ReduceHeldAsync(held, mapped, reduce, result);
            }

            Begin("combining");
            rows = await hashing.SplitAsync(rows, rows.WorkingBytes);
            Partition[] inputs = rows.Shuffle.ToInputs();
            return await job.MapAsync(
                new ReduceTask(reduce, mapped, rows.Shuffle, new Destination(result, HeldBytes / inputs.Length)), inputs);
        }, $"{Describe(input, map)} → {NameOf(reduce)}");
    }

    /// <summary>Runs a step on all rows with equal keys together. The keys are the first columns.</summary>
    public Task<Relation> ReduceAsync(Relation input, int keyCount, ReduceStep step, Schema result) =>
        MapReduceAsync(input, new ProjectStep(input.Pipeline), keyCount, step, result);

    public async Task<Relation> SortAsync(Relation input, OrderKey[] keys)
    {
        input = await MaterializeAsync(input);
        Schema schema = Expr.SchemaOf(input.Outputs);
        NoteRead(input.Table, input.Table?.Shards);
        return await ResumeAsync(input.Table is null ? null : "sorting", new Destination(schema, HeldBytes), () => input.Table is { } table
            ? new SampleSort(new SortInput(table.Schema), keys, PartitionBytes)
                .RunAsync(job, table, ranges => new Destination(schema, HeldBytes / ranges))
            : ReduceHeldAsync([input.Rows!], input.Rows!.Schema, new SortStep(keys), schema), "sort");
    }

    public async Task<Relation> SliceAsync(Relation input, long start, long end)
    {
        input = await MaterializeAsync(input);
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
        List<TaskRows> outputs = [];
        Schema? schema = null;
        foreach (Relation part in parts)
        {
            Relation settled = await MaterializeAsync(part);
            NoteRead(settled.Table, settled.Table?.Shards);
            bool hasRoom = outputs.Sum(part => part.Rows?.ByteCount ?? 0) < HeldBytes;
            outputs.Add(settled.Rows is { } rows && hasRoom
                ? new TaskRows(rows, [])
                : new TaskRows(null, [.. (await StoreAsync(settled)).Files]));
            schema ??= Expr.SchemaOf(part.Outputs);
        }

        return await CollectAsync([.. outputs], new Destination(schema!, 0));
    }

    /// <summary>Joins two relations over stored tables, whose first columns are the keys, partition by partition.</summary>
    public Task<Relation> JoinAsync(Relation left, Relation right, int keyCount, Pipeline joined, MapStep next)
    {
        Schema schema = next.Schema;
        Relation[] sides = [left, right];
        Array.ForEach(sides, side => NoteRead(side.Table, side.Table!.Shards));
        return ResumeAsync("joining", new Destination(schema, HeldBytes), async () =>
        {
            var hashing = new HashShuffle(job, PartitionBytes);
            int partitions = hashing.Guess(keyCount, sides.Sum(side => MaxWorkingBytes(side.Table!, Expr.SchemaOf(side.Outputs))));
            HashedRows probe = await ShuffleAsync(left), build = await ShuffleAsync(right);
            long workingBytes = probe.WorkingBytes + build.WorkingBytes;
            probe = await hashing.SplitAsync(probe, workingBytes);
            build = await hashing.SplitAsync(build, workingBytes);
            Partition[] inputs = probe.Shuffle.ToInputs();
            var destination = new Destination(schema, HeldBytes / Math.Max(1, inputs.Length));
            return await job.MapAsync(new JoinTask(joined, probe.Shuffle, build.Shuffle, PartitionBytes, next, destination), inputs);

            async Task<HashedRows> ShuffleAsync(Relation side) =>
                (await hashing.MapAsync(ShardRun.Of(side.Table!), new ProjectStep(side.Pipeline), keyCount, partitions, -1)).Shuffled;
        }, $"{Describe(left, new ProjectStep(left.Pipeline))} → join through a shuffle → {NameOf(next)}");
    }

    public Task<StoredTable> StoreAsync(TaskRows[] outputs, Destination destination) => job.ComputeAsync(context =>
    {
        List<SegmentFile> files = [];
        for (int start = 0, end; start < outputs.Length; start = end + 1)
        {
            end = Array.FindIndex(outputs, start, part => part.Files.Length > 0) is int stored and >= 0 ? stored : outputs.Length;
            files.AddRange((destination with { Allowance = -1 })
                .Pack(outputs[start..end].Select(part => part.Rows).OfType<Batch>(), context).Files);
            files.AddRange(outputs.ElementAtOrDefault(end)?.Files ?? []);
        }

        return job.ToScratchTable(destination.Schema, files);
    });

    /// <summary>How many stages there will be is unknown, so each takes half of the progress that is left.</summary>
    public void Begin(string stage) => job.Phase(stage, job.Progress.Fraction, (1 + job.Progress.Fraction) / 2);

    /// <summary>Handing out one small shard takes longer than the work on it.</summary>
    private Task<TaskRows[]> HandOutAsync(MapTask task, ShardRun[] runs) =>
        runs is [{ Shards: [{ Rows: <= 4 * TrivialRows }] }]
            && task.Step.Pipeline.Lookups.All(lookup => lookup.Table.RowCount <= TrivialRows)
            ? job.MapLocallyAsync(task, runs)
            : job.MapAsync(task, runs);

    /// <summary>Work on a few rows takes less time than waking a kernel thread for it, and is done in place.</summary>
    private async Task<TaskRows> ComputeAsync(long rows, Func<TaskContext, TaskRows> work)
    {
        WorkerRuntime runtime = job.Runtime;
        try
        {
            using var context = new TaskContext(runtime, job.Scope, runtime.SharedMemory, job.Cancellation);
            using var expressions = new ExpressionMemory(context);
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

    private static string NameOf(object step) => step is ChainedStep chain ? $"{NameOf(chain.First)} → {NameOf(chain.Next)}"
        : step.GetType().Name.Replace("Step", "", StringComparison.Ordinal).ToLowerInvariant();

    private static string Describe(Relation input, MapStep step) => string.Join(" → ", (string[])[
        string.Create(CultureInfo.InvariantCulture, $"{input.SourceRows:N0} rows"),
        .. step.Pipeline.Lookups.Select(lookup => string.Create(CultureInfo.InvariantCulture, $"look up {lookup.Table.RowCount:N0}")),
        NameOf(step)]);

    private static long RowsOf(TaskRows part) => (part.Rows?.RowCount ?? 0) + part.Files.Sum(file => (long)file.Rows);

    /// <summary>A bound on the working memory of rows that are made of a table's, unless a join or a text function enlarges them.</summary>
    private static long MaxWorkingBytes(StoredTable table, Schema rows)
    {
        bool hasLongValues = rows.Fields.Any(field => field.Type is ColumnType.Text or ColumnType.Json or ColumnType.Vector);
        long bytes = (table.RowCount * (sizeof(long) + 1) * rows.Count) + (hasLongValues ? table.ByteCount : 0);
        return RowShuffles.WorkingBytes(table.RowCount, bytes);
    }

    private async Task<TaskRows[]> ReduceHeldAsync(Batch[] pieces, Schema schema, ReduceStep step, Schema result)
    {
        var destination = new Destination(result, HeldBytes);
        return
        [
            await ComputeAsync(
                pieces.Sum(piece => (long)piece.RowCount),
                context => destination.Pack([step.Run(schema, pieces, new MemoryReservation(context))], context)),
        ];
    }

    /// <summary>A stage that stored its rows is not run again after a failure.</summary>
    private async Task<Relation> ResumeAsync(
        string? activity, Destination destination, Func<Task<TaskRows[]>> run, string? description = null)
    {
        string name = $"query stage {stages++}{version}";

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

        long started = Stopwatch.GetTimestamp();
        Relation result = await CollectAsync(await run(), destination);
        Log.Add(string.Create(
            CultureInfo.InvariantCulture,
            $"Stage {stages}, {description ?? activity}: {result.SourceRows:N0} rows {(result.Table is null ? "held" : "stored")}, "
            + $"{Stopwatch.GetElapsedTime(started).TotalMilliseconds:N1} ms"));
        if (repeats && result.Table is { } table)
        {
            job.Checkpoint(name, table);
        }

        return result;
    }

    private async Task<Relation> CollectAsync(TaskRows[] outputs, Destination destination)
    {
        Batch[] held = [.. outputs.Select(part => part.Rows).OfType<Batch>()];
        return outputs.Any(part => part.Files.Length > 0) ? Relation.Of(await StoreAsync(outputs, destination))
            : Relation.Of(held is [var only] ? only : Batch.Concat(destination.Schema, held));
    }

    public void NoteRead(StoredTable? table, Shard[]? shards)
    {
        foreach (Shard shard in table is not null && inputs.Contains(table.Key) ? shards! : [])
        {
            shardsRead[shard.Key] = shard.Rows;
        }
    }
}
