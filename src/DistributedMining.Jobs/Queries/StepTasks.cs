using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Jobs.Queries;

/// <summary>Runs a step on each run of shards.</summary>
internal sealed record MapTask(MapStep Step, Destination Destination) : IShardTask<ShardRun, TaskRows>
{
    public TaskRows Run(ShardRun run, TaskContext context) =>
        Destination.Pack(Step.Run(run.OpenFrames(context, Step.Pipeline), new MemoryReservation(context)), context);
}

/// <summary>Makes a part of the numbers from 0 up to a count.</summary>
internal sealed record SeriesTask(long Count, long PartRows, Destination Destination) : IShardTask<Partition, TaskRows>
{
    public const int BatchRows = 1 << 18;

    public TaskRows Run(Partition part, TaskContext context)
    {
        long start = part.Index * PartRows, end = Math.Min(Count, start + PartRows);
        context.Reserve(3L * sizeof(long) * Math.Min(BatchRows, end - start));
        return Destination.Pack(Batches(), context);

        IEnumerable<Batch> Batches()
        {
            for (long first = start; first < end; first += BatchRows)
            {
                int count = (int)Math.Min(BatchRows, end - first);
                yield return new Batch(
                    Destination.Schema, [new IntegerColumn([.. Enumerable.Range(0, count).Select(row => first + row)])], count);
            }
        }
    }
}

/// <summary>What a pipeline makes of so many rows, unless a join makes far more of them.</summary>
internal sealed record SurveyedRows(int SourceRows, Batch[] Rows, bool IsCut);

internal sealed record SurveyRowsTask(Pipeline Pipeline) : IShardTask<Shard, SurveyedRows>
{
    private const int SourceRows = 1024, MaxRows = 16 * SourceRows;

    public SurveyedRows Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        var frame =
            new Frame(column => rows.Column(column, ..1), Math.Min(SourceRows, rows.RowsOf(..1).Count)) { FirstRow = shard.FirstRow };
        Batch[] made = [.. new ProjectStep(Pipeline, Limit: MaxRows).Run(frame, new MemoryReservation(context))];
        return new SurveyedRows(frame.RowCount, made, made.Sum(batch => batch.RowCount) == MaxRows);
    }
}

/// <summary>Keeps the rows of a table from one position up to another.</summary>
internal sealed record SliceTask(long Start, long End, Destination Destination) : IShardTask<Shard, TaskRows>
{
    /// <summary>A shard's part of the rows from one position up to another.</summary>
    public static Batch Cut(Shard shard, long start, long end, TaskContext context)
    {
        int from = (int)Math.Clamp(start - shard.FirstRow, 0, shard.Rows), to = (int)Math.Clamp(end - shard.FirstRow, 0, shard.Rows);
        context.Reserve(2 * shard.Bytes * (to - from) / shard.Rows);
        return context.Open(shard).ToBatch().Take([.. Enumerable.Range(from, to - from)]);
    }

    public TaskRows Run(Shard shard, TaskContext context) => Destination.Pack([Cut(shard, Start, End, context)], context);
}

/// <summary>Runs a step on one partition of a shuffle, whose pieces it sees in the order of their shards.</summary>
internal sealed record ReduceTask(ReduceStep Step, Schema Schema, Shuffle<RowBlock> Input, Destination Destination)
    : IShardTask<Partition, TaskRows>
{
    public TaskRows Run(Partition partition, TaskContext context) =>
        Destination.Pack([Step.Run(Schema, Input.StreamRows(context, partition.Index), new MemoryReservation(context))], context);
}

/// <summary>Joins one partition of two shuffles. A heavy key makes a partition large, so both sides are taken a part at a time.</summary>
/// <param name="Joined">A pipeline over the left rows with one look-up, whose table is empty.</param>
/// <param name="Left">The probing side.</param>
/// <param name="Right">The other side.</param>
/// <param name="PartBytes">The working memory of one part.</param>
/// <param name="Next">Takes the pipeline's rows.</param>
/// <param name="Destination">Where its rows go.</param>
internal sealed record JoinTask(
    Pipeline Joined, Shuffle<RowBlock> Left, Shuffle<RowBlock> Right, long PartBytes, MapStep Next, Destination Destination)
    : IShardTask<Partition, TaskRows>
{
    private const int BytesPerKey = 56;

    public TaskRows Run(Partition partition, TaskContext context)
    {
        // The joined rows are copies already.
        MapStep next = Next is ProjectStep project ? project with { SharesColumns = true } : Next;
        Frame? last = null;
        IEnumerable<Frame> frames = Join(partition.Index, context).Select(rows => last = last?.Next(rows) ?? new Frame(rows));
        return Destination.Pack(next.Run(frames, new MemoryReservation(context)), context);
    }

    private static long Size(Batch rows) => (2 * rows.ByteCount) + ((long)rows.RowCount * BytesPerKey);

    private IEnumerable<Batch> Parts(TaskContext context, Shuffle<RowBlock> side, int partition)
    {
        List<Batch> pieces = [];
        long bytes = 0;
        foreach (Batch piece in side.StreamRows(context, partition))
        {
            pieces.Add(piece);
            bytes += Size(piece);
            if (bytes >= PartBytes)
            {
                yield return Batch.Concat(piece.Schema, pieces);
                (pieces, bytes) = ([], 0);
            }
        }

        if (pieces.Count > 0)
        {
            yield return Batch.Concat(pieces[0].Schema, pieces);
        }
    }

    private IEnumerable<Batch> Join(int partition, TaskContext context)
    {
        HashJoin empty = Joined.Lookups[0];
        bool marks = empty.Kind == JoinKind.Mark;
        MemoryReservation tables = new(context), output = new(context);
        var project = new ProjectStep(Joined with { Lookups = [] });
        foreach (Batch left in Parts(context, Left, partition))
        {
            var verdicts = new Verdict[left.RowCount];
            IEnumerable<HashJoin> lookups = Parts(context, Right, partition).Select(right =>
            {
                tables.GrowTo(Size(left) + Size(right));
                return new HashJoin(
                    Expr.True, empty.Keys, right, empty.FirstColumn, empty.Residual, marks ? JoinKind.Mark : JoinKind.Inner);
            });

            // The empty table comes last, and gives the rows that no part has matched, or the final verdicts.
            IEnumerable<Frame> frames = lookups.SelectMany(lookup => lookup.Join(new Frame(left), verdicts)).Where(_ =>
            {
                context.Cancellation.ThrowIfCancellationRequested();
                return !marks;
            });
            foreach (Batch rows in frames.Concat(empty.Kind == JoinKind.Inner ? [] : empty.Join(new Frame(left), verdicts))
                .SelectMany(frame => project.Run(frame, output)))
            {
                yield return rows;
            }
        }
    }
}

/// <summary>One round of narrowing down the quantiles of large groups.</summary>
internal sealed record RankTask(Pipeline Pipeline, Batch Groups, KeyRange[] Ranges) : IShardTask<Shard, RankHistogram>
{
    public RankHistogram Run(Shard shard, TaskContext context) => new RankHistogram(Ranges)
        .Add(context.OpenFrame(shard), Pipeline, KeyTable.Of(Groups, Groups.Schema.Count).Table, new MemoryReservation(context));
}
