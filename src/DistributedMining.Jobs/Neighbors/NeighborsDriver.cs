using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class NeighborsDriver : JobDriver<NeighborsOptions, NeighborsResult>
{
    private static readonly string[] OwnColumns = ["_query", "_rank", "_neighbor", "_distance", "_row"];

    protected override async Task<NeighborsResult> RunAsync(NeighborsOptions options, JobContext job)
    {
        SearchSettings settings = options.Settings();
        NestedField[] nested = [.. job.NestedFields.Where(field => job.Source.Schema.IndexOf(field.Field.Name) < 0)];
        var source = new Schema([.. job.Source.Schema.Fields, .. nested.Select(field => field.Field)]);
        int[] fetched = [options.Id is null ? -1 : source.Require(options.Id), .. Selected(options.Output, source, job)];
        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        QueryFeed feed = QueryFeed.Open(job, options.Queries, features, settings);
        int queryId = options.Id is null ? -1 : feed.Table.Schema.IndexOf(options.Id);
        var schema = new Schema([
            FieldOf(feed.Table.Schema, queryId) with { Name = "_query" },
            new("_rank", ColumnType.Integer),
            FieldOf(source, fetched[0]) with { Name = "_neighbor" },
            new("_distance", ColumnType.Double),
            .. fetched[1..].Select(column => FieldOf(source, column))]);

        var searcher = new Searcher(job, job.Source, features, options.Metric) { QueryCount = feed.Table.RowCount };
        int k = (int)Math.Min(options.K, searcher.Rows);
        if (k < options.K)
        {
            job.Warn($"`K` is {options.K}, but there are only {k} rows to find.");
        }

        await IndexChoice.PrepareAsync(job, searcher, settings, k, feed);
        NeighborGraph? graph = options.Queries is null ? await NeighborGraph.BuildAsync(job, searcher, feed, k, skipOwnRows: false) : null;
        long width = k * (fetched.Length > 1 ? 1 + (job.Source.ByteCount / job.Source.RowCount / 128) : 1);
        QueryTally done = await feed.RunAsync("searching", 1, width, new QueryTally(), async (batch, tally) =>
        {
            NeighborLists lists = await (graph?.ListsAsync(batch.Queries) ?? searcher.SearchAsync(batch.Queries, k, skipOwnRows: false));
            Column[] found = await searcher.FetchAsync(lists.Rows(), fetched, nested);
            tally.Files.Add(await job.ComputeAsync(context => Write(context, schema, batch, queryId, lists, found)));
        });
        var result = new NeighborsResult
        {
            Output = job.ToDataset(schema, done.Files),
            Method = searcher.Method,
            K = k,
            QueryCount = done.Answered,
        };
        return searcher.Describe(result, feed);
    }

    private static Field FieldOf(Schema schema, int column) => column < 0 ? OutputShape.RowField : schema[column];

    /// <summary>The neighbour's columns that the user asked for, with -1 for its number.</summary>
    private static IEnumerable<int> Selected(RowOutput? output, Schema source, JobContext job)
    {
        int[] chosen = source.Match(output?.Select ?? []);
        int[] replaced = [.. chosen.Intersect(OwnColumns[..(output?.RowNumbers == true ? 5 : 4)].Select(source.IndexOf))];
        Array.ForEach(replaced, column => job.Warn($"The output's new column '{source[column].Name}' replaces the source's."));
        return output?.RowNumbers == true ? chosen.Except(replaced).Prepend(-1) : chosen.Except(replaced);
    }

    private static SegmentFile? Write(
        TaskContext context, Schema schema, QueryBatch batch, int queryId, NeighborLists lists, Column[] found)
    {
        int count = found[0].Length;
        context.Reserve((64L * count) + found.Sum(column => column.ByteCount));
        int[] answered = batch.Answered, queries = new int[count];
        long[] ranks = new long[count];
        double[] distances = new double[count];
        for (int query = 0, next = 0; query < lists.Count; query++)
        {
            ReadOnlySpan<Neighbor> list = lists[query];
            for (int rank = 0; rank < list.Length; rank++, next++)
            {
                (queries[next], ranks[next], distances[next]) = (answered[query], rank + 1, list[rank].Distance);
            }
        }

        ShardRows stored = context.Open(batch.Shard);
        Column names = queryId < 0 ? new IntegerColumn(stored.RowNumbers(queries)) : stored.Column(queryId).Take(queries);
        return context.WriteRows(
            new Batch(schema, [names, new IntegerColumn(ranks), found[0], new DoubleColumn(distances), .. found[1..]], count));
    }
}
