using DistributedMining.Core;
using DistributedMining.Core.Features;

namespace DistributedMining.Contracts.Features;

/// <summary>The rules of the jobs that work on every row's neighbours.</summary>
internal static class GraphRules
{
    public const int MaxNeighbors = 10_000;

    public static void Check(FeatureChoice features, double? recall, bool takesWeights = false) => UsageRules.Check(
        features.HaversineRule,
        (!Enum.IsDefined(features.Metric), "There is no such metric."),
        (features.Weight is not null && !takesWeights, "Neighbours take no weight: each row counts once. Leave out `Weight`."),
        (features.Missing == MissingValues.Pairwise, "This job needs every feature of a row. Choose `Missing = drop` or mean."),
        (recall is not (null or (> 0 and <= 1)), "`Recall` takes a share above 0, such as 0.95."));
}
