using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What every way of clustering takes. Its per-row output adds <c>_cluster</c>.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record ClusteringOptions<TResult> : FeatureOptions<TResult>
    where TResult : ClusteringResult
{
    private protected ClusteringOptions()
    {
    }

    /// <summary>Keeps the model in the store under this name.</summary>
    [Stored("Save")]
    [Flag(Value = "MODEL")]
    public string? Save { get; init; }

    /// <summary>Whether <see cref="Save"/> may replace a model of that name.</summary>
    [Stored("Replace")]
    public bool Replace { get; init; }

    internal override bool Publishes => base.Publishes || Save is not null;

    internal override void Validate() => UsageRules.Check(
        Features.HaversineRule,
        (Save is not null && Output?.As is { } name && Names.Fold(name) == Names.Fold(Save), "`Save` and `As` need different names."));
}

/// <summary>A way of clustering that can measure distance in several ways.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record MetricClusteringOptions<TResult> : ClusteringOptions<TResult>
    where TResult : ClusteringResult
{
    private protected MetricClusteringOptions()
    {
    }

    /// <summary>The distance. The default is Euclidean.</summary>
    [Stored("Metric")]
    public Metric Metric { get; init; }

    /// <summary>How much each feature column counts in a distance. The default is a gene table's <c>EWEIGHT</c> row, or else 1.</summary>
    [Stored("ColumnWeights")]
    public IReadOnlyList<double>? ColumnWeights { get; init; }

    internal override FeatureChoice Features => base.Features with { Metric = Metric, ColumnWeights = ColumnWeights };
}

/// <summary>What every way of clustering says. Lists are by cluster; unless a start was given, the largest cluster is 0.</summary>
public abstract record ClusteringResult : JobResult
{
    private protected ClusteringResult()
    {
    }

    /// <summary>The feature columns.</summary>
    [Stored("Features")]
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>The rows that were clustered.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>The number of clusters.</summary>
    public int K => Sizes.Count;

    /// <summary>The rows in each cluster.</summary>
    [Stored("Sizes")]
    public IReadOnlyList<long> Sizes { get; internal init; } = [];

    /// <summary>Their total weights, if the rows have weights.</summary>
    [Stored("WeightedSizes")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<double>? WeightedSizes { get; internal init; }

    /// <summary>
    /// For each cluster, the three features whose means lie farthest from those of all rows. Null beyond 250,000 clusters times
    /// features, and for a matrix.
    /// </summary>
    [Stored("Contrasts")]
    public IReadOnlyList<IReadOnlyList<FeatureContrast>>? Contrasts { get; internal init; }

    /// <summary>The names of a centre's coordinates, if some features are not numbers.</summary>
    [Stored("Coordinates")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<string>? Coordinates { get; internal init; }

    /// <summary>For each cluster, its usual categories, times and places, if the features have any.</summary>
    [Stored("Profiles")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<IReadOnlyList<UsualValue>>? Profiles { get; internal init; }

    /// <summary>For each cluster, the words that it has most of beside the other rows, if the features have text.</summary>
    [Stored("Words")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<IReadOnlyList<string>>? Words { get; internal init; }

    /// <summary>
    /// How much nearer rows are to their own cluster than to the next, from -1 to 1. Null for one cluster, or too many to sample.
    /// </summary>
    [Stored("Silhouette")]
    public double? Silhouette { get; internal init; }

    /// <summary>The standard error of <see cref="Silhouette"/>; 0 if it was measured on every row.</summary>
    [Stored("SilhouetteStandardError")]
    public double? SilhouetteStandardError { get; internal init; }

    /// <summary>How many rows it was measured on.</summary>
    [Stored("SilhouetteRows")]
    public int SilhouetteRows { get; internal init; }

    /// <summary>The adjusted Rand index against the labels, if any were named: 1 for the same clusters, about 0 for chance.</summary>
    [Stored("Ari")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Ari { get; internal init; }

    /// <summary>The mutual information with the labels over the mean of the two entropies, from 0 to 1.</summary>
    [Stored("Nmi")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Nmi { get; internal init; }

    [Stored("Learnt")]
    internal ClusterModel? Learnt { get; init; }

    /// <summary>The rounds of the fit that was kept, for methods that have any.</summary>
    [Stored("History")]
    internal FitRound[]? History { get; init; }
}
