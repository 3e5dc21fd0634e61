using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Exchanges;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

internal static class ShardFrames
{
    public static Frame OpenFrame(this TaskContext context, Shard shard) => new(context.Open(shard).Column, shard.Rows);
}

/// <summary>Consecutive shards that one task takes, because its work on each is too short to be worth a message.</summary>
internal sealed record ShardRun(Shard[] Shards) : IShardInput
{
    public string Key => Shards[0].Key;
}

/// <summary>Runs a step on each shard.</summary>
internal sealed record MapTask(MapStep Step, Destination Destination) : IShardTask<ShardRun, Parcel>
{
    public Parcel Run(ShardRun run, TaskContext context)
    {
        var limits = new MemoryReservation(context);
        return Destination.Pack(run.Shards.SelectMany(shard => Step.Run(context.OpenFrame(shard), limits)), context);
    }
}

/// <summary>Keeps the rows of a table from one position up to another.</summary>
internal sealed record SliceTask(long Start, long End, Destination Destination) : IShardTask<Shard, Parcel>
{
    public Parcel Run(Shard shard, TaskContext context)
    {
        int from = (int)Math.Clamp(Start - shard.FirstRow, 0, shard.Rows), to = (int)Math.Clamp(End - shard.FirstRow, 0, shard.Rows);
        context.Reserve(2 * shard.Bytes);
        return Destination.Pack([context.Open(shard).ToBatch().Take([.. Enumerable.Range(from, to - from)])], context);
    }
}

/// <summary>Deals each shard's rows out to the partitions of an exchange.</summary>
internal abstract record ScatterTask : IShardTask<Shard, ExchangeFile>
{
    public ExchangeFile Run(Shard shard, TaskContext context)
    {
        context.Reserve((3 * shard.Bytes) + ((long)shard.Rows * RowSorter.BytesPerRow));
        Batch rows = context.Open(shard).ToBatch();
        Buckets parts = Deal(rows, shard);
        return Exchange.WriteValues(
            context, Enumerable.Range(0, parts.Count).Select(part => parts[part].IsEmpty ? null : rows.Take(parts[part])));
    }

    protected abstract Buckets Deal(Batch rows, Shard shard);
}

/// <summary>By a hash of the first columns.</summary>
internal sealed record HashScatterTask(int KeyCount, int Partitions) : ScatterTask
{
    protected override Buckets Deal(Batch rows, Shard shard) => Buckets.ByHash(rows, KeyCount, Partitions);
}

/// <summary>Picks about one row in so many, as its sort keys and its position, which splits a run of equal keys.</summary>
internal sealed record SplitterTask(OrderKey[] Keys, long Stride) : IShardTask<Shard, Batch>
{
    /// <summary>The order of the batches that it gives.</summary>
    public OrderKey[] Order => [.. Keys.Select((key, i) => key with { Column = i }), new OrderKey(Keys.Length)];

    public Batch Run(Shard shard, TaskContext context) => KeysOf(context.Open(shard).ToBatch(), shard)
        .Take([.. Enumerable.Range(0, shard.Rows).Where(row => RowRandom.Mix((ulong)(shard.FirstRow + row)) % (ulong)Stride == 0)]);

    public Batch KeysOf(Batch rows, Shard shard) => new(
        new Schema([.. Keys.Select(key => rows.Schema[key.Column]), new Field("", ColumnType.Integer)]),
        [.. Keys.Select(key => rows.Columns[key.Column]),
            new IntegerColumn([.. Enumerable.Range(0, rows.RowCount).Select(row => shard.FirstRow + row)])],
        rows.RowCount);
}

/// <summary>By the range between splitters in which a row falls.</summary>
internal sealed record RangeScatterTask(SplitterTask Keys, Batch Splitters) : ScatterTask
{
    protected override Buckets Deal(Batch rows, Shard shard)
    {
        int[] ranges = new int[rows.RowCount];
        int range = 0;
        foreach (int row in RowSorter.Order(Batch.Concat(Splitters.Schema, [Keys.KeysOf(rows, shard), Splitters]), Keys.Order))
        {
            _ = row < rows.RowCount ? ranges[row] = range : range++;
        }

        return new Buckets(ranges, Splitters.RowCount + 1);
    }
}

/// <summary>Runs a step on one partition of an exchange, whose pieces it sees in the order of their shards.</summary>
internal sealed record ReduceTask(ReduceStep Step, Schema Schema, ExchangeFile[] Files, Destination Destination)
    : IShardTask<Partition, Parcel>
{
    public Parcel Run(Partition partition, TaskContext context) =>
        Destination.Pack([Step.Run(Schema, Exchange.Values<Batch>(context, Files, partition.Index), new MemoryReservation(context))], context);
}

/// <summary>Joins one partition of two exchanges. A heavy key makes a partition large, so both sides are taken a part at a time.</summary>
/// <param name="Joined">A pipeline over the left rows with one look-up, whose table is empty.</param>
/// <param name="Left">The probing side.</param>
/// <param name="Right">The other side.</param>
/// <param name="PartBytes">The working memory of one part.</param>
/// <param name="Destination">Where the pipeline's rows go.</param>
internal sealed record JoinTask(Pipeline Joined, ExchangeFile[] Left, ExchangeFile[] Right, long PartBytes, Destination Destination)
    : IShardTask<Partition, Parcel>
{
    private const int BytesPerKey = 56;

    public Parcel Run(Partition partition, TaskContext context) => Destination.Pack(Join(partition.Index, context), context);

    private static long Size(Batch rows) => (2 * rows.ByteCount) + ((long)rows.RowCount * BytesPerKey);

    private IEnumerable<Batch> Parts(TaskContext context, ExchangeFile[] files, int partition)
    {
        List<Batch> pieces = [];
        long bytes = 0;
        foreach (Batch piece in Exchange.Values<Batch>(context, files, partition))
        {
            pieces.Add(piece);
            if ((bytes += Size(piece)) >= PartBytes)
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
        Lookup empty = Joined.Lookups[0];
        MemoryReservation tables = new(context), output = new(context);
        var project = new ProjectStep(Joined with { Lookups = [] });
        foreach (Batch left in Parts(context, Left, partition))
        {
            bool[] matched = new bool[left.RowCount];
            IEnumerable<Lookup> lookups = Parts(context, Right, partition).Select(right =>
            {
                tables.GrowTo(Size(left) + Size(right));
                return new Lookup(Expr.True, empty.Keys, right, empty.FirstColumn, empty.Residual, KeepsUnmatched: false);
            });

            // The empty table comes last, and adds the rows that no part has matched.
            foreach (Batch rows in lookups.Concat(empty.KeepsUnmatched ? [empty] : [])
                .SelectMany(lookup => lookup.Join(new Frame(left), matched)).SelectMany(frame => project.Run(frame, output)))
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
