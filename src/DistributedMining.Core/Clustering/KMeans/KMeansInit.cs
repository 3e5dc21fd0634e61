using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>How k-means chooses its first centres.</summary>
[Stored("KMeansInit")]
public enum KMeansInit
{
    /// <summary>
    /// Searches a weighted sample for the best centres, moving those that are least useful to where the error is largest.
    /// </summary>
    Auto = 0,

    /// <summary>Greedy k-means++ on a weighted sample.</summary>
    KMeansPlusPlus = 1,

    /// <summary>Rows drawn at random.</summary>
    Random = 2,

    /// <summary>A random row, and then each time the row that is farthest from those chosen.</summary>
    Farthest = 3,

    /// <summary>The clusters of Ward's tree on a sample.</summary>
    Ward = 4,
}
