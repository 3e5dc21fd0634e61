using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Some shards, and the part of a batch of queries that one task asks of them.</summary>
internal sealed record SearchTile(Shard[] Shards, int Slice, int Slices) : IShardInput
{
    public string Key => Slice == 0 ? Shards[0].Key : string.Create(CultureInfo.InvariantCulture, $"{Shards[0].Key}#{Slice}");

    public (int First, int Count) Share(int queries) => (Bound(Slice, queries), Bound(Slice + 1, queries) - Bound(Slice, queries));

    public Matrix Of(Matrix queries) => Slices == 1 ? queries : new(
        queries.Dimension,
        queries.Values[(Bound(Slice, queries.Count) * queries.Dimension)..(Bound(Slice + 1, queries.Count) * queries.Dimension)]);

    private int Bound(int slice, int queries) => (int)((long)queries * slice / Slices);
}

/// <summary>How the searched rows become points.</summary>
/// <param name="Space">Makes them.</param>
/// <param name="Kind">Compares them.</param>
/// <param name="Name">Among one table's, equal names mean equal points.</param>
/// <param name="Table">The key of the table.</param>
internal sealed record SearchedSpace(FeatureSpace Space, NeighborMetric Kind, string Name, string Table)
{
    public SearchMetric Metric => new(Kind, Space.Distance);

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

/// <summary>An index, and where the shards' parts of it are stored.</summary>
/// <param name="Index">What the parts have in common.</param>
/// <param name="Name">Says everything that they depend on.</param>
/// <param name="Owner">The table with whose end they go; null if each lasts as long as its shard.</param>
internal sealed record StoredIndex(INeighborIndex Index, string Name, string? Owner)
{
    public string KeyOf(Shard shard) => DerivedFiles.KeyOf(Owner ?? shard.Key, PartName(shard));

    public IndexedShard Open(TaskContext context, Shard shard, SearchedPoints part)
    {
        ReadOnlyMemory<byte> stored = context.DerivedBytes(Owner ?? shard.Key, PartName(shard), () =>
        {
            long bytes = Index.BytesToEncode(shard.Rows);
            context.Reserve(bytes);
            byte[] encoded = Index.Encode(part.Points, context.Cancellation);
            context.Release(bytes);
            return encoded;
        });
        context.Summaries.Own(SummaryKind.Index, KeyOf(shard));
        return new IndexedShard(part, stored);
    }

    private string PartName(Shard shard) => $"{Name} part {shard.Key}";
}

/// <summary>Sees that a shard has its part of an index, and gives that part's size.</summary>
internal sealed record EncodeTask(SearchedSpace Searched, StoredIndex Stored) : IShardTask<Shard, long>
{
    public long Run(Shard shard, TaskContext context) => Stored.Open(context, shard, Searched.Open(context, shard)).Bytes.Length;
}

/// <param name="Searched">The rows.</param>
/// <param name="Queries">The whole batch.</param>
/// <param name="K">How many neighbours each gets.</param>
/// <param name="AreMany">Whether the job has enough queries to pay for a tree.</param>
internal sealed record ExactSearchTask(SearchedSpace Searched, Matrix Queries, int K, bool AreMany) : IShardTask<SearchTile, NeighborLists>
{
    public NeighborLists Run(SearchTile tile, TaskContext context)
    {
        (int first, int count) = tile.Share(Queries.Count);
        (Shard shard, int dimension, SearchMetric metric) = (tile.Shards[0], Queries.Dimension, Searched.Metric);
        context.Reserve(ExactSearch.BytesFor(count, dimension, K));
        SearchedPoints part = Searched.Open(context, shard);
        bool usesTree = AreMany && metric is { Kind: NeighborMetric.Euclidean, Distance.HasGaps: false }
            && dimension <= TreeSearch.MaxDimensions && part.Points.Count >= 64 << dimension
            && TreeSearch.BytesFor(shard.Rows, dimension) <= context.WorkingMemory;
        NeighborLists lists = usesTree
            ? Searched.TreeOf(context, shard, part).Run(tile.Of(Queries), K, context.Cancellation)
            : ExactSearch.Run(metric, [part], tile.Of(Queries), K, context.Cancellation);
        lists.First = first;
        return lists;
    }
}

internal sealed record IndexSearchTask(SearchedSpace Searched, StoredIndex Stored, Matrix Queries, int K, int Effort)
    : IShardTask<SearchTile, NeighborLists>
{
    public NeighborLists Run(SearchTile tile, TaskContext context)
    {
        (int first, int count) = tile.Share(Queries.Count);
        context.Reserve(ExactSearch.BytesFor(count, Queries.Dimension, K) + Stored.Index.BytesToSearch(count, Effort));
        var shards = new IndexedShard[tile.Shards.Length];
        for (int i = 0; i < shards.Length; i++)
        {
            // Slices start at different shards, so that they share the work of checking files that are new to the silo.
            int place = (i + tile.Share(shards.Length).First) % shards.Length;
            shards[place] = Stored.Open(context, tile.Shards[place], Searched.Open(context, tile.Shards[place]));
        }

        NeighborLists lists = Stored.Index.Search(Searched.Metric, shards, tile.Of(Queries), K, Effort, context.Cancellation);
        lists.First = first;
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
