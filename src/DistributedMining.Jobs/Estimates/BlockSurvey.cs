using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Jobs.Estimates;

/// <summary>What the ranges of a table's blocks tell.</summary>
/// <param name="Rows">The rows that a scan with some condition reads.</param>
/// <param name="Ranges">Of some columns.</param>
internal sealed record BlockSurvey(long Rows, ValueRange[] Ranges)
{
    public static async Task<BlockSurvey> OfAsync(JobContext job, StoredTable table, Expr condition, params int[] columns)
    {
        BlockSurvey[] parts = await job.MapAsync(new BlockSurveyTask(condition, columns), ShardRun.Of(table, int.MaxValue));
        return new BlockSurvey(parts.Sum(part => part.Rows), [.. columns.Select((_, at) => Union(parts.Select(part => part.Ranges[at])))]);
    }

    public static ValueRange Union(IEnumerable<ValueRange> ranges) => ranges.Aggregate(ValueRange.Empty, (all, next) => all.Union(next));
}

internal sealed record BlockSurveyTask(Expr Condition, int[] Columns) : IShardTask<ShardRun, BlockSurvey>
{
    public BlockSurvey Run(ShardRun run, TaskContext context)
    {
        IBlockSource[] shards = [.. run.Shards.Select(context.Open)];
        return new BlockSurvey(
            shards.SelectMany(shard => BlockFilter.Frames(shard, Condition)).Sum(frame => (long)frame.RowCount),
            [.. Columns.Select(column => BlockSurvey.Union(
                shards.SelectMany(shard => shard.RangesOf(column) ?? [ValueRange.Of(shard.Column(column, ..), 0,
                    shard.RowsOf(..).Count)])))]);
    }
}
