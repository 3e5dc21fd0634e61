using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Tasks;
using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;
using DistributedMining.Storage;
using DistributedMining.Storage.Segments;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Takes a share of a shard's rows, one from each stretch, from which a synopsis is designed. They don't depend on the seed.
/// </summary>
internal sealed record PilotTask(double Share) : IShardTask<Shard, Batch>
{
    public Batch Run(Shard shard, TaskContext context)
    {
        var random = new RowRandom(0, "synopsis pilot");
        int count = (int)Math.Clamp(Share * shard.Rows, 1, shard.Rows), stretch = shard.Rows / count;
        return context.OpenFrameUncached(shard).Materialize(
            [.. Expr.ColumnsFor(context.Open(shard).Schema.Fields).Where(column => SynopsisDesign.IsScalar(column.ToField("")))],
            [.. Enumerable.Range(0, count).Select(i => (int)(((long)i * shard.Rows / count) + random.Below(shard.FirstRow + i, stretch)))]);
    }
}

internal sealed record TallyTask(Schema Schema, SynopsisDesign Design, Stratum[] Strata) : IShardTask<Shard, TableTally>
{
    public TableTally Run(Shard shard, TaskContext context) => TableTally.Of(context.OpenFrameUncached(shard), Schema, Design, Strata);
}

/// <summary>The range of some columns' keys.</summary>
internal sealed record ColumnRanges(ValueRange[] Ranges) : ISummary<ColumnRanges>
{
    public ColumnRanges Merge(ColumnRanges other) => new([.. Ranges.Zip(other.Ranges, (mine, theirs) => mine.Union(theirs))]);
}

/// <summary>It reads only a segment's directory, unless that has no ranges.</summary>
internal sealed record RangesTask(int[] Columns) : IShardTask<Shard, ColumnRanges>
{
    public ColumnRanges Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        return new([.. Columns.Select(column =>
            rows.RangesOf(column)?.Aggregate((all, next) => all.Union(next)) ?? ValueRange.Of(rows.Column(column), 0, shard.Rows))]);
    }
}

internal sealed record WeighTask(Importance Importance, int Stride) : IShardTask<Shard, WeightCounts>
{
    public WeightCounts Run(Shard shard, TaskContext context) => Importance.Count(context.OpenFrameUncached(shard), Stride);
}

/// <summary>Draws a shard's part of a sample, and partitions it into the pieces.</summary>
/// <param name="Importance">The rows' weights.</param>
/// <param name="Columns">The columns to keep.</param>
/// <param name="Seed">The table's seed.</param>
/// <param name="Damping">What is taken off the weights.</param>
/// <param name="PieceOfLevel">The piece of each level that is drawn.</param>
/// <param name="Output">Takes the rows, by piece.</param>
/// <param name="FirstIndex">The index of the shard whose origin is 0.</param>
internal sealed record DrawSynopsisTask(
    Importance Importance, int[] Columns, long Seed, int Damping, int[] PieceOfLevel, Shuffle<RowBlock> Output, int FirstIndex)
    : IShuffleTask<Shard>
{
    public void Run(Shard shard, TaskContext context)
    {
        Batch drawn = Importance.Draw(context.OpenFrameUncached(shard), shard.FirstRow, Seed, Damping, PieceOfLevel.Length - 1, Columns);
        context.Reserve(3 * drawn.ByteCount);
        Column origins = new IntegerColumn([shard.Index - FirstIndex]).Take(new int[drawn.RowCount]);
        drawn = new Batch(
            new([.. drawn.Schema.Fields, drawn.Schema[^1]]), [.. drawn.Columns[..^1], origins, drawn.Columns[^1]], drawn.RowCount);
        var pieces = new Buckets(Array.ConvertAll(PieceTask.LevelsOf(drawn), level => PieceOfLevel[level]), PieceOfLevel[^1] + 1);
        Output.OpenWriter(context, shard.Index).Scatter(drawn, pieces);
    }
}

/// <summary>Stores one piece of a sample in order of level.</summary>
internal sealed record PieceTask(Shuffle<RowBlock> Input, string Folder) : IShardTask<Partition, SamplePiece>
{
    public static int[] LevelsOf(Batch drawn)
    {
        int[] levels = new int[drawn.RowCount];
        ((IntegerColumn)drawn.Columns[^1]).Values.CopyTo<int>(0, levels);
        return levels;
    }

    public SamplePiece Run(Partition partition, TaskContext context)
    {
        Batch[] parts = [.. Input.StreamRows(context, partition.Index)];
        context.Reserve(3 * parts.Sum(part => part.ByteCount));
        Batch all = Batch.Concat(parts[0].Schema, parts);
        int[] levels = LevelsOf(all);
        var byLevel = new Buckets(levels, SampleScale.Levels);
        (int first, int last, int end) = (levels[byLevel.Order[0]], levels[byLevel.Order[^1]], 0);
        Batch sorted = new Batch(new Schema(all.Schema.Fields[..^1]), all.Columns[..^1], all.RowCount).Take(byLevel.Order);
        return new SamplePiece(
            SegmentWriter.Write(context.Store, StoreLayout.NewKey(Folder, Segment.Ending), sorted),
            first,
            [.. Enumerable.Range(first, last - first + 1).Select(level => end += byLevel[level].Length)]);
    }
}

internal sealed record DistinctTask(int[] Columns, int Capacity) : IShardTask<Shard, DistinctSketch>
{
    public DistinctSketch Run(Shard shard, TaskContext context)
    {
        context.Reserve(sizeof(ulong) * (shard.Rows + (2L * Columns.Length * Math.Min(Capacity, shard.Rows))));
        return DistinctSketch.Of(Columns.Select(context.Open(shard).Column), Capacity);
    }
}
