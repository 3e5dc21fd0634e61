using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>
/// Builds a tree of clusters, and cuts it. With neither <see cref="K"/> nor <see cref="Height"/>, the cut is at the widest gap.
/// </summary>
[Stored("DistributedMining.HierarchyOptions,DistributedMining.Contracts")]
public sealed record HierarchyOptions : MetricClusteringOptions<HierarchyResult>
{
    /// <summary>The distance between clusters. The default is Ward's.</summary>
    [Stored("Linkage")]
    public Linkage Linkage { get; init; }

    /// <summary>Cuts the tree into so many clusters.</summary>
    [Stored("K")]
    public int? K { get; init; }

    /// <summary>Cuts the tree above this distance, or below this similarity.</summary>
    [Stored("Height")]
    public double? Height { get; init; }

    /// <summary>Takes the source as a square table of distances or similarities instead of features.</summary>
    [Stored("Matrix")]
    public MatrixKind? Matrix { get; init; }

    /// <summary>Beyond so many rows, the tree is built on micro-clusters. The default is 120,000.</summary>
    [Stored("ExactRows")]
    public int ExactRows { get; init; } = HierarchyPlan.DefaultExactRows;

    /// <summary>Whether the tree keeps its leaves' values, which a <c>.cdt</c> file needs.</summary>
    [Stored("KeepValues")]
    [Flag("tree")]
    public bool KeepValues { get; init; }

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(
            (K is not null && Height is not null, "`K` and `Height` exclude each other."),
            (K < 1, $"`K` takes at least 1, not {K}."),
            (Height is double height
                && (double.IsNaN(height) || (height < 0 && Matrix != MatrixKind.Similarity)), "`Height` takes 0 or more."),
            (ExactRows is < 2 or > 1_000_000, "`ExactRows` takes 2 to 1000000."),
            (Metric == Metric.Manhattan && Linkage is Linkage.Ward or Linkage.Centroid,
                "Ward and centroid linkage take means, so they can't go with `Metric = manhattan`. Choose `Linkage = average`."),
            (Matrix is not null && (Metric != Metric.Euclidean || Standardize || ColumnWeights is not null || Save is not null),
                "A matrix has no features. Leave out `Metric`, `Standardize`, `ColumnWeights` and `Save`."));
    }
}

/// <summary>A tree and its cut.</summary>
[Stored("DistributedMining.HierarchyResult,DistributedMining.Contracts")]
public sealed record HierarchyResult : ClusteringResult
{
    internal HierarchyResult()
    {
    }

    /// <summary>The heights of the last five merges, the last first; similarities for a matrix of those.</summary>
    public IReadOnlyList<double> TopHeights =>
        [.. Tree.Merges.TakeLast(5).Reverse().Select(merge => Tree.Leaves.Similarity - merge.Height ?? merge.Height)];

    /// <summary>Whether the leaves are the rows themselves, and not micro-clusters.</summary>
    [Stored("Exact")]
    public bool Exact { get; internal init; }

    /// <summary>The number of leaves.</summary>
    public int Leaves => Tree.LeafCount;

    /// <summary>The whole tree. For similarities, a height is 1, or the largest of them if greater, less the similarity.</summary>
    [Stored("Tree")]
    [JsonIgnore]
    public Dendrogram Tree { get; internal init; } = null!;

    /// <summary>Gives a new row the cluster of the nearest leaf. A tree from a matrix has none.</summary>
    [JsonIgnore]
    public ClusterModel? Model => Learnt;
}
