using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Weighted sums by cluster and feature, followed by as many cells for the weights of the gaps.</summary>
internal static class GappedSums
{
    // The weight present is a difference of two sums, so less than this share of them is rounding.
    private const double MinPresentShare = 1e-12;

    [MethodImpl(Lanes.Inline)]
    public static void Add(Span<double> sums, int cells, int cluster, ReadOnlySpan<double> row, double weight, bool hasGaps)
    {
        int first = cluster * row.Length;
        if (!hasGaps)
        {
            VectorMath.AddScaled(sums[first..], row, weight);
            return;
        }

        for (int j = 0; j < row.Length; j++)
        {
            sums[first + j + (double.IsNaN(row[j]) ? cells : 0)] += double.IsNaN(row[j]) ? weight : weight * row[j];
        }
    }

    /// <summary>Writes the means, given each cluster's whole weight. A cell that no value reached is left as it is.</summary>
    public static void Means(ReadOnlySpan<double> sums, ReadOnlySpan<double> weights, Span<double> means)
    {
        for (int cell = 0; cell < means.Length; cell++)
        {
            double weight = weights[cell / (means.Length / weights.Length)], present = weight - sums[means.Length + cell];
            means[cell] = present > MinPresentShare * weight ? sums[cell] / present : means[cell];
        }
    }
}
