using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Numbers for clusters that don't depend on the path by which they were found.</summary>
internal static class ClusterOrder
{
    /// <summary>By falling weight, and then by the centres' coordinates.</summary>
    public static int[] LargestFirst(double[] weights, Matrix centers) => [.. Enumerable.Range(0, weights.Length)
        .OrderByDescending(cluster => weights[cluster])
        .ThenBy(cluster => cluster, Comparer<int>.Create((a, b) => centers[a].SequenceCompareTo(centers[b])))];
}
