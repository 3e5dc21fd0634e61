using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Asks the shards of a table for the neighbours of a batch of queries, and merges their answers.</summary>
internal sealed class Searcher(JobContext job, StoredTable table, SearchFeatures features, NeighborMetric metric)
{
    private const int QueriesForATree = 2048, MinSlice = 32, MaxRun = 4, MaxUnmergedNeighbors = 1 << 18;

    public StoredTable Table { get; private set; } = table;

    /// <summary>Set if the rows that may be found are some of <see cref="Table"/>'s.</summary>
    public SearchFilter? Filter { get; set; }

    public SearchFeatures Features => features;

    public SearchedSpace Searched => new(features.Space, metric, features.Name, Table.Key);

    /// <summary>How many rows can be found.</summary>
    public long Rows { get; } = Math.Min(features.Rows, table.RowCount);

    /// <summary>The index to use, if any, and how hard it looks.</summary>
    public TunedIndex? Index { get; set; }

    /// <summary>How many queries the job has in all.</summary>
    public long QueryCount { get; set; }

    public SearchMethod Method => Index?.Method ?? SearchMethod.Exact;

    /// <summary>Searches a dataset under the filter that made this table of it, so that its index serves.</summary>
    public void Widen(StoredTable whole, SearchFilter filter) => (Table, Filter) = (whole, filter);

    public Task<NeighborLists> SearchAsync(QueryPoints queries, int k, bool skipOwnRows) =>
        SearchAsync(queries, k, skipOwnRows, Index?.Stored, Index?.Tuning.ToEffort());

    /// <param name="queries">The batch.</param>
    /// <param name="k">How many neighbours each gets.</param>
    /// <param name="skipOwnRows">Whether the queries are rows of the table, and may not find themselves.</param>
    /// <param name="index">The index.</param>
    /// <param name="effort">Null for an exact search.</param>
    public async Task<NeighborLists> SearchAsync(QueryPoints queries, int k, bool skipOwnRows, StoredIndex? index, SearchEffort? effort)
    {
        (NeighborSearchPlan plan, SearchGroup[] groups) = PlanFor(index, effort);
        var task = new SearchTask(plan, queries.Points, skipOwnRows ? k + 1 : k) { Unread = queries.Unread, Terms = queries.Terms };
        SearchTile[] tiles = Tiles(groups, queries.Count, effort is null ? 2 : 1);

        // On one silo the queries need not be encoded, which for long ones is as much work as an index's search.
        NeighborLists lists = queries.Count == 0 || tiles is [] ? new NeighborLists(queries.Count, task.K)
            : job.SiloCount == 1 && (long)tiles.Length * queries.Count * task.K <= MaxUnmergedNeighbors
                ? (await job.MapLocallyAsync(task, tiles)).Aggregate((merged, part) => merged.Merge(part))
            : (await job.ReduceAsync(task, tiles))!;
        return skipOwnRows ? lists.Without(queries.Rows) : lists;
    }

    /// <summary>How the table is searched, and in which parts.</summary>
    public (NeighborSearchPlan Plan, SearchGroup[] Groups) PlanFor(StoredIndex? index, SearchEffort? effort) => (
        new NeighborSearchPlan(Searched, effort is null ? null : index, effort, Filter, QueryCount >= QueriesForATree),
        effort is null ? Runs() : index!.Groups);

    /// <summary>Each shard on its own.</summary>
    public SearchTile[] Tiles(int queries) => Tiles(EachShard(), queries, 2);

    /// <summary>Some columns of the rows at these positions. The column -1 stands for their numbers.</summary>
    /// <param name="positions">In any order, perhaps with repeats.</param>
    /// <param name="columns">Of the table, and after those of <paramref name="nested"/>.</param>
    /// <param name="nested">Fields inside the table's JSON.</param>
    public async Task<Column[]> FetchAsync(long[] positions, int[] columns, NestedField[] nested)
    {
        if (columns is [-1] && Table.Key == job.Request.Source!.Table.Key)
        {
            return [new IntegerColumn(positions)];
        }

        Field[] all = [OutputShape.RowField, .. Table.Schema.Fields, .. nested.Select(field => field.Field)];
        var schema = new Schema(columns.Select(column => all[column + 1]));
        (PickedRows[] groups, int[] places) = await job.ComputeAsync(_ => PickedRows.Group(Table, positions));
        var task = new FetchTask(columns, schema, nested);
        Batch[] parts = await job.MapUnencodedIfAloneAsync(task, groups);
        return await job.ComputeAsync(_ => Batch.Concat(schema, parts).Take(places).Columns);
    }

    /// <summary>Fills in what every result has.</summary>
    public TResult Describe<TResult>(TResult result, QueryFeed? queries)
        where TResult : SearchResult
    {
        Tuning tuning = Index?.Tuning ?? Tuning.Exact;
        int? cells = (Index?.Stored.Index as CellIndex)?.CellCount, tables = (Index?.Stored.Index as HyperplaneIndex)?.Tables;
        return (TResult)((SearchResult)result with
        {
            Features = [.. features.Space.Fields.Select(field => field.Name)],
            Notices = [.. features.Notices, .. queries?.NoticesFor(features) ?? []],
            SearchedRows = Rows,
            MeasuredRecall = tuning.Recall.Mean,
            RecallStandardError = tuning.Recall.StandardError,
            RecallQueries = tuning.Recall.Queries,
            Cells = cells,
            Probes = cells is null ? null : tuning.Breadth ?? cells,
            BeamWidth = tuning.Beam > 0 ? tuning.Beam : null,
            Bits = tables is null ? null : tuning.Breadth ?? 0,
            Tables = tables,
        });
    }

    /// <summary>Where shards are too few to occupy every thread, the queries are cut as well. That changes no answer.</summary>
    private SearchTile[] Tiles(SearchGroup[] groups, int queries, int tasksPerThread)
    {
        int wanted = tasksPerThread * job.Runtime.Threads * job.SiloCount;
        int slices = Math.Clamp((wanted + groups.Length - 1) / Math.Max(1, groups.Length), 1, Math.Max(1, queries / MinSlice));
        return [.. Enumerable.Range(0, slices).SelectMany(slice => groups.Select(group => new SearchTile(group, slice, slices)))];
    }

    /// <summary>The neighbours in a run's first shards rule out most rows of its others. A tree needs a shard to itself.</summary>
    private SearchGroup[] Runs()
    {
        int length = features.Space.Dimension <= TreeSearch.MaxDimensions ? 1
            : Math.Clamp(Table.ShardCount / (2 * job.Runtime.Threads * job.SiloCount), 1, MaxRun);
        return [.. Table.Shards.Chunk(length).Select(run => new SearchGroup(run))];
    }

    private SearchGroup[] EachShard() => Array.ConvertAll(Table.Shards, shard => new SearchGroup([shard]));
}
