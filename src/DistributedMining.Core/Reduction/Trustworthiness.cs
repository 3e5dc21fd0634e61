using System.Runtime.CompilerServices;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>
/// How truly a map's neighbours are neighbours among the features (Venna and Kaski, 2001), from 0 to 1. Beyond a few thousand points it
/// judges a sample, and estimates each rank among another.
/// </summary>
internal sealed class Trustworthiness
{
    private const int MaxExact = 2000, SampledReferences = 1000, SampledJudged = 150;

    private readonly int count, k;
    private readonly int[] judged, references;
    private readonly NeighborLists nearest;

    public Trustworthiness(Matrix map, int neighbors, long seed, CancellationToken cancellation)
    {
        (count, k) = (map.Count, Math.Min(neighbors, (map.Count - 1) / 2));
        var random = new RowRandom(seed, "trustworthiness");
        references = [.. Enumerable.Range(0, count).Where(point => IsExact || random.Uniform(point) < (double)SampledReferences / count)];
        judged = IsExact ? references : [.. references.Where(point => random.Uniform(point) < (double)SampledJudged / count)];
        nearest =
            ExactSearch.Run(SearchMetric.Of(NeighborMetric.Euclidean), [SearchedPoints.Of(map)], map.Take(judged), k + 1, cancellation)
            .Without(Array.ConvertAll(judged, point => (long)point));
        Needed = [.. references.Union(nearest.Rows().Select(row => (int)row)).Order()];
    }

    /// <summary>The points whose features it needs, rising.</summary>
    public int[] Needed { get; }

    private bool IsExact => count <= MaxExact;

    /// <param name="points">Those of <see cref="Needed"/>.</param>
    /// <param name="distance">Between them.</param>
    [MethodImpl(Lanes.Hot)]
    public (double Value, double StandardError) Measure(Matrix points, Distance distance)
    {
        var columns = new PointColumns(points.Take(Array.ConvertAll(references, point => Array.BinarySearch(Needed, point))), distance);
        (double[] costs, double[] scores) = (new double[columns.Padded], new double[judged.Length]);
        for (int i = 0; i < judged.Length; i++)
        {
            ReadOnlySpan<double> own = points[Array.BinarySearch(Needed, judged[i])];
            columns.Costs(own, costs);
            double excess = 0;
            costs[Array.BinarySearch(references, judged[i])] = double.PositiveInfinity;
            foreach (Neighbor neighbor in nearest[i])
            {
                double cost = Array.BinarySearch(references, (int)neighbor.Row) is int place and >= 0
                    ? costs[place]
                    : distance.Cost(own, points[Array.BinarySearch(Needed, (int)neighbor.Row)]);
                int nearer = 0;
                foreach (double other in costs.AsSpan(0, references.Length))
                {
                    nearer += other < cost ? 1 : 0;
                }

                excess += Math.Max(0, 1 + (nearer * (count - 1.0) / (references.Length - 1)) - k);
            }

            scores[i] = 1 - (2 * excess / (k * ((2.0 * count) - (3 * k) - 1)));
        }

        double mean = scores.Average();
        return (mean, IsExact ? 0 : Math.Sqrt(scores.Sum(score => (score - mean) * (score - mean)) / (scores.Length - 1) / scores.Length));
    }
}
