using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>
/// k-means++ (Arthur and Vassilvitskii, 2007): points drawn in proportion to their cost. It gives fewer than k only when every cost is 0.
/// </summary>
internal static class Seeding
{
    // In coordinates compared; about a second.
    private const double MaxGreedyWork = 6e9;

    public static int[] Choose(PointSample sample, Distance distance, int k, RandomChoices draws, CancellationToken cancellation)
    {
        int trials = 2 + (int)Math.Log(k);
        return (double)k * trials * sample.Count * (sample.Points.Dimension + 8) <= MaxGreedyWork
            ? Greedily(sample, distance, k, trials, draws, cancellation)
            : InBatches(sample, distance, k, draws, cancellation);
    }

    /// <summary>Takes the best of a few draws each time.</summary>
    [MethodImpl(Lanes.Hot)]
    private static int[] Greedily(
        PointSample sample, Distance distance, int k, int trials, RandomChoices draws, CancellationToken cancellation)
    {
        var columns = new PointColumns(sample.Points, distance);
        double[] weights = sample.Weights, totals = new double[sample.Count];
        double[] costs = new double[columns.Padded], tried = new double[columns.Padded], best = new double[columns.Padded];
        List<int> chosen = [draws.Distinct(weights, 1)[0]];
        columns.Costs(sample.Points[chosen[0]], costs);
        while (chosen.Count < k)
        {
            cancellation.ThrowIfCancellationRequested();
            double total = 0, least = double.PositiveInfinity;
            for (int i = 0; i < totals.Length; i++)
            {
                totals[i] = total += weights[i] * costs[i];
            }

            if (total == 0)
            {
                break;
            }

            chosen.Add(0);
            for (int trial = 0; trial < trials; trial++)
            {
                int candidate = draws.From(totals);
                columns.Costs(sample.Points[candidate], tried);
                for (int i = 0; i < totals.Length; i++)
                {
                    tried[i] = double.MinNative(tried[i], costs[i]);
                }

                double cost = VectorMath.Dot(weights, tried);
                if (cost < least)
                {
                    (least, chosen[^1], best, tried) = (cost, candidate, tried, best);
                }
            }

            (costs, best) = (best, costs);
        }

        return [.. chosen];
    }

    /// <summary>Draws a few percent more at a time, so that the product kernel does the work.</summary>
    private static int[] InBatches(PointSample sample, Distance distance, int k, RandomChoices draws, CancellationToken cancellation)
    {
        PointSet points = PointSet.Of(sample.Points);
        Float32Frame? frame = distance.HasGaps ? new Float32Frame(new double[points.Dimension], 1) : Float32Frame.Around(sample.Points);
        double[] shares = [.. Enumerable.Repeat(double.PositiveInfinity, sample.Count)];
        List<int> chosen = [];
        for (int[] batch = draws.Distinct(sample.Weights, 1); batch.Length > 0;)
        {
            chosen.AddRange(batch);
            var centers = new CenterSet(sample.Points.Take(batch), distance, frame);
            double[] costs = CostPass.OfPoints(points, centers, centers.Index.Nearest(points, cancellation));
            for (int i = 0; i < shares.Length; i++)
            {
                shares[i] = Math.Min(shares[i], sample.Weights[i] * costs[i]);
            }

            batch = draws.Distinct(shares, Math.Min(k - chosen.Count, 1 + Math.Min(chosen.Count / 8, (k - chosen.Count) / 4)));
        }

        return [.. chosen];
    }
}
