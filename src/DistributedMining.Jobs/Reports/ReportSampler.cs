using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reports;

/// <summary>Draws a report's rows by position, so that it decodes no other row, and the shard size can't change them.</summary>
internal sealed record ReportSampler(JobContext Job, StoredTable Source)
{
    public const int MaxValues = 1_000_000;
    private const int MaxRows = 5000, MaxPoints = 4000, MinPoints = 10, MaxTexts = 600;

    /// <summary>Some columns of a sample: those named that the table has, and then its first ones up to a number in all.</summary>
    public Task<RowSample?> ColumnsAsync(StoredTable table, IEnumerable<string?> named, int upTo = 0)
    {
        int[] first = Find(table.Schema, named);
        int[] columns = [.. first.Union(Enumerable.Range(0, table.Schema.Count)).Take(Math.Max(upTo, first.Length))];
        return DrawAsync(table, MaxRows, new SampleRowsTask(columns, null, null));
    }

    public Task<RowSample?> PointsAsync(StoredTable table, FeatureSpace features, IPredictor? model, params string?[] named) => DrawAsync(
        table,
        Math.Clamp(MaxValues / features.Dimension, MinPoints, MaxPoints),
        new SampleRowsTask(Find(table.Schema, named), features.Plain, model));

    /// <summary>A sample of the source with what a model says of each row.</summary>
    public Task<RowSample?> PredictedAsync(Model model, PredictionChoice choice) =>
        ((model as StreamModel)?.Clusters ?? model).Bind(Source.Schema, choice) is ClusterPredictor clusters
            ? PointsAsync(Source, clusters.Features.Space, model.Bind(Source.Schema, choice))
            : DrawAsync(Source, MaxTexts, new SampleRowsTask([], null, model.Bind(Source.Schema, choice)));

    private static int[] Find(Schema schema, IEnumerable<string?> named) =>
        [.. named.OfType<string>().Select(schema.IndexOf).Where(column => column >= 0).Distinct()];

    /// <summary>Every set of so many positions is as likely as any other (Floyd's method).</summary>
    private long[] Positions(long rows, int wanted)
    {
        var random = new RowRandom(Job.Request.Options.Seed, "report");
        SortedSet<long> positions = [];
        for (long last = Math.Max(0, rows - wanted); last < rows; last++)
        {
            if (!positions.Add(random.Below(last, last + 1)))
            {
                positions.Add(last);
            }
        }

        return [.. positions];
    }

    private async Task<RowSample?> DrawAsync(StoredTable table, int rows, SampleRowsTask task) => table.RowCount == 0 ? null
        : RowSample.Join(await Job.MapAsync(task, PickedRows.Group(table, Positions(table.RowCount, rows)).Groups), table.RowCount);
}
