using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Tasks;
using DistributedMining.Jobs.Models;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Clustering.Density;

/// <summary>What a density method makes of the points.</summary>
/// <param name="Rows">The numbers of their rows.</param>
/// <param name="Clusters">Their clusters.</param>
/// <param name="IsCore">For DBSCAN, by point.</param>
/// <param name="Radius">For DBSCAN.</param>
internal sealed record DensityFit(long[] Rows, DensityClusters Clusters, bool[]? IsCore = null, double Radius = 0)
{
    public double? Recall { get; init; }
}

internal abstract class DensityClusteringDriver<TOptions, TResult> : JobDriver<TOptions, TResult>
    where TOptions : DensityClusteringOptions<TResult>
    where TResult : DensityClusteringResult
{
    // Multiplications in one look at every pair. A tree spares few of them in many dimensions, and Borůvka's method looks several times.
    private const double MaxExactWork = 3e10;

    private const double UsualRecall = 0.99;

    protected sealed override async Task<TResult> RunAsync(TOptions options, JobContext job)
    {
        var work = new ClusteringJob<TResult>(options, job);
        PointTable table = await work.OpenAsync();
        bool hasModel = PointModels.IsWanted(table, options.Save);
        DensityFit fit = await job.StepAsync("clusters", () => FitAsync(options, job, table));
        PointGraph.NoteRecall(job, fit.Recall);

        (int[] labels, int count) = (fit.Clusters.Labels, fit.Clusters.Reaches.Length);
        if (count == 0)
        {
            job.Warn($"No cluster was found, so every row is noise. {Remedy}");
        }

        DensityRule? learnt = hasModel ? RuleOf(fit, (await PointModels.ReadAsync(job, table)).Points, table.Space) : null;
        (var rule, Batch added) = (new ListedRule(fit.Rows, labels, count), ColumnsOf(fit));
        var columns = new ListedColumns(fit.Rows, added);
        var result = (TResult)((DensityClusteringResult)ResultOf(fit) with
        {
            MeasuredRecall = fit.Recall,
            Learnt = learnt is null ? null : work.ModelOf(table, learnt),
            Listed = (table.Space, columns),
        });
        return await work.FinishAsync(result, table.Space, rule, await work.DescribeAsync(table, rule), writer: columns);
    }

    /// <summary>What to try if there is no cluster.</summary>
    protected abstract string Remedy { get; }

    protected abstract int MinSamplesOf(TOptions options);

    protected abstract Task<DensityFit> ClusterAsync(TOptions options, JobContext job, long[] rows, IDensityGraph graph);

    protected abstract TResult ResultOf(DensityFit fit);

    private static Batch ColumnsOf(DensityFit fit)
    {
        (int[] labels, _, double[]? exits, double[]? peaks) = fit.Clusters;
        (Field field, Column column) = fit.IsCore is { } isCore
            ? (new Field("_core", ColumnType.Boolean),
                new IntegerColumn(DataType.Boolean, PackedIntegers.Of<int>(Array.ConvertAll(isCore, Convert.ToInt32))))
            : (new Field("_probability", ColumnType.Double),
                (Column)new DoubleColumn(
                    labels.Select((label, point) => label < 0 ? 0 : DensityRule.Strength(exits![point], peaks![label])).ToArray()));
        return new Batch(
            new Schema([new Field("_cluster", ColumnType.Integer), field]),
            [new IntegerColumn(DataType.Integer, PackedIntegers.Of<int>(labels)), column], labels.Length);
    }

    /// <summary>Without any core point, one point of noise stands in, as a model needs one.</summary>
    private static DensityRule RuleOf(DensityFit fit, Matrix points, FeatureSpace space)
    {
        (int[] labels, double[] reaches, double[]? exits, double[]? peaks) = fit.Clusters;
        int[] members = [.. Enumerable.Range(0, labels.Length).Where(point => fit.IsCore?[point] ?? true).DefaultIfEmpty()];
        return new DensityRule(
            new CenterSet(points.Take(members), space.Distance), Array.ConvertAll(members, point => labels[point]),
            Measured(reaches)!, Measured(exits), Measured(peaks));

        double[]? Measured(double[]? distances) => distances?.Select(space.Measured).ToArray();
    }

    private async Task<DensityFit> FitAsync(TOptions options, JobContext job, PointTable table)
    {
        int k = MinSamplesOf(options);
        if (k > table.Count)
        {
            throw MiningException.BadInput($"Density is judged by {k} rows, and there are only {table.Count}. Lower `MinSamples`.");
        }

        double recall = options.Recall ?? (PointGraph.IsLarge(table, MaxExactWork) ? UsualRecall : 1);
        (long[] rows, IDensityGraph graph) = await (recall < 1 && table.Count > 1 ? ByIndexAsync() : ByTreeAsync());
        return await ClusterAsync(options, job, rows, graph) with { Recall = graph.Recall };

        async Task<(long[], IDensityGraph)> ByTreeAsync()
        {
            PointGraph.RequireRoom(job, table, TreeDensityGraph.BytesEach(table.Dimension));
            job.Phase("building the tree", 0.05, 0.1);
            PointSample all = await PointModels.ReadAsync(job, table);
            return (all.Rows, await TreeDensityGraph.BuildAsync(job, table.Space, all.Points, k));
        }

        async Task<(long[], IDensityGraph)> ByIndexAsync()
        {
            int neighbors = (int)Math.Min(table.Count - 1, Math.Max(k, NeighborDensityGraph.MinNeighbors));
            PointGraph.RequireRoom(job, table, NeighborDensityGraph.BytesEach(neighbors));
            (PointGraph found, long[] numbers) =
                (await PointGraph.BuildAsync(job, options.Features, neighbors, recall), await PointGraph.RowsAsync(table));
            return (numbers, new NeighborDensityGraph(job, table, numbers, found, k));
        }
    }
}

internal sealed class HdbscanDriver : DensityClusteringDriver<HdbscanOptions, HdbscanResult>
{
    protected override string Remedy =>
        "The rows may be one group, which HDBSCAN doesn't count. Otherwise lower `MinSize` or `MinSamples`.";

    protected override int MinSamplesOf(HdbscanOptions options) => options.MinSamples ?? options.MinSize;

    protected override async Task<DensityFit> ClusterAsync(HdbscanOptions options, JobContext job, long[] rows, IDensityGraph graph)
    {
        WeightedEdge[] edges = await graph.SpanAsync();
        job.Phase("choosing the clusters", 0.85, 0.9);
        return new DensityFit(rows, await job.ComputeAsync(_ => CondensedTree.Select(edges, rows.Length, options.MinSize)));
    }

    protected override HdbscanResult ResultOf(DensityFit fit) => new();
}

internal sealed class DbscanDriver : DensityClusteringDriver<DbscanOptions, DbscanResult>
{
    protected override string Remedy => "Raise `Radius`, or lower `MinSamples`.";

    protected override int MinSamplesOf(DbscanOptions options) => options.MinSamples;

    protected override async Task<DensityFit> ClusterAsync(DbscanOptions options, JobContext job, long[] rows, IDensityGraph graph)
    {
        double radius = options.Radius ?? DensityClusters.GuessRadius(await graph.CoresAsync());
        if (options.Radius is null)
        {
            job.Warn($"The radius {Display.Number(radius)} is a guess, from the knee of the rows' core distances. `Radius` sets it.");
        }

        (WeightedEdge[] edges, int[] anchors) = await graph.ConnectAsync(radius);
        return await job.ComputeAsync(_ =>
            new DensityFit(
                rows, DensityClusters.Connect(edges, anchors, radius), [.. anchors.Select((anchor, point) => anchor == point)], radius));
    }

    protected override DbscanResult ResultOf(DensityFit fit) =>
        new() { Radius = fit.Radius, CoreRows = fit.IsCore!.Count(isCore => isCore) };
}
