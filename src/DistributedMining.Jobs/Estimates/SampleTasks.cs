using DistributedMining.Core;
using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Resources;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>The files of a sample.</summary>
/// <param name="Parts">In the order in which their totals are merged.</param>
/// <param name="Columns">The table's columns that a piece of a synopsis holds.</param>
internal sealed record SampledRows(SamplePart[] Parts, int[] Columns)
{
    // A sample this small costs less to read in one place than to hand out.
    private const int LocalRows = 100_000;

    public long RowCount => Parts.Sum(part => (long)part.Rows);

    public static SampledRows Of(StoredTable table) => new([.. table.Shards.Select(SamplePart.Of)], []);

    /// <summary>Blocks of a table's rows. Each is drawn with one chance, and a greater chance adds to the same blocks.</summary>
    public static SampledRows OfBlocks(StoredTable table, int length, double chance, long seed)
    {
        var random = new RowRandom(seed, "blocks");
        return OfRows(table, length, shard => Enumerable.Range(0, (shard.Rows + length - 1) / length).Select(block => block * length)
            .Where(start => random.Uniform(shard.FirstRow + start) < chance));
    }

    /// <summary>About so many rows, one from each stretch of a table.</summary>
    public static SampledRows OfScatteredRows(StoredTable table, int count, long seed)
    {
        (var random, long step) = (new RowRandom(seed, "scattered rows"), Math.Max(1, table.RowCount / count));
        return OfRows(table, 1, shard => Enumerable.Range(0, (int)((shard.Rows + step - 1) / step))
            .Select(at => (at * step) + random.Below(shard.FirstRow + at, step)).Where(row => row < shard.Rows).Select(row => (int)row));
    }

    /// <summary>Notes the rows that pass a filter, where they are few, so that later passes read only those.</summary>
    public Task<SampledRows> NarrowAsync(JobContext job, Expr filter) => ReadAsync(job, new PassingRowsTask(Columns, filter), parts =>
        this with { Parts = [.. Parts.Zip(parts, (part, rows) => part with { Passing = rows })] });

    public async Task<TResult> ReadAsync<TPart, TResult>(JobContext job, SampleTask<TPart> task, Func<TPart[], TResult> combine)
    {
        bool isLarge = Parts.Sum(part => (long)(part.Blocks is null ? part.Passing?.Length ?? part.Rows : part.File.Rows)) > LocalRows;
        TPart[] outputs = await (isLarge ? job.MapAsync(task, Parts) : job.MapLocallyAsync(task, Parts));
        return await job.ComputeAsync(_ => combine(outputs));
    }

    /// <summary>The results of some aggregations of the sampled rows themselves, without their weights.</summary>
    public Task<Batch[]> AggregateAsync(JobContext job, params AggregateStep[] steps) =>
        ReadAsync(job, new SampleAggregateTask(Columns, steps), parts => steps.Select((step, at) =>
        {
            var merged = new Aggregator(step.Keys, step.Aggregates);
            Array.ForEach(parts, part => merged.Merge(part[at]));
            return merged.Result();
        }).ToArray());

    private static SampledRows OfRows(StoredTable table, int length, Func<Shard, IEnumerable<int>> startsIn) => new(
        [.. from shard in table.Shards
            let blocks = startsIn(shard)
                .Select(start => new PickedBlock(shard.FirstRow + start, start, Math.Min(length, shard.Rows - start))).ToArray()
            where blocks.Length > 0
            select new SamplePart(shard.File, blocks.Sum(block => block.Length), IsShard: true) { Blocks = blocks }],
        []);
}

/// <summary>Reads one part of a sample, whose columns appear at their positions in the table.</summary>
/// <param name="Columns">The table's columns that the sample holds.</param>
internal abstract record SampleTask<TOutput>(int[] Columns) : IShardTask<SamplePart, TOutput>
{
    public TOutput Run(SamplePart part, TaskContext context)
    {
        SegmentReader segment = context.OpenSegment(part.File);
        if (part.Blocks is not null)
        {
            return Run(FrameOf(segment, part.Blocks, part.Rows), isShard: true);
        }

        if (!part.IsShard)
        {
            context.Summaries.Own(SummaryKind.Synopsis, part.File.Key);
        }

        int Stored(int column) => part.IsShard ? column : column == Synopsis.WeightColumn ? Columns.Length : Array.IndexOf(Columns, column);
        int[]? rows = LiveRows(segment, part);
        rows = part.Passing is null || rows is null ? part.Passing ?? rows : Array.ConvertAll(part.Passing, at => rows[at]);
        return Run(
            rows is null ? new Frame(column => segment.Column(Stored(column)), part.Rows)
                : new Frame(column => segment.Take(Stored(column), rows), rows.Length),
            part.IsShard);
    }

    protected abstract TOutput Run(Frame frame, bool isShard);

    /// <summary>Null if no row came from a shard that has since been replaced.</summary>
    private int[]? LiveRows(SegmentReader piece, SamplePart part) => part.Retired is not [_, ..] retired ? null : RowFilter.Matches(
        new Frame(piece.Column, part.Rows),
        Expr.Call(
            "not",
            Expr.In(Expr.Column(Columns.Length + 1, DataType.Integer), new ValueSet([.. retired.Select(each => Expr.Integer(each))]))));

    private static Frame FrameOf(SegmentReader shard, PickedBlock[] blocks, int count)
    {
        (int[] rows, long[] numbers, int first) = (new int[count], new long[count], 0);
        foreach (PickedBlock block in blocks)
        {
            numbers.AsSpan(first, block.Length).Fill(block.Number);
            for (int row = 0; row < block.Length; row++)
            {
                rows[first++] = block.Start + row;
            }
        }

        return new Frame(column => column == PickedBlock.NumberColumn ? new IntegerColumn(numbers) : shard.Take(column, rows), count);
    }
}

/// <summary>Null if so many rows pass that it is quicker to filter them again.</summary>
internal sealed record PassingRowsTask(int[] Columns, Expr Filter) : SampleTask<int[]?>(Columns)
{
    private const int OneIn = 16;

    protected override int[]? Run(Frame frame, bool isShard) =>
        RowFilter.Matches(frame, Filter) is var rows && rows.Length <= frame.RowCount / OneIn ? rows : null;
}

internal sealed record TotalsTask(int[] Columns, SampleReader Reader) : SampleTask<SampleTotals>(Columns)
{
    protected override SampleTotals Run(Frame frame, bool isShard) => SampleTotals.Of(Reader, frame, isShard);
}

internal sealed record SpreadTask(int[] Columns, Influence Influence) : SampleTask<CellSpreads>(Columns)
{
    protected override CellSpreads Run(Frame frame, bool isShard) => Influence.Measure(frame, isShard);
}

internal sealed record SampleAggregateTask(int[] Columns, AggregateStep[] Steps) : SampleTask<Batch[]>(Columns)
{
    protected override Batch[] Run(Frame frame, bool isShard) => Array.ConvertAll(Steps, step =>
    {
        var groups = new Aggregator(step.Keys, step.Aggregates);
        foreach (Frame joined in step.Pipeline.Frames(frame))
        {
            groups.Add(joined, step.Pipeline.Filter);
        }

        return groups.State();
    });
}
