using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Centres as they travel to the shards. Each silo packs them once.</summary>
[Stored("CenterSet")]
internal sealed class CenterSet(Matrix centers, Distance distance, [Stored("frame")] Float32Frame? frame = null, int[]? order = null)
{
    private const int MaxTreeDimensions = 8, MinForTree = 256;

    [NonSerialized]
    private CenterIndex? index;

    [NonSerialized]
    private CenterSet? withGaps;

    [NonSerialized]
    private KdTree? tree;

    [Stored("Centers")]
    public Matrix Centers { get; } = centers;

    [Stored("Distance")]
    public Distance Distance { get; } = distance;

    [Stored("Order")]
    public int[]? Order { get; } = order;

    public int Count => Centers.Count;

    public CenterIndex Index => LazyInitializer.EnsureInitialized(ref index, () => new CenterIndex(Centers, Distance, frame, Order));

    private KdTree? Tree => Distance is { Metric: Metric.Euclidean, HasGaps: false } && Centers.Dimension <= MaxTreeDimensions
        && Count >= MinForTree ? tree ?? LazyInitializer.EnsureInitialized(ref tree, () => new KdTree(Centers)) : null;

    public static CenterSet For(PointTable table, Matrix centers) =>
        new(centers, table.Distance, table.Profile.Frame(), CenterIndex.NearnessOrder(centers));

    /// <summary>The nearest centre to one point; of equals, the first.</summary>
    [MethodImpl(Lanes.Hot)]
    public int Nearest(ReadOnlySpan<double> point)
    {
        if (Tree is { } built)
        {
            return built.Nearest(point).Point;
        }

        (int nearest, double least) = (0, double.PositiveInfinity);
        for (int center = 0; center < Count; center++)
        {
            double cost = Distance.Cost(point, Centers[center]);
            (nearest, least) = cost < least ? (center, cost) : (nearest, least);
        }

        return nearest;
    }

    /// <summary>The nearest centre to each of a shard's points.</summary>
    public int[] Nearest(PointShard shard)
    {
        (PointSet points, CenterSet set) = (shard.Points, Under(shard.Space.Distance));
        shard.Rows.Reserve(8L * points.Count);
        if (set.Tree is null)
        {
            return set.Index.Nearest(points, shard.Rows.Cancellation);
        }

        int[] found = new int[points.Count];
        for (int point = 0; point < found.Length; point++)
        {
            shard.Rows.Cancellation.ThrowIfCancellationRequested();
            found[point] = set.Nearest(points.Read(point));
        }

        return found;
    }

    /// <summary>These centres, for new rows that have gaps where the old ones had none.</summary>
    public CenterSet Under(Distance other) =>
        other.HasGaps && !Distance.HasGaps ? withGaps ??= new CenterSet(Centers, other, frame, Order) : this;

    /// <summary>The next round's centres, for which the shards' bounds stay useful.</summary>
    public CenterSet MovedTo(Matrix moved) => new(moved, Distance, frame, moved.Count == Count ? Order : CenterIndex.NearnessOrder(moved));
}
