using DistributedMining.Core.Neighbors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class NeighborsDriver : JobDriver<NeighborsOptions, NeighborsResult>
{
    protected override async Task<NeighborsResult> RunAsync(NeighborsOptions options, JobContext job)
    {
        SearchSettings settings = options.Settings();
        NestedField[] nested = [.. job.NestedFields.Where(field => job.Source.Schema.IndexOf(field.Field.Name) < 0)];
        var source = new Schema([.. job.Source.Schema.Fields, .. nested.Select(field => field.Field)]);
        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        QueryFeed feed = QueryFeed.Open(job, options.Queries, features, settings);
        int queryId = options.Id is null ? -1 : feed.Table.Schema.IndexOf(options.Id);
        var shape = new NeighborRows(source, queryId < 0 ? null : feed.Table.Schema[queryId], options.Id, options.Output, job.Warn);

        var searcher = new Searcher(job, job.Source, features, options.Metric) { QueryCount = feed.Table.RowCount };
        int k = (int)Math.Min(options.K, searcher.Rows);
        if (k < options.K)
        {
            job.Warn($"`K` is {options.K}, but there are only {k} rows to find.");
        }

        await IndexChoice.PrepareAsync(job, searcher, settings, k, feed);
        NeighborGraph? graph = options.Queries is null ? await NeighborGraph.BuildAsync(job, searcher, feed, k, skipOwnRows: false) : null;
        feed.LeavesUnread = graph is not null || searcher.Index is { Stored.Index: CellIndex, Tuning.Breadth: not null };
        long width = k * (shape.Fetched.Length > 1 ? 1 + (job.Source.ByteCount / job.Source.RowCount / 128) : 1);
        QueryTally done = await feed.RunAsync("searching", 1, width, new QueryTally(), async (batch, tally) =>
        {
            NeighborLists lists = await (graph?.ListsAsync(batch.Queries) ?? searcher.SearchAsync(batch.Queries, k, skipOwnRows: false));
            Column[] found = await searcher.FetchAsync(lists.Rows(), shape.Fetched, nested);
            tally.Files.Add(await job.ComputeAsync(context => Write(context, shape, batch, queryId, lists, found)));
        });
        var result = new NeighborsResult
        {
            Output = job.ToDataset(shape.Schema, done.Files),
            Method = searcher.Method,
            K = k,
            QueryCount = done.Answered,
        };
        return searcher.Describe(result, feed);
    }

    private static SegmentFile? Write(
        TaskContext context, NeighborRows shape, QueryBatch batch, int queryId, NeighborLists lists, Column[] found)
    {
        context.Reserve((64L * found[0].Length) + found.Sum(column => column.ByteCount));
        ShardRows stored = context.Open(batch.Shard);
        return context.WriteRows(shape.ToBatch(lists, found, batch.Answered, queries =>
            queryId < 0 ? new IntegerColumn(stored.RowNumbers(queries)) : stored.Column(queryId).Take(queries)));
    }
}
