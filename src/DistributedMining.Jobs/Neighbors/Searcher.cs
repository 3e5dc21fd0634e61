using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Asks the shards of a table for the neighbours of a batch of queries, and merges their answers.</summary>
internal sealed class Searcher(JobContext job, StoredTable table, SearchFeatures features, NeighborMetric metric)
{
    // An index is searched in groups of shards, which share each query's shortlist. The groups are part of the answer.
    private const int GroupRows = 1 << 19, GroupShards = 64;
    private const int QueriesForATree = 2048, MinSlice = 32;

    public StoredTable Table => table;

    public SearchFeatures Features => features;

    public SearchedSpace Searched { get; } = new(features.Space, metric, features.Name, table.Key);

    /// <summary>How many rows can be found.</summary>
    public long Rows => Math.Min(features.Rows, table.RowCount);

    /// <summary>The index to use, if any, and how hard it looks.</summary>
    public TunedIndex? Index { get; set; }

    /// <summary>How many queries the job has in all.</summary>
    public long QueryCount { get; set; }

    public Task<NeighborLists> SearchAsync(QueryPoints queries, int k, bool skipOwnRows) =>
        SearchAsync(queries, k, skipOwnRows, Index?.Stored, Index?.Tuning.Effort);

    /// <param name="queries">The batch.</param>
    /// <param name="k">How many neighbours each gets.</param>
    /// <param name="skipOwnRows">Whether the queries are rows of the table, and may not find themselves.</param>
    /// <param name="index">The index.</param>
    /// <param name="effort">Null for an exact search.</param>
    public async Task<NeighborLists> SearchAsync(QueryPoints queries, int k, bool skipOwnRows, StoredIndex? index, int? effort)
    {
        int wanted = skipOwnRows ? k + 1 : k;
        Matrix points = queries.Points;
        NeighborLists? lists = queries.Count == 0 ? new NeighborLists(0, wanted)
            : effort is null ? await job.ReduceAsync(
                new ExactSearchTask(Searched, points, wanted, QueryCount >= QueriesForATree), Tiles(points.Count))
            : await job.ReduceAsync(new IndexSearchTask(Searched, index!, points, wanted, effort.Value), Tiles(Groups(), points.Count, 1));
        return skipOwnRows ? lists!.Without(queries.Rows) : lists!;
    }

    /// <summary>Each shard on its own.</summary>
    public SearchTile[] Tiles(int queries) => Tiles([.. table.Shards.Select(shard => new[] { shard })], queries, 2);

    /// <summary>Some columns of the rows at these positions. The column -1 stands for their numbers.</summary>
    /// <param name="positions">In any order, perhaps with repeats.</param>
    /// <param name="columns">Of the table, and after those of <paramref name="nested"/>.</param>
    /// <param name="nested">Fields inside the table's JSON.</param>
    public async Task<Column[]> FetchAsync(long[] positions, int[] columns, NestedField[] nested)
    {
        if (columns is [-1] && table.Key == job.Request.Source!.Table.Key)
        {
            return [new IntegerColumn(positions)];
        }

        Field[] all = [OutputShape.RowField, .. table.Schema.Fields, .. nested.Select(field => field.Field)];
        var schema = new Schema(columns.Select(column => all[column + 1]));
        (PickedRows[] groups, int[] places) = await job.ComputeAsync(_ => PickedRows.Group(table, positions));
        Batch[] parts = await job.MapAsync(new FetchTask(columns, schema, nested), groups);
        return await job.ComputeAsync(_ => Batch.Concat(schema, parts).Take(places).Columns);
    }

    /// <summary>Fills in what every result has.</summary>
    public TResult Describe<TResult>(TResult result, QueryFeed? queries)
        where TResult : SearchResult
    {
        Tuning tuning = Index?.Tuning ?? Tuning.Exact;
        int? cells = (Index?.Stored.Index as CellIndex)?.Centers.Count, tables = (Index?.Stored.Index as HyperplaneIndex)?.Tables;
        return (TResult)((SearchResult)result with
        {
            Features = [.. features.Space.Fields.Select(field => field.Name)],
            Notices = [.. features.Notices, .. queries?.NoticesFor(features) ?? []],
            SearchedRows = Rows,
            MeasuredRecall = tuning.Recall.Mean,
            RecallStandardError = tuning.Recall.StandardError,
            RecallQueries = tuning.Recall.Queries,
            Cells = cells,
            Probes = cells is null ? null : tuning.Effort ?? cells,
            Bits = tables is null ? null : tuning.Effort ?? 0,
            Tables = tables,
        });
    }

    /// <summary>Where shards are too few to occupy every thread, the queries are cut as well. That changes no answer.</summary>
    private SearchTile[] Tiles(Shard[][] groups, int queries, int tasksPerThread)
    {
        int wanted = tasksPerThread * job.Runtime.Threads * job.SiloCount;
        int slices = Math.Clamp((wanted + groups.Length - 1) / groups.Length, 1, Math.Max(1, queries / MinSlice));
        return [.. Enumerable.Range(0, slices).SelectMany(slice => groups.Select(group => new SearchTile(group, slice, slices)))];
    }

    private Shard[][] Groups()
    {
        List<Shard[]> groups = [];
        Shard[] shards = table.Shards;
        for (int first = 0, end = 1; end <= shards.Length; end++)
        {
            if (end == shards.Length || end - first == GroupShards || shards[end].FirstRow - shards[first].FirstRow >= GroupRows)
            {
                groups.Add(shards[first..end]);
                first = end;
            }
        }

        return [.. groups];
    }
}
