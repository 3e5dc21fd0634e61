using System.Text.Json.Serialization;
using DistributedMining.Contracts.Features;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A way of clustering that finds dense regions of any shape, and leaves the other rows as noise, with the cluster -1.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record DensityClusteringOptions<TResult> : MetricClusteringOptions<TResult>
    where TResult : DensityClusteringResult
{
    private protected DensityClusteringOptions()
    {
    }

    /// <summary>
    /// The share of each row's true neighbours to find; 1 is exact. By default it is exact, but for many rows in many dimensions 0.99.
    /// </summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    internal override void Validate()
    {
        base.Validate();
        GraphRules.Check(Features, Recall);
    }

    private protected static (bool, string) SamplesRule(int samples) =>
        (samples is < 1 or > GraphRules.MaxNeighbors, $"`MinSamples` takes 1 to {GraphRules.MaxNeighbors}, not {samples}.");
}

/// <summary>
/// Finds clusters of any shape and of varied density (HDBSCAN). Per-row output adds <c>_cluster</c> and <c>_probability</c>.
/// </summary>
[Stored("DistributedMining.HdbscanOptions,DistributedMining.Contracts")]
public sealed record HdbscanOptions : DensityClusteringOptions<HdbscanResult>
{
    /// <summary>The least rows in a cluster. The default is 5.</summary>
    [Stored("MinSize")]
    public int MinSize { get; init; } = 5;

    /// <summary>
    /// The neighbours, with the row itself, by which density is judged: more give more noise. The default is <see cref="MinSize"/>.
    /// </summary>
    [Stored("MinSamples")]
    public int? MinSamples { get; init; }

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check((MinSize < 2, $"`MinSize` takes at least 2, not {MinSize}."), SamplesRule(MinSamples ?? MinSize));
    }
}

/// <summary>Finds clusters of any shape above one density (DBSCAN). Per-row output adds <c>_cluster</c> and <c>_core</c>.</summary>
[Stored("DistributedMining.DbscanOptions,DistributedMining.Contracts")]
public sealed record DbscanOptions : DensityClusteringOptions<DbscanResult>
{
    /// <summary>
    /// The distance within which rows are neighbours. By default it is guessed from the knee of the rows' core distances.
    /// </summary>
    [Stored("Radius")]
    public double? Radius { get; init; }

    /// <summary>A core row has at least so many rows within the radius, itself included. The default is 5.</summary>
    [Stored("MinSamples")]
    public int MinSamples { get; init; } = 5;

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(
            (Radius is not (null or (> 0 and <= Moments.Largest)), "`Radius` takes a distance above 0."), SamplesRule(MinSamples));
    }
}

/// <summary>Dense clusters, and the noise between them.</summary>
public abstract record DensityClusteringResult : ClusteringResult
{
    private protected DensityClusteringResult()
    {
    }

    /// <summary>The rows in no cluster.</summary>
    public long Noise => RowCount - Sizes.Sum();

    /// <summary>Whether every row's true neighbours were found.</summary>
    public bool Exact => MeasuredRecall is null;

    /// <summary>Otherwise, the share of them that were found for a sample of the rows.</summary>
    [Stored("MeasuredRecall")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? MeasuredRecall { get; internal init; }

    /// <summary>The model, for new rows. It holds the rows' points, so beyond 250,000 values it is null unless it was saved.</summary>
    [JsonIgnore]
    public ClusterModel? Model => Learnt;
}

/// <summary>HDBSCAN's clusters.</summary>
[Stored("DistributedMining.HdbscanResult,DistributedMining.Contracts")]
public sealed record HdbscanResult : DensityClusteringResult
{
    internal HdbscanResult()
    {
    }
}

/// <summary>DBSCAN's clusters.</summary>
[Stored("DistributedMining.DbscanResult,DistributedMining.Contracts")]
public sealed record DbscanResult : DensityClusteringResult
{
    internal DbscanResult()
    {
    }

    /// <summary>The radius that was given or guessed.</summary>
    [Stored("Radius")]
    public double Radius { get; internal init; }

    /// <summary>The rows that have enough others within it.</summary>
    [Stored("CoreRows")]
    public long CoreRows { get; internal init; }
}
