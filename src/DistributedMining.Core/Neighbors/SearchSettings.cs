using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Neighbors;

/// <summary>What the user said about a search, with the defaults filled in.</summary>
[Stored("SearchSettings")]
internal sealed record SearchSettings(
    [Stored("Features")] FeatureChoice Features,
    [Stored("Metric")] NeighborMetric Metric,
    [Stored("Method")] SearchMethod Method,
    [Stored("Recall")] double Recall,
    [Stored("Bits")] int? Bits,
    [Stored("Tables")] int Tables,
    [Stored("Seed")] long Seed)
{
    /// <summary>Whether the user left the kind of index open.</summary>
    [Stored("IsMethodOpen", Default = false)]
    public bool IsMethodOpen { get; init; }

    /// <summary>Whether the index serves one job, which needs its recall to about a hundredth, and is tuned on few queries.</summary>
    [field: NonSerialized]
    public bool IsRough { get; init; }
}
