using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Features;
using DistributedMining.Jobs.Models;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Outliers;

internal sealed class OutliersDriver : JobDriver<OutliersOptions, OutliersResult>
{
    private const double UsualFraction = 0.01, UsualRecall = 0.99;

    // Keeps the density among copies finite. It is scikit-learn's.
    private const double MinReach = 1e-10;

    private const int Shown = 20, BytesEach = 96, ValuesAtOnce = 1 << 21;

    private static readonly Schema Added =
        new([new Field("_score", ColumnType.Double), new Field("_outlier", ColumnType.Boolean), new Field("_reason", ColumnType.Text)]);

    protected override async Task<OutliersResult> RunAsync(OutliersOptions options, JobContext job)
    {
        OutputShape shape = job.ShapeOutput(Added.Fields);
        job.Phase("checking the features", 0, 0.02);
        FeaturePlan plan = await FeaturePlan.OfAsync(job, options.Features);
        PointTable table = await plan.OpenAsync(job);
        int k = NeighborsFor(options, job, table);
        PointGraph.RequireRoom(job, table, BytesEach);
        PointGraph graph = await PointGraph.BuildAsync(
            job, options.Features, k, options.Recall ?? (PointGraph.IsLarge(table, PointGraph.UsualExactWork) ? UsualRecall : 1));
        PointGraph.NoteRecall(job, graph.Recall);

        long[] rows = await PointGraph.RowsAsync(table);
        double[] scores = await job.ComputeAsync(context => Score(graph, options.Method, rows.Length, context));
        int count = (int)Math.Clamp(options.N ?? Math.Round((options.Fraction ?? UsualFraction) * rows.Length), 1, rows.Length);
        int[] odd =
            await job.ComputeAsync<int[]>(_ => [.. Enumerable.Range(0, rows.Length).OrderByDescending(point => scores[point]).Take(count)]);
        if (options.Method == OutlierMethod.Lof && scores[odd[0]] > 1e-3 / MinReach)
        {
            job.Warn($"Some rows have more than {k} copies, which makes the factors of the rows beside them huge. Raise `K`, or use knn.");
        }

        job.Phase("explaining the outliers", 0.9, 0.95);
        string[] reasons =
            await ExplainAsync(job, table, graph, rows, options.Output is null && !options.ForReport ? [.. odd.Take(Shown)] : odd);
        var columns = new ListedColumns(rows, ColumnsOf(scores, odd, reasons));
        object?[] ids = await IdsAsync(options, job, [.. odd.Take(Shown).Select(point => (graph.PositionOf(point), rows[point]))]);
        return new OutliersResult
        {
            Method = options.Method,
            K = k,
            Features = [.. table.Space.Fields.Select(field => field.Name)],
            RowCount = rows.Length,
            Outliers = count,
            Threshold = scores[odd[^1]],
            Oddest = (Outlier[])[.. ids.Select((id, rank) => new Outlier(id, scores[odd[rank]], reasons[rank]))],
            MeasuredRecall = graph.Recall,
            Notices = plan.Notices,
            Output = options.Output is null ? null : await PredictDriver.WriteAsync(job, columns, shape),
            Listed = (table.Space, columns),
        };
    }

    private static int NeighborsFor(OutliersOptions options, JobContext job, PointTable table)
    {
        if (options.K >= table.Count)
        {
            job.Warn($"`K` is {options.K}, but a row has only {table.Count - 1} others.");
        }

        return table.Count > 1 ? (int)Math.Min(options.K, table.Count - 1)
            : throw MiningException.BadInput("One row has no neighbours to differ from. Check the source and `Where`.");
    }

    /// <summary>The local outlier factor is that of Breunig, Kriegel, Ng and Sander (2000), with exactly k neighbours.</summary>
    private static double[] Score(PointGraph graph, OutlierMethod method, int count, TaskContext context)
    {
        double[] radii = new double[count];
        graph.Visit(context, (point, neighbors) => radii[point] = neighbors[^1].Distance);
        if (method == OutlierMethod.Knn)
        {
            return radii;
        }

        double[] densities =
            Array.ConvertAll(MeanOverNeighbors(other => Math.Max(other.Distance, radii[other.Row])), reach => 1 / (reach + MinReach));
        return [.. MeanOverNeighbors(other => densities[other.Row]).Zip(densities, (theirs, own) => theirs / own)];

        double[] MeanOverNeighbors(Func<Neighbor, double> value)
        {
            double[] means = new double[count];
            graph.Visit(context, (point, neighbors) =>
            {
                foreach (Neighbor neighbor in neighbors)
                {
                    means[point] += value(neighbor) / neighbors.Length;
                }
            });
            return means;
        }
    }

    private static async Task<string[]> ExplainAsync(JobContext job, PointTable table, PointGraph graph, long[] rows, int[] points)
    {
        (List<string> reasons, var explainer) = ([], new OutlierReasons(table.Space));
        foreach (int[] batch in points.Chunk(Math.Max(1, ValuesAtOnce / (graph.K + 1) / (table.Dimension + 4))))
        {
            Dictionary<int, long[]> around = batch.ToDictionary(point => point, _ => Array.Empty<long>());
            long[] needed = await job.ComputeAsync<long[]>(context =>
            {
                graph.Visit(context, (point, neighbors) =>
                {
                    if (around.ContainsKey(point))
                    {
                        around[point] = [rows[point], .. neighbors.ToArray().Select(neighbor => rows[neighbor.Row])];
                    }
                });
                return [.. around.Values.SelectMany(own => own).Distinct().Order()];
            });
            Matrix values = await PointSample.FetchAsync(job, table.Space.InSourceUnits, needed);
            reasons.AddRange(await job.ComputeAsync(_ => Array.ConvertAll(batch, point =>
                explainer.Of(values.Take(Array.ConvertAll(around[point], row => Array.BinarySearch(needed, row)))))));
        }

        return [.. reasons];
    }

    private static Batch ColumnsOf(double[] scores, int[] odd, string[] reasons)
    {
        (int[] ranks, var texts) = ([.. Enumerable.Repeat(-1, scores.Length)], new TextBuilder());
        Array.ForEach([.. odd.Index()], each => ranks[each.Item] = each.Index);
        Array.ForEach(reasons, reason => texts.Append(reason));
        Column marks = new IntegerColumn(DataType.Boolean, PackedIntegers.Of<int>(Array.ConvertAll(ranks, rank => rank < 0 ? 0 : 1)));
        return new Batch(
            Added,
            [new DoubleColumn(scores), marks, texts.Build().Take(Array.ConvertAll(ranks, rank => rank < reasons.Length ? rank : -1))],
            scores.Length);
    }

    private static async Task<object?[]> IdsAsync(OutliersOptions options, JobContext job, (long Position, long Number)[] rows)
    {
        if (options.Id is null)
        {
            return [.. rows.Select(row => (object)row.Number)];
        }

        int column = job.Source.Schema.Require(options.Id);
        (PickedRows[] groups, int[] places) = PickedRows.Group(job.Source, Array.ConvertAll(rows, row => row.Position));
        var schema = new Schema([job.Source.Schema[column]]);
        Column ids = Batch.Concat(schema, await job.MapAsync(new FetchTask([column], schema, []), groups)).Columns[0];
        return [.. places.Select(ids.GetValue)];
    }
}
