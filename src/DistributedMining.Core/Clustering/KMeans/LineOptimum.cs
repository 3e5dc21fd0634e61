using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>
/// The best centres in one dimension, by dynamic programming (Wang and Song, 2011): clusters are runs, and the best cut only moves right.
/// </summary>
internal sealed class LineOptimum
{
    /// <summary>The most points times centres; each takes four bytes.</summary>
    public const int MaxCells = 8_000_000;

    // Running totals over the distinct values, about their median.
    private readonly List<(double Weight, double Sum, double Squares)> totals = [default];
    private readonly double middle;
    private double[] before = [], after = [];

    private LineOptimum(double[] values, double[] weights)
    {
        (values, weights) = ([.. values], [.. weights]);
        Array.Sort(values, weights);
        middle = values[values.Length / 2];
        for (int i = 0; i < values.Length; i++)
        {
            (double weight, double sum, double squares) = totals[^1];
            if (i > 0 && values[i] == values[i - 1])
            {
                totals.RemoveAt(totals.Count - 1);
            }

            double x = values[i] - middle;
            totals.Add((weight + weights[i], sum + (weights[i] * x), squares + (weights[i] * x * x)));
        }
    }

    public static Matrix Find(double[] values, double[] weights, int k) => new LineOptimum(values, weights).Solve(k);

    private Matrix Solve(int k)
    {
        int count = totals.Count - 1;
        k = Math.Min(k, count);
        int[][] cuts = new int[k][];
        (before, after) = ([0, .. Enumerable.Repeat(double.PositiveInfinity, count)], new double[count + 1]);
        for (int cluster = 0; cluster < k; cluster++)
        {
            cuts[cluster] = new int[count + 1];
            Fill(cuts[cluster], cluster + 1, count, cluster, cluster == 0 ? 0 : count - 1);
            (before, after) = (after, before);
        }

        var centers = new Matrix(k, 1);
        for (int cluster = k - 1, end = count; cluster >= 0; end = cuts[cluster--][end])
        {
            var (first, last) = (totals[cuts[cluster][end]], totals[end]);
            centers.Values[cluster] = middle + (last.Weight > first.Weight ? (last.Sum - first.Sum) / (last.Weight - first.Weight) : 0);
        }

        return centers;
    }

    /// <summary>Finds where the last cluster starts, for the ends from low to high, given that it starts from least to most.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Fill(int[] cuts, int low, int high, int least, int most)
    {
        if (low > high)
        {
            return;
        }

        int end = (low + high) / 2;
        (after[end], cuts[end]) = (double.PositiveInfinity, least);
        for (int start = least; start <= Math.Min(most, end - 1); start++)
        {
            double sum = totals[end].Sum - totals[start].Sum, weight = totals[end].Weight - totals[start].Weight;
            double cost = before[start] + (totals[end].Squares - totals[start].Squares - (sum * sum / weight));
            if (cost < after[end])
            {
                (after[end], cuts[end]) = (cost, start);
            }
        }

        Fill(cuts, low, end - 1, least, cuts[end]);
        Fill(cuts, end + 1, high, cuts[end], most);
    }
}
