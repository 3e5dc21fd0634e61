using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>What makes one row near another.</summary>
[Stored("NeighborMetric")]
public enum NeighborMetric
{
    /// <summary>The straight line.</summary>
    Euclidean = 0,

    /// <summary>1 minus the cosine of the angle. A row of zeros is at distance 1 from every row.</summary>
    Cosine = 1,

    /// <summary>The sum of the absolute differences.</summary>
    Manhattan = 2,

    /// <summary>The dot product, negated so that less is nearer.</summary>
    Dot = 3,

    /// <summary>Kilometres along the great circle, between features that are a latitude and a longitude in degrees.</summary>
    Haversine = 4,
}

/// <summary>How neighbours are found. The distances given are exact under every method.</summary>
[Stored("SearchMethod")]
public enum SearchMethod
{
    /// <summary>The true neighbours.</summary>
    Exact = 0,

    /// <summary>Looks in the nearest k-means cells, whose rows are stored in codes of 4 bits.</summary>
    Ivf = 1,

    /// <summary>Looks among the rows that lie on the same sides of random hyperplanes.</summary>
    Simhash = 2,

    /// <summary>Follows the links between near rows, from the nearest k-means cells.</summary>
    Graph = 3,
}

/// <summary>How much a neighbour at the distance d counts. Under the last two, neighbours at distance 0 decide alone.</summary>
[Stored("Vote")]
public enum Vote
{
    /// <summary>1.</summary>
    Uniform = 0,

    /// <summary>1/d.</summary>
    Distance = 1,

    /// <summary>1/d².</summary>
    Shepard = 2,
}

/// <summary>How a density is estimated.</summary>
[Stored("DensityMethod")]
public enum DensityMethod
{
    /// <summary>From the volume of the ball that reaches the k-th neighbour.</summary>
    Knn = 0,

    /// <summary>As the mean of a kernel around each row.</summary>
    Kernel = 1,
}

/// <summary>The shape that each row adds to a density, for the bandwidth h. Each is scaled to integrate to 1.</summary>
[Stored("DensityKernel")]
public enum DensityKernel
{
    /// <summary>exp(-d²/2h²).</summary>
    Gaussian = 0,

    /// <summary>1 within the distance h.</summary>
    Flat = 1,

    /// <summary>1 - d²/h² within the distance h.</summary>
    Epanechnikov = 2,
}
