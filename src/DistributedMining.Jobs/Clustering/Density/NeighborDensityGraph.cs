using DistributedMining.Core;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Clustering.Density;

/// <summary>
/// The edges between each point and its nearest others, as an index finds them. Where those leave several components, a sample of the
/// points with some of each is spanned exactly.
/// </summary>
internal sealed class NeighborDensityGraph(JobContext job, PointTable table, long[] rows, PointGraph graph, int k) : IDensityGraph
{
    /// <summary>Each point gets at least so many neighbours, as a tree needs more edges than a core distance does.</summary>
    public const int MinNeighbors = 24;

    private const int SampledPoints = 3000;

    private double[]? cores;

    // The links between components are not the shortest even if every neighbour was found.
    public double? Recall => graph.Recall ?? 1;

    public static long BytesEach(int neighbors) => (48L * neighbors) + 96;

    public async Task<double[]> CoresAsync() => cores ??= await job.ComputeAsync(context =>
    {
        double[] found = new double[rows.Length];
        graph.Visit(context, (point, neighbors) => found[point] = k == 1 ? 0 : neighbors[k - 2].Distance);
        return found;
    });

    public Task<WeightedEdge[]> SpanAsync() => SpanAsync(double.PositiveInfinity);

    public async Task<(WeightedEdge[] Edges, int[] Anchors)> ConnectAsync(double radius) => (
        await SpanAsync(radius),
        await job.ComputeAsync(context =>
        {
            int[] anchors = new int[rows.Length];
            graph.Visit(context, (point, neighbors) => anchors[point] = cores![point] <= radius ? point
                : (int)neighbors.ToArray().FirstOrDefault(other => other.Distance <= radius && cores[other.Row] <= radius, new(0, -1)).Row);
            return anchors;
        }));

    private async Task<WeightedEdge[]> SpanAsync(double limit)
    {
        double[] all = await CoresAsync();
        (List<WeightedEdge> edges, int[] sample) = await job.ComputeAsync(context => Link(context, all, limit));
        if (sample.Length > 1)
        {
            Matrix points = await PointSample.FetchAsync(job, table.Space, Array.ConvertAll(sample, point => rows[point]));
            WeightedEdge[] bridges =
                await (await TreeDensityGraph.BuildAsync(job, table.Space, points, k))
                    .SpanAsync(Array.ConvertAll(sample, point => all[point]));
            edges.AddRange(
                bridges.Where(edge => edge.Weight <= limit).Select(edge => edge with { From = sample[edge.From], To = sample[edge.To] }));
        }

        return [.. edges];
    }

    private (List<WeightedEdge> Edges, int[] Sample) Link(TaskContext context, double[] all, double limit)
    {
        (List<WeightedEdge> edges, var sets) = ([], new DenseUnionFind(rows.Length));
        graph.Visit(context, (point, neighbors) =>
        {
            foreach ((double distance, long other) in neighbors)
            {
                if (Math.Max(distance, Math.Max(all[point], all[other])) is var weight && weight <= limit)
                {
                    edges.Add(new WeightedEdge(point, (int)other, weight));
                    sets.Union(point, (int)other);
                }
            }
        });
        var random = new RowRandom(job.Seed, "bridges");
        int[] members = [.. Enumerable.Range(0, rows.Length).Where(point => all[point] <= limit)],
            firsts = [.. members.DistinctBy(sets.Find)];
        return (edges, firsts.Length < 2 ? [] : [.. firsts.Union(
            members.Where(point => random.Uniform(point) * members.Length < SampledPoints))]);
    }
}
