using System.Text.Json.Serialization;
using DistributedMining.Contracts.Features;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How odd a row is judged to be.</summary>
[Stored("OutlierMethod")]
public enum OutlierMethod
{
    /// <summary>The distance to its k-th nearest other row.</summary>
    Knn = 0,

    /// <summary>The local outlier factor: how much denser its neighbours' surroundings are than its own.</summary>
    Lof = 1,
}

/// <summary>Finds the oddest rows. Per-row output adds <c>_score</c>, <c>_outlier</c> and, for the outliers, <c>_reason</c>.</summary>
[Stored("DistributedMining.OutliersOptions,DistributedMining.Contracts")]
public sealed record OutliersOptions : FeatureOptions<OutliersResult>
{
    /// <summary>The score. The default is knn, the distance to the k-th neighbour; lof allows for regions of different density.</summary>
    [Stored("Method")]
    public OutlierMethod Method { get; init; }

    /// <summary>How many neighbours a row is compared with. The default is 20.</summary>
    [Stored("K")]
    public int K { get; init; } = 20;

    /// <summary>How many rows to mark, in place of <see cref="Fraction"/>.</summary>
    [Stored("N")]
    public long? N { get; init; }

    /// <summary>The share of the rows to mark. The default is 1%.</summary>
    [Stored("Fraction")]
    [Share]
    public double? Fraction { get; init; }

    /// <summary>The distance. The default is Euclidean.</summary>
    [Stored("Metric")]
    public Metric Metric { get; init; }

    /// <summary>
    /// The share of each row's true neighbours to find; 1 is exact. By default it is exact, but for many rows in many dimensions 0.99.
    /// </summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    internal override FeatureChoice Features => base.Features with { Metric = Metric };

    internal override void Validate()
    {
        GraphRules.Check(Features, Recall);
        UsageRules.Check(
            (!Enum.IsDefined(Method), "`Method` is knn or lof."),
            (K is < 1 or > GraphRules.MaxNeighbors, $"`K` takes 1 to {GraphRules.MaxNeighbors}, not {K}."),
            (N is not null && Fraction is not null, "Give either `N` or `Fraction`."),
            (N < 1, $"`N` takes at least 1, not {N}."),
            (Fraction is not (null or (> 0 and <= 1)), "`Fraction` takes a share above 0, such as 0.01 or 1%."));
    }
}

/// <summary>One of the oddest rows.</summary>
/// <param name="Id">Its id, or its number.</param>
/// <param name="Score">Higher is odder.</param>
/// <param name="Reason">The columns in which it differs most from its neighbours.</param>
[Stored("Outlier")]
public sealed record Outlier([Stored("Id")] object? Id, [Stored("Score")] double Score, [Stored("Reason")] string Reason);

/// <summary>The oddest rows.</summary>
[Stored("DistributedMining.OutliersResult,DistributedMining.Contracts")]
public sealed record OutliersResult : JobResult
{
    internal OutliersResult()
    {
    }

    /// <summary>The score.</summary>
    [Stored("Method")]
    public OutlierMethod Method { get; internal init; }

    /// <summary>How many neighbours each row was compared with.</summary>
    [Stored("K")]
    public int K { get; internal init; }

    /// <summary>The feature columns.</summary>
    [Stored("Features")]
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>The rows that have a point.</summary>
    [Stored("RowCount")]
    public long RowCount { get; internal init; }

    /// <summary>How many rows were marked. Of rows with equal scores, the earlier are.</summary>
    [Stored("Outliers")]
    public long Outliers { get; internal init; }

    /// <summary>The least score among them.</summary>
    [Stored("Threshold")]
    public double Threshold { get; internal init; }

    /// <summary>Up to 20 of them, the oddest first.</summary>
    [Stored("Oddest")]
    public IReadOnlyList<Outlier> Oddest { get; internal init; } = [];

    /// <summary>Whether every row's true neighbours were found.</summary>
    public bool Exact => MeasuredRecall is null;

    /// <summary>Otherwise, the share of them that were found for a sample of the rows.</summary>
    [Stored("MeasuredRecall")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? MeasuredRecall { get; internal init; }
}
