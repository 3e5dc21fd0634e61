using System.Globalization;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Consecutive rows of a shard.</summary>
internal sealed record RowStretch(Shard Shard, int Start, int Count) : IShardInput
{
    public string Key => Start == 0 ? Shard.Key : string.Create(CultureInfo.InvariantCulture, $"{Shard.Key}#{Start}");

    public long FirstRow => Shard.FirstRow + Start;
}

/// <summary>The neighbours of those rows of a stretch that have a point.</summary>
/// <param name="Rows">Their positions in the table.</param>
/// <param name="Lists">In the same order.</param>
internal sealed record GraphPart(long[] Rows, NeighborLists Lists)
{
    public static GraphPart Read(TaskContext context, string key) => Codec.Decode<GraphPart>(context.ReadBytes(key));
}

/// <summary>
/// The nearest rows of every row, exactly or by the searcher's index. Each task answers a stretch of rows against the whole table and
/// stores the lists, so no point passes through the coordinator.
/// </summary>
internal sealed class NeighborGraph
{
    private const string Stage = "finding each row's neighbours";
    private const int StretchRows = 4096, StretchValues = 1 << 20, StretchNeighbors = 1 << 17, TasksPerThread = 16;

    private readonly JobContext job;
    private readonly long[] firstRows;

    private NeighborGraph(JobContext job, int k, RowStretch[] stretches, string[] keys) =>
        (this.job, K, Keys, firstRows) = (job, k, keys, Array.ConvertAll(stretches, stretch => stretch.FirstRow));

    public int K { get; }

    /// <summary>The scratch files of its <see cref="GraphPart"/>s, in the order of the rows.</summary>
    private string[] Keys { get; }

    /// <param name="job">The job.</param>
    /// <param name="searcher">The table.</param>
    /// <param name="rows">Its own rows, as queries.</param>
    /// <param name="k">How many neighbours each gets.</param>
    /// <param name="skipOwnRows">Whether a row may not find itself.</param>
    public static async Task<NeighborGraph> BuildAsync(JobContext job, Searcher searcher, QueryFeed rows, int k, bool skipOwnRows)
    {
        int most = Math.Clamp(Math.Min(StretchValues / rows.Reader.Space.Dimension, StretchNeighbors / (k + 1)), 1, StretchRows);
        RowStretch[] stretches = [.. rows.Table.Shards.SelectMany(shard => Enumerable.Range(0, (shard.Rows + most - 1) / most)
            .Select(at => new RowStretch(shard, at * most, Math.Min(most, shard.Rows - (at * most)))))];
        (NeighborSearchPlan plan, SearchGroup[] groups) = searcher.PlanFor(searcher.Index?.Stored, searcher.Index?.Tuning.ToEffort());
        var task = new StretchSearchTask(plan, groups, rows.Reader, k, skipOwnRows);
        (double from, string[] keys) = (job.Progress.Fraction, job.Restore<string[]>(Stage) ?? []);
        while (keys.Length < stretches.Length)
        {
            int end = Math.Min(stretches.Length, keys.Length + (TasksPerThread * job.Runtime.Threads * job.SiloCount));
            job.Phase(Stage, Reached(keys.Length), Reached(end));
            keys = [.. keys, .. await job.MapAsync(task, stretches[keys.Length..end])];
            job.Checkpoint(Stage, keys);
        }

        return new NeighborGraph(job, k, stretches, keys);

        double Reached(int done) => double.Lerp(from, Math.Max(from, 0.9), (double)done / stretches.Length);
    }

    /// <summary>Reads the parts in order, and lets go of each before the next.</summary>
    public IEnumerable<GraphPart> Parts(TaskContext context) => Keys.Select(key =>
    {
        context.Cancellation.ThrowIfCancellationRequested();
        using TaskContext reading = context.Nested();
        reading.Reserve(32L * Math.Max(K + 1, StretchNeighbors));
        return GraphPart.Read(reading, key);
    });

    /// <summary>The lists of some consecutive points.</summary>
    public Task<NeighborLists> ListsAsync(QueryPoints rows) => job.ComputeAsync(context =>
    {
        context.Reserve(32L * (K + 1) * (rows.Count + Math.Min(StretchRows, StretchNeighbors / (K + 1))));
        var lists = new NeighborLists(rows.Count, K);
        for (int query = 0; query < rows.Count;)
        {
            int found = Array.BinarySearch(firstRows, rows.Rows[query]);
            GraphPart part = GraphPart.Read(context, Keys[found < 0 ? ~found - 1 : found]);
            for (int at = Array.BinarySearch(part.Rows, rows.Rows[query]); at < part.Rows.Length && query < rows.Count; at++, query++)
            {
                lists.Set(query, part.Lists[at]);
            }
        }

        return lists;
    });
}

/// <summary>Stores a stretch's <see cref="GraphPart"/>, and gives its key.</summary>
internal sealed record StretchSearchTask(NeighborSearchPlan Plan, SearchGroup[] Groups, QueryReader Reader, int K, bool SkipOwnRows)
    : IShardTask<RowStretch, string>
{
    public string Run(RowStretch stretch, TaskContext context)
    {
        QueryPoints queries = Reader.Read(context, stretch.Shard, [.. Enumerable.Range(stretch.Start, stretch.Count)]);
        context.Reserve(48L * queries.Count * (K + 1));
        var lists = new NeighborLists(queries.Count, SkipOwnRows ? K + 1 : K);
        foreach (SearchGroup group in queries.Count == 0 ? [] : Groups)
        {
            using TaskContext searching = context.Nested();
            lists = lists.Merge(Plan.Run(searching, group, new QuerySlice(queries.Points, 0, queries.Count, queries.Terms), lists.K));
        }

        return context.WriteScratch(Codec.Encode(new GraphPart(queries.Rows, SkipOwnRows ? lists.Without(queries.Rows) : lists)));
    }
}
