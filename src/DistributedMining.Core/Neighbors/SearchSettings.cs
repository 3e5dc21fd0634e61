using DistributedMining.Core.Features;

namespace DistributedMining.Core.Neighbors;

/// <summary>What the user said about a search, with the defaults filled in.</summary>
internal sealed record SearchSettings(
    FeatureChoice Features, NeighborMetric Metric, SearchMethod Method, double Recall, int? Bits, int Tables, long Seed);
