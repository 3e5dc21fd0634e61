using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>The true neighbours, by a look at every point.</summary>
internal static class ExactSearch
{
    private const int ColumnQueries = 128;

    // So few queries, or pairs, don't pay for setting a kernel up.
    private const int FewQueries = 2, FewPairs = 2048;

    /// <summary>The memory that any search of this folder takes, besides its index.</summary>
    public static long BytesFor(int queries, int dimension, int k) =>
        (queries * ((14L * dimension) + (112L * k) + 768)) + (4096L * dimension);

    public static NeighborLists Run(
        SearchMetric metric, IEnumerable<SearchedPoints> parts, Matrix queries, int k, CancellationToken cancellation)
    {
        var heaps = new NeighborHeaps(queries.Count, k);
        foreach (SearchedPoints part in parts.Where(part => part.Points.Count > 0))
        {
            if (queries.Count <= FewQueries || (long)queries.Count * part.Points.Count <= FewPairs)
            {
                MeasureAll(metric, part, queries, heaps);
                continue;
            }

            if (metric.Distance.RanksAsEuclidean)
            {
                ProductScan.Run(metric, part, queries, k, heaps, cancellation);
                continue;
            }

            for (int first = 0; first < queries.Count; first += ColumnQueries)
            {
                ScanColumns(metric, part, queries, first, heaps, cancellation);
            }
        }

        return heaps.ToLists();
    }

    [MethodImpl(Lanes.Hot)]
    private static void MeasureAll(SearchMetric metric, SearchedPoints part, Matrix queries, NeighborHeaps heaps)
    {
        const int Ahead = 4;
        for (int point = 0; point < part.Points.Count; point++)
        {
            Lanes.Prefetch(part.Points.Stored(Math.Min(point + Ahead, part.Points.Count - 1), 1));
            ReadOnlySpan<double> values = part.Points.Read(point);
            for (int query = 0; query < queries.Count; query++)
            {
                if (metric.Between(queries[query], values) is var distance && distance <= heaps.Worst(query).Distance)
                {
                    heaps.Offer(query, distance, part.Row(point));
                }
            }
        }
    }

    /// <summary>For distances that are no product: each point against a run of queries, in double.</summary>
    [MethodImpl(Lanes.Hot)]
    private static void ScanColumns(
        SearchMetric metric, SearchedPoints part, Matrix queries, int first, NeighborHeaps heaps, CancellationToken cancellation)
    {
        // The columns add their terms in another order than the metric.
        const double Slack = 1 + 1e-9;
        int count = Math.Min(ColumnQueries, queries.Count - first);
        var columns = new PointColumns(queries.Take([.. Enumerable.Range(first, count)]), metric.Distance);
        double[] distances = new double[columns.Padded], limits = new double[count];
        Array.Fill(limits, double.PositiveInfinity);
        for (int point = 0; point < part.Points.Count; point++)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<double> values = part.Points.Read(point);
            columns.Distances(values, distances);
            for (int i = 0; i < limits.Length; i++)
            {
                if (distances[i] <= limits[i])
                {
                    limits[i] = Slack * heaps.Offer(first + i, metric.Between(queries[first + i], values), part.Row(point));
                }
            }
        }
    }
}
