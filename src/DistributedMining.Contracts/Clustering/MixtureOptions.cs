using System.Text.Json.Serialization;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>Fits a mixture of k distributions by expectation-maximisation. Its output also has <c>_probability</c>.</summary>
[Stored("DistributedMining.MixtureOptions,DistributedMining.Contracts")]
public sealed record MixtureOptions : ClusteringOptions<MixtureResult>
{
    /// <summary>The number of components. It may be left 0 when a start is given.</summary>
    [Stored("K")]
    public int K { get; init; }

    /// <summary>Tries every number from <see cref="K"/> to this one, and keeps that with the least BIC.</summary>
    [Stored("MaxK")]
    [Flag("k")]
    public int? MaxK { get; init; }

    /// <summary>The components' distribution. The default is Gaussian.</summary>
    [Stored("Family")]
    public MixtureFamily Family { get; init; }

    /// <summary>The components' shapes. The default is a full matrix for each.</summary>
    [Stored("Covariance")]
    public CovarianceForm Covariance { get; init; }

    /// <summary>The first means, in the source's units. They start with equal weights and identity covariances.</summary>
    [Stored("InitialMeans")]
    public IReadOnlyList<double[]>? InitialMeans { get; init; }

    /// <summary>The first means as a table: the features' columns by name, or else its numeric ones in order.</summary>
    [Stored("InitialTable")]
    [Flag("init", Value = "FILE")]
    public Dataset? InitialTable { get; init; }

    /// <summary>Added to every variance. The default is 1e-6.</summary>
    [Stored("Ridge")]
    public double Ridge { get; init; } = 1e-6;

    /// <summary>How many runs to keep the best of. The default is 1.</summary>
    [Stored("Restarts")]
    public int Restarts { get; init; } = 1;

    /// <summary>The most rounds over all the rows. The default is 500.</summary>
    [Stored("MaxIterations")]
    public int MaxIterations { get; init; } = 500;

    /// <summary>Stops when the mean log-likelihood changes by less than this. The default is 1e-6.</summary>
    [Stored("Tolerance")]
    public double Tolerance { get; init; } = 1e-6;

    /// <summary>Whether the output has every component's probability, as <c>_p0</c>, <c>_p1</c> and so on.</summary>
    [Stored("Probabilities")]
    public bool Probabilities { get; init; }

    internal override FeatureChoice Features => base.Features with { WeighsColumns = false };

    internal override void Validate()
    {
        base.Validate();
        RoundRules.Check(K, MaxK, InitialMeans is not null || InitialTable is not null, Restarts, MaxIterations, Tolerance);
        UsageRules.Check(
            (InitialMeans is not null && InitialTable is not null, "Give the first means in one way only."),
            (Ridge is not (>= 0 and < 1e200), "`Ridge` takes 0 or more, such as 1e-6."),
            (Missing == MissingValues.Pairwise, "A mixture needs every feature. Choose `Missing = drop` or mean."),
            (Family == MixtureFamily.Poisson && (Standardize || Covariance is CovarianceForm.Tied or CovarianceForm.Spherical),
                "A Poisson mixture takes counts as they are, with a rate for each column. Leave out `Standardize` and `Covariance`."));
    }
}

/// <summary>One of the numbers of components that were tried.</summary>
/// <param name="K">The number.</param>
/// <param name="MeanLogLikelihood">Its fit.</param>
/// <param name="Bic">Its fit, less what its parameters cost; less is better.</param>
/// <param name="Silhouette">Its silhouette.</param>
/// <param name="Collapsed">How many of its components collapsed. Such a fit is chosen only if all are.</param>
[Stored("MixtureCandidate")]
public sealed record MixtureCandidate(
    [Stored("K")] int K,
    [Stored("MeanLogLikelihood")] double MeanLogLikelihood,
    [Stored("Bic")] double Bic,
    [Stored("Silhouette")] double? Silhouette,
    [Stored("Collapsed")] int Collapsed);

/// <summary>A fitted mixture, in the source's units.</summary>
[Stored("DistributedMining.MixtureResult,DistributedMining.Contracts")]
public sealed record MixtureResult : ClusteringResult
{
    internal MixtureResult()
    {
    }

    /// <summary>The components' shares, which add up to 1.</summary>
    [Stored("Weights")]
    public IReadOnlyList<double> Weights { get; internal init; } = [];

    /// <summary>Their means, or their rates.</summary>
    [Stored("Means")]
    public IReadOnlyList<double[]> Means { get; internal init; } = [];

    /// <summary>Their covariances. Those of a Poisson mixture are diagonal, as are spherical ones of standardised features.</summary>
    [Stored("Covariances")]
    public Covariances Covariances { get; internal init; } = null!;

    /// <summary>The natural logarithm of the density, averaged over the rows by their weights.</summary>
    [Stored("MeanLogLikelihood")]
    public double MeanLogLikelihood { get; internal init; }

    /// <summary>-2·log-likelihood + parameters·ln(rows).</summary>
    [Stored("Bic")]
    public double Bic { get; internal init; }

    /// <summary>The rounds over all the rows.</summary>
    [Stored("Iterations")]
    public int Iterations { get; internal init; }

    /// <summary>Whether the last round changed the fit by less than the tolerance.</summary>
    [Stored("Converged")]
    public bool Converged { get; internal init; }

    /// <summary>The runs that were made.</summary>
    [Stored("Restarts")]
    public int Restarts { get; internal init; }

    /// <summary>How many of them ended within 0.0001 of this mean log-likelihood.</summary>
    [Stored("BestFound")]
    public int BestFound { get; internal init; }

    /// <summary>The components that have only the ridge as their variance in some direction, or no rows.</summary>
    [Stored("Collapsed")]
    public IReadOnlyList<int> Collapsed { get; internal init; } = [];

    /// <summary>The scores of each k, if a range was tried.</summary>
    [Stored("Candidates")]
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public IReadOnlyList<MixtureCandidate>? Candidates { get; internal init; }

    /// <summary>Gives a new row its most probable component.</summary>
    [JsonIgnore]
    public ClusterModel Model => Learnt!;
}
