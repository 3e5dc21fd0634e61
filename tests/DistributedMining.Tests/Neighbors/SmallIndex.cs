using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Tests.Neighbors;

/// <summary>The cells and the graph of some points in two shards, without a store.</summary>
internal sealed class SmallIndex : IDisposable
{
    private readonly SearchMetric metric;
    private readonly SearchedPoints[] shards;
    private readonly CellIndex index;
    private readonly CellLists lists;
    private readonly PinnedRows<short> rounded;
    private readonly PinnedRows<int> links;

    public SmallIndex(SearchMetric metric, Matrix points, int cells)
    {
        (this.metric, shards) = (metric, [SearchedPoints.Of(points.Rows(..100)), SearchedPoints.Of(points.Rows(100..), 100)]);
        var space = ReducedSpace.Train(points, metric.Kind == NeighborMetric.Dot, seed: 1);
        index = CellIndex.Train(space, space.Project(points, areQueries: false), cells, seed: 1);
        lists = CellLists.Pack(index, [.. shards.Select(shard => index.Encode(shard.Points, default))]);
        rounded = new([.. shards.Select(shard => GraphPoints.Encode(space, shard.Points, default))], space.Dimension);
        ReadOnlyMemory<byte>[] forward =
            [.. shards.Select((_, at) => GraphBuilder.FindForward(index, lists, new(space, rounded), at, default))];
        links = new([.. shards.Select((_, at) => GraphBuilder.AddBackward(forward, at))], GraphBuilder.Degree);
    }

    public NeighborLists ByCells(Matrix queries, int k, int budget) => Search(new CellSearch(index, lists, budget), queries, k);

    public NeighborLists ByGraph(Matrix queries, int k, int width) =>
        Search(new GraphSearch(index, lists, new(index.Space, rounded), links, width, avoidsOwnPoint: false), queries, k);

    public void Dispose()
    {
        rounded.Dispose();
        links.Dispose();
    }

    private NeighborLists Search(ICandidateSearch candidates, Matrix queries, int k) =>
        new ShortlistSearch(index, candidates, metric, shard => shards[shard]).Run(PointSet.Of(queries), k, 4 * k, default);
}
