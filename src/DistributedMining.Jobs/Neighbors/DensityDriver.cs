using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class DensityDriver : JobDriver<DensityOptions, DensityResult>
{
    private const int UsualK = 10;

    protected override async Task<DensityResult> RunAsync(DensityOptions options, JobContext job)
    {
        SearchSettings settings = options.Settings();
        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        QueryFeed feed = QueryFeed.Open(job, options.Queries, features, settings);
        Field[] added = [new("_density", ColumnType.Double), new("_log_density", ColumnType.Double)];
        added = options.Log ? added : added[..1];
        OutputShape shape = feed.ShapeOutput(added);
        var searcher = new Searcher(job, job.Source, features, options.Metric) { QueryCount = feed.Table.RowCount };
        long others = SampleSize(searcher, areOwn: options.Queries is null);
        if (others < (options.K ?? 1))
        {
            throw MiningException.BadInput(
                $"Each query has {others} other rows, too few for {options.K ?? 1} neighbours. Lower `K`, or add rows.");
        }

        int k = options.IsByKernel ? 1 : options.K ?? (int)Math.Min(UsualK, others);
        DensityKernel kernel = options.Kernel ?? default;
        double? bandwidth = options.IsByKernel ? options.Bandwidth ?? UsualBandwidth(kernel, features) : null;
        await IndexChoice.PrepareAsync(job, searcher, settings, k, options.Queries is null ? null : feed);

        NeighborGraph? graph = options is { Queries: null, IsByKernel: false }
            ? await NeighborGraph.BuildAsync(job, searcher, feed, k, skipOwnRows: true)
            : null;

        // Standardising shrinks every volume by the product of the deviations.
        double logUnit = features.Space.Scales?.Sum(Math.Log) ?? 0;
        QueryTally done = await feed.RunAsync("estimating", 1, k + 1, new QueryTally(), async (batch, tally) =>
        {
            double[] logs = bandwidth is null
                ? ByNeighbors(
                    searcher, await (graph?.ListsAsync(batch.Queries) ?? searcher.SearchAsync(batch.Queries, k, skipOwnRows: false)),
                    options)
                : await ByKernelAsync(job, searcher, batch.Queries, kernel, bandwidth.Value, options.Queries is null);
            logs = Array.ConvertAll(logs, log => log - logUnit);
            WarnOfRange(job, logs, options);
            Column[] columns = [new DoubleColumn(Array.ConvertAll(logs, Math.Exp)), new DoubleColumn(logs)];
            tally.Files.Add(await job.ComputeAsync(context => batch.Write(context, shape, columns[..added.Length])));
        });
        var result = new DensityResult
        {
            Output = job.ToDataset(shape.Schema, done.Files),
            Method = options.IsByKernel ? DensityMethod.Kernel : DensityMethod.Knn,
            QueryCount = done.Answered,
            K = options.IsByKernel ? null : k,
            Kernel = options.IsByKernel ? kernel : null,
            Bandwidth = bandwidth,
        };
        return searcher.Describe(result, feed);
    }

    /// <summary>The rows on which one estimate rests. A row's own density leaves that row out.</summary>
    private static long SampleSize(Searcher searcher, bool areOwn) => areOwn ? searcher.Rows - 1 : searcher.Rows;

    private static double UsualBandwidth(DensityKernel kernel, SearchFeatures features) => features.Spread > 0
        ? DensityFormulas.Bandwidth(kernel, features.Spread / features.Space.Dimension, features.Rows, features.Space.Dimension)
        : throw MiningException.BadInput("All the rows are the same point, so they suggest no bandwidth. Give `Bandwidth`.");

    private static double[] ByNeighbors(Searcher searcher, NeighborLists lists, DensityOptions options)
    {
        int dimension = searcher.Features.Space.Dimension;
        double unitBall = DensityFormulas.LogUnitBall(dimension, options.Metric);
        long rows = SampleSize(searcher, areOwn: options.Queries is null);
        return [.. Enumerable.Range(0, lists.Count)
            .Select(query => DensityFormulas.LogByNeighbors(lists.K, rows, lists[query][^1].Distance, dimension, unitBall))];
    }

    private static async Task<double[]> ByKernelAsync(
        JobContext job, Searcher searcher, QueryPoints queries, DensityKernel kernel, double bandwidth, bool areOwn)
    {
        NeighborLists? nearest = kernel == DensityKernel.Gaussian ? await searcher.SearchAsync(queries, 1, areOwn) : null;
        double[] shifts =
            [.. Enumerable.Range(0, queries.Count).Select(query => nearest?[query][0].Distance ?? 0).Select(gap => gap * gap)];
        var terms = new KernelSums(kernel, bandwidth, queries.Points, shifts, Array.ConvertAll(queries.Rows, row => areOwn ? row : -1));
        SumArray sums = (await job.ReduceAsync(new KernelSumTask(searcher.Searched, terms), searcher.Tiles(queries.Count)))!;
        double logWhole = Math.Log(SampleSize(searcher, areOwn))
            + DensityFormulas.LogKernelVolume(kernel, bandwidth, queries.Points.Dimension);
        return [.. shifts.Select((shift, query) =>
            Math.Log(nearest is null ? sums[query] : Math.Max(1, sums[query])) - (shift / (2 * bandwidth * bandwidth)) - logWhole)];
    }

    private static void WarnOfRange(JobContext job, double[] logs, DensityOptions options)
    {
        if (logs.Contains(double.PositiveInfinity))
        {
            job.Warn("Some densities are infinite, as k rows lie on the very point. Raise `K`, or use `Estimator = kernel`.");
        }

        if (!options.Log && logs.Any(log => double.IsFinite(log) && Math.Abs(log) > 708))
        {
            job.Warn("Some densities are too small or too large for a number. Add `Log` for their logarithms.");
        }
    }
}
