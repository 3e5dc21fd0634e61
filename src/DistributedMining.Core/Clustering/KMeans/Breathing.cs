using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>
/// Breathing k-means (Fritzke, 2020), which escapes local optima. A cycle adds centres where the cost is greatest, runs Lloyd's
/// algorithm, and merges the centres that cost least to merge. After a cycle that fails, the next adds fewer.
/// </summary>
internal sealed class Breathing(PointSample sample, PointTable table, RandomChoices draws, CancellationToken cancellation)
{
    // A cycle that gains less than this share of the cost has failed.
    private const double MinGain = 1e-4;

    // Ward's cost divides by weights, so an empty cluster gets this share of the heaviest.
    private const double MinWeightShare = 1e-9;

    // In coordinates compared; a few seconds.
    private const double MaxWork = 2e11;
    private static readonly Lloyd Rough = new(15, 1e-4), Fine = new(100, 1e-5), Final = new(100, 1e-7);
    private double work;

    /// <summary>The coordinates compared in one round, or their worth in time.</summary>
    public static double RoundWork(int points, int k, int dimension, Distance distance) =>
        (double)points * (k + 16) * (dimension + 8) * (distance.RanksAsEuclidean ? 1 : 30);

    public Start Improve(Matrix start)
    {
        Scored best = Score(Converge(Fine, start));
        List<FitRound> history = [.. best.Fit.History ?? []];
        int k = best.Fit.Centers.Count;
        for (int depth = Math.Min(k, Math.Max(6, k / 16)); depth > 0 && k > 1 && best.Cost > 0 && work < MaxWork;)
        {
            CenterFit full = Converge(Rough, best.Fit.Centers.Append(NewCenters(best, depth)));
            Scored next = Score(Converge(Fine, MergeDown(full, k)));
            depth = next.Cost < best.Cost * (1 - MinGain) ? depth : Math.Min(depth - 1, depth * 3 / 4);
            best = next.Cost < best.Cost * (1 - Tolerances.Tie) ? next : best;
            history.Add(new FitRound(best.Cost));
        }

        best = Score(Converge(Final, best.Fit.Centers));
        return new Start(best.Fit.Centers, best.Cost, FitRound.OfSearch(history));
    }

    private CenterFit Converge(Lloyd lloyd, Matrix centers)
    {
        double round = RoundWork(sample.Count, centers.Count, table.Dimension, table.Distance);
        CenterFit fit = (lloyd with { MaxIterations = (int)Math.Clamp(MaxWork / 8 / round, 2, lloyd.MaxIterations) }).Run(table, centers);
        work += (fit.Iterations + 2) * round;
        return fit;
    }

    private Scored Score(CenterFit fit)
    {
        PointSet points = PointSet.Of(sample.Points);
        int[] labels = fit.Set.Index.Nearest(points, cancellation);
        double[] costs = CostPass.OfPoints(points, fit.Set, labels);
        return new Scored(fit, labels, costs, VectorMath.Dot(costs, sample.Weights));
    }

    /// <summary>One badly served point from each of the costliest clusters.</summary>
    private Matrix NewCenters(Scored scored, int count)
    {
        ILookup<int, int> members = Enumerable.Range(0, sample.Count).ToLookup(point => scored.Labels[point]);
        IEnumerable<int> points = members
            .Select(cluster => (Points: cluster.ToArray(), Shares: cluster.Select(point => scored.Costs[point] * sample.Weights[point])
            .ToArray()))
            .OrderByDescending(cluster => cluster.Shares.Sum())
            .Take(count)
            .SelectMany(cluster => draws.Distinct(cluster.Shares, 1).Select(place => cluster.Points[place]));
        return table.Complete(sample.Points.Take([.. points]));
    }

    private Matrix MergeDown(CenterFit fit, int k)
    {
        double floor = MinWeightShare * fit.Weights.Max();
        Matrix merged = CentroidSpace.WardCenters(fit.Centers, [.. fit.Weights.Select(weight => Math.Max(weight, floor))], k, cancellation);
        for (int cluster = 0; cluster < merged.Count; cluster++)
        {
            table.Distance.Normalize(merged[cluster]);
        }

        return merged;
    }

    private sealed record Scored(CenterFit Fit, int[] Labels, double[] Costs, double Cost);
}
