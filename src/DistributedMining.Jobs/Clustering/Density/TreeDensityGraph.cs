using System.Numerics.Tensors;
using DistributedMining.Core;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Clustering.Density;

/// <summary>The exact graph, by Borůvka's method over a k-d tree. The silos share out the leaves.</summary>
internal sealed class TreeDensityGraph(JobContext job, FeatureSpace space, KdTree.Node[] nodes, int[] order, SharedTree tree, int k)
    : IDensityGraph
{
    private const int TasksPerThread = 4, MaxPlacesInTask = 1 << 17;

    private double[]? coreCosts;

    public double? Recall => null;

    private PlaceRange[] Ranges => field ??= Cut();

    public static long BytesEach(int dimension) => (26L * dimension) + 160;

    public static async Task<TreeDensityGraph> BuildAsync(JobContext job, FeatureSpace space, Matrix points, int k)
    {
        (KdTree.Node[] nodes, int[] order, SharedTree tree) = await job.ComputeAsync(context =>
        {
            context.Reserve(points.Count * BytesEach(points.Dimension));
            var built = new KdTree(points, TreeView.Grain);
            return (built.Nodes, built.Order, new SharedTree(
                job.Broadcast(built.Nodes), job.Broadcast(built.Boxes), job.Broadcast(built.Columns.Tiles.ToArray()), points.Dimension,
                space.Distance.Metric == Metric.Manhattan));
        });
        return new TreeDensityGraph(job, space, nodes, order, tree, k);
    }

    public async Task<double[]> CoresAsync() =>
        ByPoint(Array.ConvertAll(coreCosts ??= await CoreCostsAsync(double.PositiveInfinity), DistanceOf));

    public async Task<WeightedEdge[]> SpanAsync() =>
        await GrowAsync(Share(coreCosts ??= await CoreCostsAsync(double.PositiveInfinity)), double.PositiveInfinity);

    /// <summary>With core distances that were found among more points than these.</summary>
    public Task<WeightedEdge[]> SpanAsync(double[] cores) =>
        GrowAsync(Share(Array.ConvertAll(order, point => CostOf(cores[point]))), double.PositiveInfinity);

    public async Task<(WeightedEdge[] Edges, int[] Anchors)> ConnectAsync(double radius)
    {
        // A radius that was guessed is some point's core distance, and must reach that point however it was rounded.
        double cost = CostOf(radius);
        cost = coreCosts?.Where(core => DistanceOf(core) == radius).Append(cost).Max() ?? cost;

        // Every edge within the radius is as good as any other, so a search ends at the first.
        double limit = Math.BitIncrement(cost);
        SharedCores cores =
            Share(Array.ConvertAll(coreCosts ?? await CoreCostsAsync(limit), core => core < limit ? cost : double.PositiveInfinity));
        WeightedEdge[] edges = await GrowAsync(cores, limit);
        int[][] anchors = await job.MapAsync(new AnchorTask(tree, cores, job.Broadcast(order), limit), Ranges);
        return (edges, ByPoint<int>([.. anchors.SelectMany(part => part).Select(place => place < 0 ? -1 : order[place])]));
    }

    /// <summary>Points of unit length differ by twice their cosine distance, in squares.</summary>
    private double DistanceOf(double cost) =>
        tree.IsManhattan ? cost : space.Distance.IsAngular ? cost / 2 : space.Reported(Math.Sqrt(cost));

    private double CostOf(double distance) => tree.IsManhattan ? distance
        : space.Distance.IsAngular ? 2 * distance
        : space.Measured(distance) * space.Measured(distance);

    private T[] ByPoint<T>(T[] byPlace)
    {
        var values = new T[byPlace.Length];
        for (int place = 0; place < values.Length; place++)
        {
            values[order[place]] = byPlace[place];
        }

        return values;
    }

    private PlaceRange[] Cut()
    {
        int size = Math.Clamp(order.Length / (TasksPerThread * job.Runtime.Threads * job.SiloCount), TreeView.MaxLeaf, MaxPlacesInTask);
        return [.. Enumerable.Range(0, ((order.Length - 1) / size) + 1).Select(at => new PlaceRange(at * size, (at + 1) * size))];
    }

    private async Task<double[]> CoreCostsAsync(double limit)
    {
        job.Phase("finding the core distances", 0.1, 0.4);
        return [.. (await job.MapAsync(new CoreTask(tree, k, limit), Ranges)).SelectMany(part => part)];
    }

    private SharedCores Share(double[] cores) =>
        new(job.Broadcast(cores), job.Broadcast(BoruvkaForest.Summarize(nodes, cores, TensorPrimitives.Min)));

    private async Task<WeightedEdge[]> GrowAsync(SharedCores cores, double limit)
    {
        (var forest, string name) = (new BoruvkaForest(nodes, order.Length, limit), Ids.New());
        for (int round = 0; ; round++)
        {
            job.Phase("connecting the rows", Reached(round), Reached(round + 1));
            EdgeTask task = await job.ComputeAsync(_ => new EdgeTask(
                tree, cores, job.Broadcast(forest.Components), job.Broadcast(forest.NodeComponents()), job.Broadcast(forest.Bounds))
            {
                Forest = name,
            });
            WeightedEdge[][] found = await job.MapUnencodedIfAloneAsync(task, Ranges);
            if (!await job.ComputeAsync(_ => forest.Join(found)))
            {
                return [.. forest.Edges.Select(edge => new WeightedEdge(order[edge.From], order[edge.To], DistanceOf(edge.Weight)))];
            }
        }

        static double Reached(int rounds) => 0.85 - (0.45 * 3 / (3 + rounds));
    }
}
