using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Moves each row uphill in density. The peaks are the clusters.</summary>
[Stored("DistributedMining.MeanShiftOptions,DistributedMining.Contracts")]
public sealed record MeanShiftOptions : ClusteringOptions<MeanShiftResult>
{
    /// <summary>
    /// The kernel's radius, in deviations if the features are standardised. By default it comes from the neighbours' distances.
    /// </summary>
    [Stored("Bandwidth")]
    public double? Bandwidth { get; init; }

    /// <summary>The neighbours' weights in a step. The default is flat.</summary>
    [Stored("Kernel")]
    public ShiftKernel Kernel { get; init; }

    /// <summary>Gives each row a bandwidth of its own: the distance to its neighbour of this rank.</summary>
    [Stored("Adaptive")]
    public int? Adaptive { get; init; }

    /// <summary>Whether the rows themselves move in each round.</summary>
    [Stored("Blurring")]
    public bool Blurring { get; init; }

    /// <summary>The rows of a cluster that weighs less get -1. The default is 0.</summary>
    [Stored("MinSize")]
    public long MinSize { get; init; }

    /// <summary>The most iterations for one seed. The default is 300.</summary>
    [Stored("MaxIterations")]
    public int MaxIterations { get; init; } = 300;

    internal override FeatureChoice Features => base.Features with { WeighsColumns = false };

    internal override void Validate()
    {
        base.Validate();
        UsageRules.Check(
            (Bandwidth is not (null or (>= 1e-140 and <= 1e140)), "`Bandwidth` takes a positive distance, from 1e-140 to 1e140."),
            (Adaptive < 1, "`Adaptive` takes the rank of a neighbour, such as 50."),
            (Adaptive is not null
                && (Bandwidth is not null || Blurring), "`Adaptive` sets the bandwidths. Leave out `Bandwidth` and `Blurring`."),
            (MinSize < 0, "`MinSize` takes 0 or more."),
            (MaxIterations < 1, $"`MaxIterations` takes at least 1, not {MaxIterations}."),
            (Missing == MissingValues.Pairwise, "Mean shift needs every feature. Choose `Missing = drop` or mean."));
    }
}

/// <summary>The modes that mean shift found.</summary>
[Stored("DistributedMining.MeanShiftResult,DistributedMining.Contracts")]
public sealed record MeanShiftResult : ClusteringResult
{
    internal MeanShiftResult()
    {
    }

    /// <summary>The bandwidth; the median, if adaptive.</summary>
    [Stored("Bandwidth")]
    public double Bandwidth { get; internal init; }

    /// <summary>In the source's units.</summary>
    [Stored("Modes")]
    public IReadOnlyList<double[]> Modes { get; internal init; } = [];

    /// <summary>The rows whose clusters were too small.</summary>
    public long Noise => RowCount - Sizes.Sum();

    /// <summary>The rows that climbed. Any others take the cluster of the nearest of them.</summary>
    [Stored("Seeds")]
    public int Seeds { get; internal init; }

    /// <summary>The iterations of the slowest seed.</summary>
    [Stored("Iterations")]
    public int Iterations { get; internal init; }

    /// <summary>Whether every seed converged.</summary>
    [Stored("Converged")]
    public bool Converged { get; internal init; }

    /// <summary>Gives a new row the cluster of the nearest seed.</summary>
    [JsonIgnore]
    public ClusterModel Model => Learnt!;
}
