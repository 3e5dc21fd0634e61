using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What a stream is doing with its rows.</summary>
public enum StreamPhase
{
    /// <summary>It has had none.</summary>
    Empty = 0,

    /// <summary>It is gathering its first rows. Its clusters are provisional.</summary>
    Warmup = 1,

    /// <summary>It updates its clusters with each batch, and watches for changes.</summary>
    Tracking = 2,

    /// <summary>It is gathering rows after a change. Its clusters and its sample are still those from before.</summary>
    Refitting = 3,
}

/// <summary>The strongest sign of a change.</summary>
[Stored("ChangeKind")]
public enum ChangeKind
{
    /// <summary>A cluster's share of the rows.</summary>
    Weight = 0,

    /// <summary>Where rows lie about their cluster's centre, along one feature.</summary>
    Position = 1,

    /// <summary>More rows that fit no cluster.</summary>
    Likelihood = 2,

    /// <summary>A column's mean over the last 100 rows.</summary>
    Mean = 3,

    /// <summary>A column's standard deviation over the last 100 rows, or 0 for a value that is stuck.</summary>
    Spread = 4,

    /// <summary>One value far beyond a column's range.</summary>
    Range = 5,

    /// <summary>A column's share of NULLs in the last 100 rows.</summary>
    Nulls = 6,

    /// <summary>A value that a column of categories has not had.</summary>
    Category = 7,
}

/// <summary>A change in a stream's distribution.</summary>
/// <param name="Row">The rows that the stream had taken when it found the change.</param>
/// <param name="SinceRow">Roughly where the change began.</param>
/// <param name="Kind">Its strongest sign.</param>
/// <param name="Cluster">The cluster that showed it, or null for all together.</param>
/// <param name="Feature">The column that showed it; null for a weight or the likelihood.</param>
[Stored("StreamChange")]
public sealed record StreamChange(
    [Stored("Row")] long Row,
    [Stored("SinceRow")] long SinceRow,
    [Stored("Kind")] ChangeKind Kind,
    [Stored("Cluster")] int? Cluster,
    [Stored("Feature")] string? Feature)
{
    /// <summary>The value of the stream's time column in the last of those rows.</summary>
    [Stored("Time")]
    public object? Time { get; init; }

    /// <summary>
    /// What is usual: a column's mean, deviation, median or share of NULLs, or the share of the rows that showed a cluster's sign.
    /// </summary>
    [Stored("Before")]
    public object? Before { get; init; }

    /// <summary>The same now; for a range or a category, the value.</summary>
    [Stored("After")]
    public object? After { get; init; }

    /// <summary>What has changed, in words.</summary>
    [System.Text.Json.Serialization.JsonIgnore]
    public string Description => this switch
    {
        { Kind: ChangeKind.Weight } => FormattableString.Invariant($"the share of cluster {Cluster} is different"),
        { Kind: ChangeKind.Position, Cluster: null } => $"the clusters have moved or spread in {Feature}",
        { Kind: ChangeKind.Position } => FormattableString.Invariant($"cluster {Cluster} has moved or spread in {Feature}"),
        { Kind: ChangeKind.Mean } => $"the mean of {Feature} is {Shown(After)}, and usually {Shown(Before)}",
        { Kind: ChangeKind.Spread, After: 0.0 } => $"{Feature} is stuck at one value",
        { Kind: ChangeKind.Spread } => $"the deviation of {Feature} is {Shown(After)}, and usually {Shown(Before)}",
        { Kind: ChangeKind.Range } => $"{Feature} is {Shown(After)}, far beyond its range around {Shown(Before)}",
        { Kind: ChangeKind.Nulls, Before: double usual, After: double share } =>
            $"{Feature} is NULL in {Display.Percent(share)} of the rows, and usually in {Display.Percent(usual)}",
        { Kind: ChangeKind.Category } => $"{Feature} has the new value '{After}'",
        _ => "more rows fit no cluster",
    };

    private static string Shown(object? value) => value is double number ? Display.Number(number) : "";
}

/// <summary>The mean of the stream, estimated from its last window. Each list has a value for each of <paramref name="Names"/>.</summary>
/// <param name="Names">The features, or the expression.</param>
/// <param name="Mean">The window's mean in each cluster, weighted by the cluster's share of the stream. NaN if no row has a value.</param>
/// <param name="StandardError">Of <paramref name="Mean"/>. NaN if fewer than two rows have a value.</param>
/// <param name="PlainMean">The window's ordinary mean.</param>
/// <param name="PlainStandardError">Of <paramref name="PlainMean"/>.</param>
/// <param name="WindowRows">The rows in the window.</param>
/// <param name="Stratified">False while there are no settled clusters, when <paramref name="Mean"/> is the plain mean.</param>
public sealed record StreamEstimate(
    IReadOnlyList<string> Names,
    IReadOnlyList<double> Mean,
    IReadOnlyList<double> StandardError,
    IReadOnlyList<double> PlainMean,
    IReadOnlyList<double> PlainStandardError,
    int WindowRows,
    bool Stratified);

/// <summary>A stream at one moment.</summary>
public sealed record StreamSnapshot
{
    internal StreamSnapshot()
    {
    }

    /// <summary>The rows that it has taken.</summary>
    public long RowCount { get; internal init; }

    /// <summary>What it is doing with them.</summary>
    public StreamPhase Phase { get; internal init; }

    /// <summary>The columns that it clusters. The first feed settles them.</summary>
    public IReadOnlyList<string> Features { get; internal init; } = [];

    /// <summary>The names of a centre's coordinates, if some features are not numbers.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<string>? Coordinates { get; internal init; }

    /// <summary>Each cluster's share. There are fewer than k only if the warm-up had too few distinct rows.</summary>
    public IReadOnlyList<double> Weights { get; internal init; } = [];

    /// <summary>Each cluster's centre, or its rates.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Means { get; internal init; } = [];

    /// <summary>Null before the first row.</summary>
    public Covariances? Covariances { get; internal init; }

    /// <summary>Null before the first row.</summary>
    public StreamEstimate? Estimate { get; internal init; }

    /// <summary>The latest 1,000 changes, oldest first.</summary>
    public IReadOnlyList<StreamChange> Changes { get; internal init; } = [];

    /// <summary>All the changes so far.</summary>
    public long ChangeCount { get; internal init; }

    /// <summary>The rows that lay so far from every cluster that the clusters did not learn from them.</summary>
    public long OutlierCount { get; internal init; }

    /// <summary>The clusters as a model for new rows; null before the first row.</summary>
    [JsonIgnore]
    public StreamModel? Model { get; internal init; }
}
