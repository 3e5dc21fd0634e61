using DistributedMining.Engine.Tasks;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Consecutive shards that one task takes. Small shards are combined before anything is sent, so the messages, blocks and files of a
/// query follow the size of its data, not the number of its shards.
/// </summary>
internal sealed record ShardRun(Shard[] Shards) : IShardInput
{
    // A table is cut into at least so many runs if it has the shards, so that every thread gets some.
    private const int MinRuns = 16;

    // A run of small shards ends at one of these. Its shards stay mapped until its task ends.
    private const int FullRows = 1 << 16, FullBytes = 2 << 20, MaxShards = 256;

    public string Key => Shards[0].Key;

    /// <summary>Its place among the runs of its table, by which its shuffle blocks are ordered.</summary>
    public int Sender => Shards[0].Index;

    /// <summary>The cuts depend on the table alone.</summary>
    /// <param name="table">The table.</param>
    /// <param name="wantedShards">How many shards a run should have even if they are large, for work that is quick on each.</param>
    public static ShardRun[] Of(StoredTable table, int wantedShards = 1)
    {
        Shard[] shards = table.Shards;
        int minShards = Math.Clamp(shards.Length / MinRuns, 1, wantedShards);
        long fullRows = Math.Min(FullRows, table.RowCount / MinRuns), rows = 0, bytes = 0;
        List<ShardRun> runs = [];
        for (int first = 0, end = 1; end <= shards.Length; end++)
        {
            rows += shards[end - 1].Rows;
            bytes += shards[end - 1].Bytes;
            bool isFull = end - first >= minShards && (rows >= fullRows || bytes >= FullBytes);
            if (isFull || end - first == MaxShards || end == shards.Length)
            {
                runs.Add(new ShardRun(shards[first..end]));
                (first, rows, bytes) = (end, 0, 0);
            }
        }

        return [.. runs];
    }

    /// <summary>The rows, without the blocks in which none can pass a pipeline's first filter.</summary>
    public IEnumerable<Frame> OpenFrames(TaskContext context, Pipeline pipeline) =>
        Shards.SelectMany(shard => BlockFilter.Frames(context.Open(shard), pipeline.SourceFilter, shard.FirstRow));
}

internal static class ShardFrames
{
    public static Frame OpenFrame(this TaskContext context, Shard shard) =>
        new(context.Open(shard).Column, shard.Rows) { FirstRow = shard.FirstRow };

    /// <summary>As <see cref="OpenFrame"/>, for a pass that should not fill the cache with columns that no query has asked for.</summary>
    public static Frame OpenFrameUncached(this TaskContext context, Shard shard)
    {
        context.CachesColumns = false;
        return context.OpenFrame(shard);
    }
}
