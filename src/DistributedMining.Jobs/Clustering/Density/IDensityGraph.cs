using DistributedMining.Core;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Clustering.Density;

/// <summary>
/// Connects a job's points under the mutual reachability distance: the greatest of two points' distance and their core distances. All
/// distances are those that the user is told.
/// </summary>
internal interface IDensityGraph
{
    /// <summary>As measured on a sample; null if it is exact.</summary>
    double? Recall { get; }

    /// <summary>Each point's distance to its k-th nearest, itself included.</summary>
    Task<double[]> CoresAsync();

    /// <summary>Edges that hold a minimum spanning tree.</summary>
    Task<WeightedEdge[]> SpanAsync();

    /// <summary>As <see cref="DensityClusters.Connect"/> takes them.</summary>
    Task<(WeightedEdge[] Edges, int[] Anchors)> ConnectAsync(double radius);
}
