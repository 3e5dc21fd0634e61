using System.Runtime.CompilerServices;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Exact search among TF-IDF vectors of unit length, by an inverted index. A row with no word is unlike every other.</summary>
internal static class SparseSearch
{
    // The weights are float32, so equal texts have a cosine this near to 1.
    private const double Rounding = 1e-6;

    /// <param name="index">For each word, the rows that have it.</param>
    /// <param name="rows">How many rows it covers.</param>
    /// <param name="firstRow">The position of the first.</param>
    /// <param name="queries">Over the same words.</param>
    /// <param name="metric">Any but Manhattan.</param>
    /// <param name="heaps">Gets the rows.</param>
    /// <param name="cancellation">Stops it.</param>
    [MethodImpl(Lanes.Hot)]
    public static void Run(
        TermVectors index, int rows, long firstRow, TermVectors queries, NeighborMetric metric, NeighborHeaps heaps,
        CancellationToken cancellation)
    {
        double[] cosines = new double[rows];
        for (int query = 0; query < queries.Count; query++)
        {
            cancellation.ThrowIfCancellationRequested();
            Array.Clear(cosines);
            for (int entry = queries.Starts[query]; entry < queries.Starts[query + 1]; entry++)
            {
                ReadOnlySpan<int> having = index.WordsOf(queries.Words[entry]);
                ReadOnlySpan<float> weights = index.WeightsOf(queries.Words[entry]);
                double own = queries.Weights[entry];
                for (int i = 0; i < having.Length; i++)
                {
                    cosines[having[i]] += own * weights[i];
                }
            }

            double least = double.NegativeInfinity;
            for (int row = 0; row < rows; row++)
            {
                if (cosines[row] > least)
                {
                    double gap = cosines[row] > 1 - Rounding ? 0 : 1 - cosines[row];
                    double distance = metric == NeighborMetric.Cosine ? gap : metric == NeighborMetric.Dot ? gap - 1 : Math.Sqrt(2 * gap);

                    // A later row that is no more alike than one which was too far can't be kept either.
                    least = heaps.Offer(query, distance, firstRow + row) <= distance ? cosines[row] : least;
                }
            }
        }
    }
}
