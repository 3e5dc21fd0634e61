using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Engine.Tasks;

/// <summary>Any pass's summary, since only types that are not generic can travel behind an interface.</summary>
internal sealed record PassSummary(ISummary Value) : ISummary<PassSummary>
{
    public PassSummary Merge(PassSummary other) => new((ISummary)Value.MergeUntyped(other.Value));
}

/// <summary>Runs a pass of the mathematics on a stored shard.</summary>
internal sealed record PassTask(FeatureSpace Space, IPass Pass) : IShardTask<Shard, PassSummary>
{
    public PassSummary Run(Shard shard, TaskContext context)
    {
        return Pass.IsReusable ? context.Summaries.Reuse(SummaryKind.Statistics, this, shard, Compute) : Compute();

        PassSummary Compute() => new(PointShard.Run(context.Open(shard), Space, Pass.RunUntyped));
    }
}
