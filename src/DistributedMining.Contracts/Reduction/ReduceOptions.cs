using System.Text.Json.Serialization;
using DistributedMining.Contracts.Features;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How dimensions are reduced.</summary>
[Stored("ReductionMethod")]
public enum ReductionMethod
{
    /// <summary>Principal components: the directions of greatest variance.</summary>
    Pca = 0,

    /// <summary>UMAP: a map in which near rows stay near.</summary>
    Umap = 1,
}

/// <summary>Gives each row a few coordinates. Per-row output adds <c>_x0</c>, <c>_x1</c> and so on.</summary>
[Stored("DistributedMining.ReduceOptions,DistributedMining.Contracts")]
public sealed record ReduceOptions : FeatureOptions<ReduceResult>
{
    internal const int UsualNeighbors = 15;

    private const int MaxComponents = 1024, MaxUmapDimensions = 100, MaxUmapNeighbors = 500;

    /// <summary>The method. The default is PCA.</summary>
    [Stored("Method")]
    public ReductionMethod Method { get; init; }

    /// <summary>How many coordinates each row gets. The default is 2.</summary>
    [Stored("Dimensions")]
    public int Dimensions { get; init; } = 2;

    /// <summary>
    /// For UMAP, the size of a row's neighbourhood, itself included: more keep more of the overall shape. The default is 15.
    /// </summary>
    [Stored("Neighbors")]
    public int? Neighbors { get; init; }

    /// <summary>The distance. The default is Euclidean.</summary>
    [Stored("Metric")]
    public Metric Metric { get; init; }

    /// <summary>
    /// The share of each row's true neighbours to find; 1 is exact. By default it is exact, but for many rows in many dimensions 0.85.
    /// </summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    /// <summary>Keeps the model in the store under this name.</summary>
    [Stored("Save")]
    [Flag(Value = "MODEL")]
    public string? Save { get; init; }

    /// <summary>Whether <see cref="Save"/> may replace a model of that name.</summary>
    [Stored("Replace")]
    public bool Replace { get; init; }

    internal override FeatureChoice Features => base.Features with { Metric = Metric };

    internal override bool Publishes => base.Publishes || Save is not null;

    internal override void Validate()
    {
        bool isPca = Method == ReductionMethod.Pca;
        int most = isPca ? MaxComponents : MaxUmapDimensions;
        GraphRules.Check(Features, Recall, takesWeights: isPca);
        UsageRules.Check(
            (!Enum.IsDefined(Method), "`Method` is pca or umap."),
            (Dimensions < 1 || Dimensions > most, $"`Dimensions` takes 1 to {most}, not {Dimensions}."),
            (Neighbors is < 2 or > MaxUmapNeighbors, $"`Neighbors` takes 2 to {MaxUmapNeighbors}, not {Neighbors}."),
            (isPca && (Neighbors is not null || Recall is not null || Metric == Metric.Manhattan),
                "`Neighbors`, `Recall` and `Metric = manhattan` go with `Method = umap`."),
            (Save is not null && Output?.As is { } name && Names.Fold(name) == Names.Fold(Save), "`Save` and `As` need different names."));
    }
}

/// <summary>A reduction of some rows.</summary>
[Stored("DistributedMining.ReduceResult,DistributedMining.Contracts")]
public sealed record ReduceResult : JobResult
{
    internal ReduceResult()
    {
    }

    /// <summary>The method.</summary>
    [Stored("Method")]
    public ReductionMethod Method { get; internal init; }

    /// <summary>How many coordinates each row got.</summary>
    [Stored("Dimensions")]
    public int Dimensions { get; internal init; }

    /// <summary>The feature columns.</summary>
    [Stored("Features")]
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>The rows that have a point.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>For PCA, the share of the variance along each component.</summary>
    [Stored("ExplainedVarianceRatio")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<double>? ExplainedVarianceRatio { get; internal init; }

    /// <summary>For PCA, each component as a unit vector over <see cref="Coordinates"/>, with its largest element positive.</summary>
    [Stored("Components")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<double[]>? Components { get; internal init; }

    /// <summary>For PCA, the names of the features' coordinates.</summary>
    [Stored("Coordinates")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<string>? Coordinates { get; internal init; }

    /// <summary>
    /// For UMAP, how truly a row's neighbours in the map are its neighbours among the features: 1 at best, 0.5 by chance.
    /// </summary>
    [Stored("Trustworthiness")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Trustworthiness { get; internal init; }

    /// <summary>Of <see cref="Trustworthiness"/>; 0 if it was measured on every row.</summary>
    [Stored("TrustworthinessStandardError")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? TrustworthinessStandardError { get; internal init; }

    /// <summary>For UMAP by an index, the share of the true neighbours that were found for a sample of the rows.</summary>
    [Stored("MeasuredRecall")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? MeasuredRecall { get; internal init; }

    /// <summary>The model, for new rows. UMAP's holds the rows' points, so beyond 250,000 values it is null unless it was saved.</summary>
    [Stored("Model")]
    [JsonIgnore]
    public ReductionModel? Model { get; internal init; }
}
