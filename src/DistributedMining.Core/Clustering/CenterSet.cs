using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Centres as they travel to the shards. Each silo packs them once.</summary>
[Stored("CenterSet")]
internal sealed class CenterSet(Matrix centers, Distance distance, [Stored("frame")] Float32Frame? frame = null, int[]? order = null)
{
    [NonSerialized]
    private CenterIndex? index;

    [NonSerialized]
    private CenterSet? withGaps;

    [Stored("Centers")]
    public Matrix Centers { get; } = centers;

    [Stored("Distance")]
    public Distance Distance { get; } = distance;

    [Stored("Order")]
    public int[]? Order { get; } = order;

    public int Count => Centers.Count;

    public CenterIndex Index => LazyInitializer.EnsureInitialized(ref index, () => new CenterIndex(Centers, Distance, frame, Order));

    public static CenterSet For(PointTable table, Matrix centers) =>
        new(centers, table.Distance, table.Profile.Frame(), CenterIndex.NearnessOrder(centers));

    /// <summary>These centres, for new rows that have gaps where the old ones had none.</summary>
    public CenterSet Under(Distance other) =>
        other.HasGaps && !Distance.HasGaps ? withGaps ??= new CenterSet(Centers, other, frame, Order) : this;

    /// <summary>The next round's centres, for which the shards' bounds stay useful.</summary>
    public CenterSet MovedTo(Matrix moved) => new(moved, Distance, frame, moved.Count == Count ? Order : CenterIndex.NearnessOrder(moved));
}
