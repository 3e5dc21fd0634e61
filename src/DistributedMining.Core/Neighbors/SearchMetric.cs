using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>The distance between prepared points that decides every search. Kernels and indexes only shortlist for it.</summary>
internal sealed record SearchMetric(NeighborMetric Kind, Distance Distance)
{
    /// <summary>Places are searched by the straight line between them.</summary>
    public static SearchMetric Of(NeighborMetric metric) =>
        metric == NeighborMetric.Haversine ? Of(NeighborMetric.Euclidean) : new(metric, new Distance(Preparing(metric)));

    /// <summary>For points that were prepared for a distance.</summary>
    public static SearchMetric Of(Distance distance) => new(
        distance.IsAngular ? NeighborMetric.Cosine
        : distance.Metric == DistributedMining.Metric.Manhattan ? NeighborMetric.Manhattan
        : NeighborMetric.Euclidean,
        distance);

    /// <summary>The metric for which points are prepared.</summary>
    public static Metric Preparing(NeighborMetric metric) => metric switch
    {
        NeighborMetric.Cosine => DistributedMining.Metric.Cosine,
        NeighborMetric.Manhattan => DistributedMining.Metric.Manhattan,
        NeighborMetric.Haversine => DistributedMining.Metric.Haversine,
        _ => DistributedMining.Metric.Euclidean,
    };

    [MethodImpl(Lanes.Hot)]
    public double Between(ReadOnlySpan<double> query, ReadOnlySpan<double> point) =>
        Kind == NeighborMetric.Dot ? 0 - VectorMath.Dot(query, point) : Distance.Between(query, point);

    /// <summary>The same bits for a stored point, while it asks for memory that will be read next.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public double Between(ReadOnlySpan<double> query, PointSet points, int point, ReadOnlySpan<byte> coming)
    {
        if (Kind == NeighborMetric.Euclidean && !Distance.HasGaps && points.Float32s(point, 1) is { IsEmpty: false } stored)
        {
            return Math.Sqrt(VectorMath.SquaredDistance(query, stored, coming));
        }

        Lanes.Prefetch(coming);
        return Between(query, points.Read(point));
    }
}

/// <summary>Points to search, and the row that each stands for.</summary>
internal sealed record SearchedPoints(PointSet Points, Func<int, long> Row)
{
    public static SearchedPoints Of(Matrix points, long firstRow = 0) => new(PointSet.Of(points), point => firstRow + point);

    /// <param name="points">Some of the points, in rising order.</param>
    public SearchedPoints Take(int[] points) => new(Points.Take(points), point => Row(points[point]));
}
