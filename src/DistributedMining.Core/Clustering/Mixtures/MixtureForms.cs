using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>The distribution of a mixture's components.</summary>
[Stored("MixtureFamily")]
public enum MixtureFamily
{
    /// <summary>Normal, for measurements.</summary>
    Gaussian = 0,

    /// <summary>An independent rate for each column, for counts.</summary>
    Poisson = 1,
}

/// <summary>The shapes that a Gaussian mixture's components may take.</summary>
[Stored("CovarianceForm")]
public enum CovarianceForm
{
    /// <summary>Each has a covariance matrix of its own.</summary>
    Full = 0,

    /// <summary>Each has a variance for each feature.</summary>
    Diagonal = 1,

    /// <summary>Each has one variance.</summary>
    Spherical = 2,

    /// <summary>All share one covariance matrix.</summary>
    Tied = 3,
}
