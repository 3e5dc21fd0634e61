using System.Runtime.CompilerServices;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>UMAP's graph (McInnes, Healy and Melville, 2018): how surely each point is a neighbour of another, either way round.</summary>
/// <param name="Starts">Where each point's links start, and the last one's end.</param>
/// <param name="Others">By link, rising for each point.</param>
/// <param name="Weights">By link, up to 1.</param>
internal sealed record FuzzyGraph(int[] Starts, int[] Others, float[] Weights)
{
    private const int Bisections = 14;

    // The least bandwidth, as a share of the mean distance.
    private const double MinBandwidth = 1e-3;

    public int Count => Starts.Length - 1;

    /// <summary>The nearest distinct neighbour counts 1, and the others so that all add up to log2 of their number plus one.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void Memberships(ReadOnlySpan<Neighbor> neighbors, Span<float> weights)
    {
        (double nearest, double mean) = (0, 0);
        foreach (Neighbor neighbor in neighbors)
        {
            (nearest, mean) = (nearest > 0 ? nearest : neighbor.Distance, mean + (neighbor.Distance / neighbors.Length));
        }

        (double low, double high, double target) = (MinBandwidth * mean, neighbors.Length * mean, Math.Log2(neighbors.Length + 1));
        for (int step = 0; step < Bisections; step++)
        {
            (double bandwidth, double sum) = (Math.Sqrt(low) * Math.Sqrt(high), 0);
            for (int i = 0; i < neighbors.Length; i++)
            {
                sum += weights[i] = neighbors[i].Distance <= nearest ? 1 : (float)Math.Exp((nearest - neighbors[i].Distance) / bandwidth);
            }

            (low, high) = sum > target ? (low, bandwidth) : (bandwidth, high);
        }
    }

    /// <param name="k">How many neighbours each point has.</param>
    /// <param name="others">Those of each point in turn.</param>
    /// <param name="weights">Their <see cref="Memberships"/>.</param>
    [MethodImpl(Lanes.Hot)]
    public static FuzzyGraph Symmetrize(int k, int[] others, float[] weights)
    {
        int count = others.Length / k, length = 0;
        var directed = new TermVectors([.. Enumerable.Range(0, count + 1).Select(point => point * k)], others, weights);
        TermVectors backward = directed.Transpose(count);
        var graph = new FuzzyGraph(new int[count + 1], new int[2 * others.Length], new float[2 * others.Length]);
        for (int point = 0; point < count; graph.Starts[++point] = length)
        {
            others.AsSpan(point * k, k).Sort(weights.AsSpan(point * k, k));
            for (int i = point * k, j = backward.Starts[point], end = backward.Starts[point + 1]; i < (point + 1) * k || j < end; length++)
            {
                (int own, int theirs) = (i < (point + 1) * k ? others[i] : int.MaxValue, j < end ? backward.Words[j] : int.MaxValue);
                (float a, float b) = (own <= theirs ? weights[i++] : 0, theirs <= own ? backward.Weights[j++] : 0);
                (graph.Others[length], graph.Weights[length]) = (Math.Min(own, theirs), a + b - (a * b));
            }
        }

        return graph;
    }
}
