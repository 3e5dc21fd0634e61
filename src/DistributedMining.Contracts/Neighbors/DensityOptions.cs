using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Estimates the density of the rows at each query or, without queries, at each row from the others.</summary>
[Stored("DistributedMining.DensityOptions,DistributedMining.Contracts")]
public sealed record DensityOptions : SearchOptions<DensityResult>
{
    /// <summary>The default is by kernel given a <see cref="Bandwidth"/> or a <see cref="Kernel"/>, and else by neighbours.</summary>
    [Stored("Estimator")]
    [Flag("method")]
    public DensityMethod? Estimator { get; init; }

    /// <summary>Which neighbour sets the ball's radius. The default is 10, or the last one if there are fewer.</summary>
    [Stored("K")]
    public int? K { get; init; }

    /// <summary>The kernel's size, in deviations if the features are standardised. The default is by Scott's rule.</summary>
    [Stored("Bandwidth")]
    public double? Bandwidth { get; init; }

    /// <summary>The kernel's shape. The default is Gaussian.</summary>
    [Stored("Kernel")]
    public DensityKernel? Kernel { get; init; }

    /// <summary>Whether to add <c>_log_density</c>, the natural logarithm, which stays in range in many dimensions.</summary>
    [Stored("Log")]
    public bool Log { get; init; }

    internal bool IsByKernel => Estimator is null ? Bandwidth is not null || Kernel is not null : Estimator == DensityMethod.Kernel;

    internal override void Validate()
    {
        UsageRules.Check(
            CountRule(K),
            (!Enum.IsDefined(Estimator ?? default) || !Enum.IsDefined(Kernel ?? default), "There is no such estimator or kernel."),
            (Bandwidth is not (null or (>= 1e-140 and <= 1e140)), "`Bandwidth` takes a number above 0, from 1e-140 to 1e140."),
            (!IsByKernel && (Bandwidth is not null || Kernel is not null), "`Bandwidth` and `Kernel` go with `Estimator = kernel`."),
            (IsByKernel && (K is not null || ChosenMethod != SearchMethod.Exact), "`K` and `Recall` go with `Estimator = knn`."),
            (Metric != NeighborMetric.Euclidean && (IsByKernel || Metric != NeighborMetric.Manhattan),
                "A density needs volumes: choose `Metric = euclidean`, or manhattan with `Estimator = knn`."),
            (Missing == MissingValues.Pairwise, "A density needs whole points. Choose `Missing = drop` or mean."));
        base.Validate();
    }
}

/// <summary>The queries are in <see cref="JobResult.Output"/>, with <c>_density</c> in the source's units.</summary>
[Stored("DistributedMining.DensityResult,DistributedMining.Contracts")]
public sealed record DensityResult : SearchResult
{
    internal DensityResult()
    {
    }

    /// <summary>The estimator.</summary>
    [Stored("Method")]
    public DensityMethod Method { get; internal init; }

    /// <summary>The queries that got a density.</summary>
    [Stored("QueryCount")]
    public long QueryCount { get; internal init; }

    /// <summary>The neighbour that set the radius.</summary>
    [Stored("K")]
    public int? K { get; internal init; }

    /// <summary>The kernel.</summary>
    [Stored("Kernel")]
    public DensityKernel? Kernel { get; internal init; }

    /// <summary>The kernel's size.</summary>
    [Stored("Bandwidth")]
    public double? Bandwidth { get; internal init; }
}
