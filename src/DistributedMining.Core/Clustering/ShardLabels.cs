using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Walks a shard block by block with each point's nearest centre, using and renewing what the last walk kept.</summary>
internal sealed class ShardLabels
{
    private const string CacheName = "labels";
    private readonly PointShard shard;
    private readonly CenterIndex index;
    private readonly NearestSearch? search;
    private readonly Kept? kept;
    private readonly int[] labels, before;
    private readonly long bytes;
    private int count;

    public ShardLabels(PointShard shard, CenterSet centers)
    {
        (this.shard, index) = (shard, centers.Index);
        int points = shard.Points.Count;
        kept = shard.Space.IsCached ? shard.Rows.Take<Kept>(CacheName) : null;
        SearchMemory memory = kept?.Memory ?? new SearchMemory();
        bytes = (4L * points) + index.MemoryBytes(shard.Points, memory);
        kept = shard.Space.IsCached && shard.Rows.TryReserve(bytes) ? kept ?? new Kept(new int[points], memory) : null;
        shard.Rows.Reserve(4L * NearestSearch.Block * (centers.Count + (4 * shard.Points.Dimension)));
        search = kept?.Centers?.SameAs(centers.Centers) == true ? null : index.Search(shard.Points, kept?.Memory);
        before = new int[search?.Stretch ?? NearestSearch.Block];
        labels = kept?.Labels ?? new int[before.Length];
        OldSums = kept?.Centers?.Count == centers.Count ? kept.Sums : null;
    }

    /// <summary>The first point of the block.</summary>
    public int Start { get; private set; }

    public ReadOnlySpan<int> Labels => labels.AsSpan(kept is null ? 0 : Start, count);

    /// <summary>The block's labels in the last walk, to which <see cref="OldSums"/> belong.</summary>
    public ReadOnlySpan<int> Before => before.AsSpan(0, count);

    public CenterSums? OldSums { get; }

    /// <summary>Sums for the new labels, to be kept with them.</summary>
    public CenterSums? Sums { get; set; }

    public static int[] All(PointShard shard, CenterSet centers)
    {
        shard.Rows.Reserve(4L * shard.Points.Count);
        int[] all = GC.AllocateUninitializedArray<int>(shard.Points.Count);
        for (var walk = new ShardLabels(shard, centers); walk.Next();)
        {
            walk.Labels.CopyTo(all.AsSpan(walk.Start));
        }

        return all;
    }

    /// <summary>Labels the next block. Only a walk that reaches the end leaves anything for the next.</summary>
    [MethodImpl(Lanes.Hot)]
    public bool Next()
    {
        Start += count;
        count = Math.Min(before.Length, shard.Points.Count - Start);
        if (count == 0)
        {
            Finish();
            return false;
        }

        shard.Rows.Cancellation.ThrowIfCancellationRequested();
        Span<int> block = labels.AsSpan(kept is null ? 0 : Start, count);
        block.CopyTo(before);
        search?.Find(Start, block);
        return true;
    }

    private void Finish()
    {
        if (kept is not null)
        {
            (kept.Centers, kept.Sums) = (index.Centers, Sums ?? (search is null ? OldSums : null));
            shard.Rows.Keep(CacheName, kept, bytes + (kept.Sums?.Bytes ?? 0));
        }
    }

    private sealed class Kept(int[] labels, SearchMemory memory)
    {
        public int[] Labels { get; } = labels;

        public SearchMemory Memory { get; } = memory;

        public Matrix? Centers { get; set; }

        public CenterSums? Sums { get; set; }
    }
}
