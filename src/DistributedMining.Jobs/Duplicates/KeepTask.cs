using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Duplicates;

internal sealed record ShardOutput(SegmentFile? Kept, SegmentFile? Removed);

/// <summary>Writes a shard's kept or annotated rows and the report on its removed ones, both in the source's order.</summary>
internal sealed record KeepTask(Shuffle<Encoded<RemovedRows>> Removals, OutputShape? Kept, Listings Reports)
    : IShardTask<Shard, ShardOutput>
{
    public ShardOutput Run(Shard shard, TaskContext context)
    {
        RemovedRows[] parts = [.. Removals.Stream(context, shard.Index).Select(received => received.Block.Value)];
        context.Reserve((48L * shard.Rows) + parts.Sum(part => 4 * (part.Report?.ByteCount ?? 0)));
        int[] removed = [.. parts.SelectMany(part => part.Rows)];
        int[] order = [.. Enumerable.Range(0, removed.Length)];
        Array.Sort(removed, order);
        Batch? report = Reports.Removed is null || parts.Length == 0 ? null
            : Batch.Concat(Reports.Removed, parts.Select(part => part.Report!)).Take(order);
        SegmentFile? kept = Kept is null ? null
            : Reports.Annotates ? Kept.Write(context, context.Open(shard), rows: null, Annotate(context.Open(shard), parts))
            : Kept.Write(context, context.Open(shard), AllBut(removed, shard.Rows));
        return new ShardOutput(kept, report is null ? null : context.WriteRows(report));
    }

    /// <summary>The rows that are not among some, which are in order; null for all.</summary>
    private static int[]? AllBut(int[] removed, int rows) =>
        removed is [] ? null : [.. Enumerable.Range(0, rows).Where(row => Array.BinarySearch(removed, row) < 0)];

    private static Column[] Annotate(ShardRows rows, RemovedRows[] parts)
    {
        (long[] groups, long[] areDuplicates) = (new long[rows.RowCount], new long[rows.RowCount]);
        rows.RowNumbers(0, groups);
        foreach ((int row, long group) in parts.SelectMany(part => part.Rows.Zip(part.Groups)))
        {
            (groups[row], areDuplicates[row]) = (group, 1);
        }

        return [new IntegerColumn(groups), Column.OfSlots(DataType.Boolean, areDuplicates)];
    }
}
