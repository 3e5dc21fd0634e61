using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Sampling;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Some rows of a shard, perhaps with repeats.</summary>
internal sealed record PickedRows(Shard Shard, int[] Rows) : IShardInput
{
    public string Key => Shard.Key;

    /// <summary>Sorts positions in a table by shard, and says where each then stands.</summary>
    public static (PickedRows[] Groups, int[] Places) Group(StoredTable table, long[] positions)
    {
        int[] shards = Array.ConvertAll(positions, position => table.ShardOf(position).Index);
        var byShard = CountingSort.Counted(shards, table.Shards.Length);
        int[] places = new int[positions.Length], rows = new int[positions.Length];
        for (int i = 0; i < positions.Length; i++)
        {
            places[i] = byShard.NextPlace(shards[i]);
            rows[places[i]] = (int)(positions[i] - table.Shards[shards[i]].FirstRow);
        }

        IEnumerable<PickedRows> groups = table.Shards.Select(shard => new PickedRows(shard, rows[byShard[shard.Index]]));
        return ([.. groups.Where(group => group.Rows.Length > 0)], places);
    }
}

/// <summary>Gives some rows' values. The column -1 stands for their numbers.</summary>
internal sealed record FetchTask(int[] Columns, Schema Schema, NestedField[] Nested) : IShardTask<PickedRows, Batch>
{
    public Batch Run(PickedRows picked, TaskContext context)
    {
        ShardRows stored = context.Open(picked.Shard);
        Column?[] whole = [.. Columns.Select(column =>
            column < 0 ? null : column < stored.Schema.Count ? stored.Column(column) : Nested[column - stored.Schema.Count].Read(stored))];
        context.Reserve(2 * picked.Rows.Length * whole.Sum(column => 8 + ((column?.ByteCount ?? 0) / stored.RowCount)));
        Column[] taken = [.. whole.Select(column => column?.Take(picked.Rows) ?? new IntegerColumn(stored.RowNumbers(picked.Rows)))];
        return new Batch(Schema, taken, picked.Rows.Length);
    }
}

/// <summary>Copies the picked rows, each with its number.</summary>
internal sealed record KeepPickedTask : IShardTask<PickedRows, SegmentFile?>
{
    public SegmentFile? Run(PickedRows picked, TaskContext context) => FilterTask.Keep(context, context.Open(picked.Shard), picked.Rows);
}

internal sealed record LabelsTask(int Column, bool AreClasses) : IShardTask<Shard, Labels>
{
    public Labels Run(Shard shard, TaskContext context) => Labels.Of(context.Open(shard).Column(Column), AreClasses);
}

internal sealed record TrainingShard(SegmentFile? Training, SegmentFile? Test);

/// <summary>Parts the rows to test on, which are the design's first part, from those others that have a label.</summary>
internal sealed record TrainingTask(int Label, SplitDesign? Design) : IShardTask<Shard, TrainingShard>
{
    public TrainingShard Run(Shard shard, TaskContext context)
    {
        ShardRows stored = context.Open(shard);
        context.Reserve(32L * shard.Rows);
        int[]? parts = Design?.PartsOf(stored);
        ILookup<bool, int> isTest = Enumerable.Range(0, shard.Rows).ToLookup(row => parts?[row] == 0);
        return new TrainingShard(
            FilterTask.Keep(context, stored, [.. isTest[false].Where(row => !Labels.IsMissing(stored.Column(Label), row))]),
            FilterTask.Keep(context, stored, [.. isTest[true]]));
    }
}

internal sealed record CondenseTask(SearchedSpace Searched, int Label, LabelCoder Coder, Prototypes Kept, int Most)
    : IShardTask<Shard, Prototypes>
{
    public Prototypes Run(Shard shard, TaskContext context)
    {
        context.Reserve((8L * shard.Rows) + (24L * Math.Min(shard.Rows, Most) * (Kept.Points.Dimension + 2)));
        double[] classes = Coder.Encode(context.Open(shard).Column(Label));
        SearchedPoints part = Searched.Open(context, shard);
        return Kept.Additions(Searched.Metric, part, point => classes[part.Row(point) - shard.FirstRow], Most, context.Cancellation);
    }
}
