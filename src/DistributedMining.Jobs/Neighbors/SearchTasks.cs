using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Some shards, and the part of a batch of queries that one task asks of them.</summary>
internal sealed record SearchTile(SearchGroup Group, int Slice, int Slices) : IShardInput
{
    public Shard[] Shards => Group.Shards;
    public string Key => Slice == 0 ? Shards[0].Key : string.Create(CultureInfo.InvariantCulture, $"{Shards[0].Key}#{Slice}");

    public (int First, int Count) Share(int queries) => (Bound(Slice, queries), Bound(Slice + 1, queries) - Bound(Slice, queries));

    private int Bound(int slice, int queries) => (int)((long)queries * slice / Slices);
}

/// <summary>How the searched rows become points.</summary>
/// <param name="Space">Makes them.</param>
/// <param name="Kind">Compares them.</param>
/// <param name="Name">Among one table's, equal names mean equal points.</param>
/// <param name="Table">The key of the table.</param>
internal sealed record SearchedSpace(FeatureSpace Space, NeighborMetric Kind, string Name, string Table)
{
    public SearchMetric Metric => SearchMetric.Of(Kind) with { Distance = Space.Distance };

    /// <summary>A point's row is its position in the table.</summary>
    public SearchedPoints Open(TaskContext context, Shard shard) => PointShard.Run(
        context.Open(shard), Space, opened => new SearchedPoints(opened.Points, point => shard.FirstRow + opened.Position(point)));

    public TreeSearch TreeOf(TaskContext context, Shard shard, SearchedPoints part)
    {
        long bytes = TreeSearch.BytesFor(shard.Rows, Space.Dimension);
        context.Reserve(bytes);
        return context.Shared($"{Table}/{shard.Key}/tree {Name}", () => (new TreeSearch(part), bytes));
    }
}

/// <param name="Plan">How to search.</param>
/// <param name="Queries">The whole batch.</param>
/// <param name="K">How many neighbours each gets.</param>
internal sealed record SearchTask(NeighborSearchPlan Plan, Matrix Queries, int K) : IShardTask<SearchTile, NeighborLists>
{
    private const int MaxBriefShortlist = 256;

    // Arrays of fewer are small objects to the collector.
    private const int MaxValuesRead = 130_000;

    /// <summary>Stands in place of the queries.</summary>
    public UnreadQueries? Unread { get; init; }

    /// <inheritdoc cref="QueryPoints.Terms"/>
    public TermVectors? Terms { get; init; }

    public bool IsBrief =>
        Queries.Count == 1 && Plan is { Filter: null, Effort.Shortlist: <= MaxBriefShortlist, Stored.Index: null or CellIndex };
    public NeighborLists Run(SearchTile tile, TaskContext context)
    {
        (int first, int count) = tile.Share(Unread?.Rows.Count ?? Queries.Count);
        NeighborLists lists = Unread is null
            ? Plan.Run(context, tile.Group, new QuerySlice(Queries, first, count, Terms), K)
            : ReadAndSearch(context, tile.Group, Unread, first, count);
        lists.First = first;
        return lists;
    }

    private NeighborLists ReadAndSearch(TaskContext context, SearchGroup group, UnreadQueries queries, int first, int count)
    {
        context.Reserve(16L * count * K);
        var lists = new NeighborLists(count, K);
        for (int done = 0, most = Math.Max(1, MaxValuesRead / Queries.Dimension); done < count; done += most)
        {
            using TaskContext part = context.Nested();
            int[] rows = [.. Enumerable.Range(queries.Rows.Start + first + done, Math.Min(most, count - done))];
            NeighborLists found =
                Plan.Run(part, group, new QuerySlice(queries.Reader.Read(part, queries.Rows.Shard, rows).Points, 0, rows.Length), K);
            for (int query = 0; query < found.Count; query++)
            {
                lists.Set(done + query, found[query]);
            }
        }

        return lists;
    }
}

internal sealed record KernelSumTask(SearchedSpace Searched, KernelSums Kernel) : IShardTask<SearchTile, SumArray>
{
    private const int MaxTreeDimensions = 4;

    public SumArray Run(SearchTile tile, TaskContext context)
    {
        (int first, int count) = tile.Share(Kernel.Queries.Count);
        context.Reserve((36L * Kernel.Queries.Count) + (24L * KernelSums.Block * Kernel.Queries.Dimension));
        SearchedPoints part = Searched.Open(context, tile.Shards[0]);
        double[] sums = new double[Kernel.Queries.Count];

        // The two ways add in different orders, so the data alone may choose between them.
        if (Kernel.Queries.Dimension <= MaxTreeDimensions && part.Points.Count > KernelSums.Block)
        {
            Kernel.Walk(Searched.TreeOf(context, tile.Shards[0], part), first, sums.AsSpan(first, count), context.Cancellation);
        }
        else
        {
            Kernel.Scan(part, first, sums.AsSpan(first, count), context.Cancellation);
        }

        return new SumArray(sums);
    }
}
