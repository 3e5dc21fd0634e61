using DistributedMining.Contracts;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class NeighborsDriver : JobDriver<NeighborsOptions, NeighborsResult>
{
    private const int WarmUpQueries = 8;

    /// <summary>Searches the dataset's index for a few of its own rows, which packs the codes and compiles the kernels.</summary>
    public override void Prefetch(JobRequest request, TaskContext context, Func<bool> isWanted)
    {
        (StoredTable table, var options) = (request.Source!.Table, (NeighborsOptions)request.Options);
        if (options.Recall is null || IndexRecord.Of(request.Source.Properties) is not { Tuned: { } tuning } record
            || Indexer.Find(context, table, record) is not { } index
            || !index.Keys.All(key => isWanted() && context.Store.Read(key, 0, 1) is not null))
        {
            PrefetchColumns(table, options.Settings().Features.Choose(table.Schema), context, isWanted);
            return;
        }

        PrefetchColumns(table, record.Features.Space.Fields, context, isWanted);
        var searched = new SearchedSpace(record.Features.Space, record.Settings.Metric, record.Features.Name, table.Key);
        var plan = new NeighborSearchPlan(searched, index, tuning.ToEffort(), Filter: null, AreMany: false);
        Shard first = table.Shards[0];
        Matrix queries =
            record.Features.OwnReader.Read(context, first, [.. Enumerable.Range(0, Math.Min(WarmUpQueries, first.Rows))]).Points;
        foreach (SearchGroup group in index.Groups.TakeWhile(_ => isWanted()))
        {
            using TaskContext searching = context.Nested();
            plan.Run(searching, group, new QuerySlice(queries, 0, queries.Count), record.K);
        }
    }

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
