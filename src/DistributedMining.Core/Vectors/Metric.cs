using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How the distance between two rows is measured.</summary>
[Stored("Metric")]
public enum Metric
{
    /// <summary>The straight line.</summary>
    Euclidean = 0,

    /// <summary>1 minus the cosine of the angle. A row of zeros is at distance 1 from every row.</summary>
    Cosine = 1,

    /// <summary>1 minus Pearson's correlation. A constant row is at distance 1 from every row.</summary>
    Correlation = 2,

    /// <summary>The sum of the absolute differences.</summary>
    Manhattan = 3,

    /// <summary>Kilometres on the Earth, between features that are a latitude and a longitude in degrees.</summary>
    Haversine = 4,
}
