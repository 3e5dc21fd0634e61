using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Is told a point's neighbours, whose rows are the numbers of points.</summary>
internal delegate void NeighborVisitor(int point, ReadOnlySpan<Neighbor> neighbors);

/// <summary>The nearest others of each of a job's points, which are numbered from 0 in the order of their rows.</summary>
internal sealed class PointGraph
{
    // Multiplications: about ten seconds of exact search on two cores.
    public const double UsualExactWork = 1e12;

    private const double RoughBelow = 0.95;

    // Within it, no array of the points, their edges or their neighbours outgrows what can be sent to the silos.
    private const long MaxBytes = 6L << 30;

    private readonly NeighborGraph graph;

    // Null if every row has a point.
    private readonly long[]? positions;

    private PointGraph(NeighborGraph graph, long[]? positions, Tuning? tuning) =>
        (this.graph, this.positions, Recall) = (graph, positions, tuning?.Breadth is null ? null : tuning.Recall.Mean);

    public int K => graph.K;

    /// <summary>As measured on a sample; null if the search was exact.</summary>
    public double? Recall { get; }

    /// <summary>Whether an exact search would be more than so many multiplications, with too many dimensions for a tree.</summary>
    public static bool IsLarge(PointTable table, double work) =>
        table.Dimension > TreeSearch.MaxDimensions && (double)table.Count * table.Count * table.Dimension > work;

    /// <summary>Fails at once unless the coordinator has room for so many bytes for each point.</summary>
    public static void RequireRoom(JobContext job, PointTable table, long bytesEach)
    {
        (long bytes, string rows) = (table.Count * bytesEach, Display.Count(table.Count, "row"));
        if (bytes > Math.Min(job.Runtime.Memory.Limit, MaxBytes))
        {
            throw MiningException.Limit(bytes > MaxBytes
                ? $"{rows} need {Sizes.Format(bytes)} on one silo, and this job can hold {Sizes.Format(MaxBytes)}. Run it on a sample."
                : $"{rows} need {Sizes.Format(bytes)} on one silo, and the limit is {Sizes.Format(job.Runtime.Memory.Limit)}. "
                    + "Raise `MemoryBytes`, or run it on a sample.");
        }
    }

    /// <param name="job">The job.</param>
    /// <param name="choice">The features of its table.</param>
    /// <param name="k">How many neighbours each point gets; fewer than there are points.</param>
    /// <param name="recall">1 for an exact search.</param>
    public static async Task<PointGraph> BuildAsync(JobContext job, FeatureChoice choice, int k, double recall)
    {
        var settings = new SearchSettings(
            choice, NeighborMetric.Euclidean, recall < 1 ? SearchMethod.Ivf : SearchMethod.Exact, recall, null, 0, job.Seed)
        {
            IsRough = recall < RoughBelow,
        };
        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        settings = settings with { Metric = SearchMetric.Of(features.Space.Distance).Kind };
        var searcher = new Searcher(job, job.Source, features, settings.Metric) { QueryCount = features.Rows };
        await IndexChoice.PrepareAsync(job, searcher, settings, k, queries: null);
        NeighborGraph graph = await NeighborGraph.BuildAsync(job, searcher, QueryFeed.Own(job, job.Source, features), k, skipOwnRows: true);
        long[]? positions = features.Rows == job.Source.RowCount ? null
            : await job.ComputeAsync<long[]>(context => [.. graph.Parts(context).SelectMany(part => part.Rows)]);
        return new PointGraph(graph, positions, searcher.Index?.Tuning);
    }

    public static void NoteRecall(JobContext job, double? measured)
    {
        if (measured is { } recall)
        {
            job.Notify($"The rows' neighbours came from an index, with a recall of {Display.Fixed(recall, 3)}. `Recall = 1` is exact.");
        }
    }

    /// <summary>The numbers by which users know the points' rows.</summary>
    public static async Task<long[]> RowsAsync(PointTable table) => (await table.ReduceAsync(new RowNumbersPass())).Join().Rows;

    /// <summary>Where a point's row lies in the job's table.</summary>
    public long PositionOf(int point) => positions?[point] ?? point;

    /// <summary>Goes through the points in order, with one part of the graph in memory at a time.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Visit(TaskContext context, NeighborVisitor visit)
    {
        (int point, var renumbered) = (0, new Neighbor[K]);
        foreach (NeighborLists lists in graph.Parts(context).Select(part => part.Lists))
        {
            for (int at = 0; at < lists.Count; at++)
            {
                for (int i = 0; positions is not null && i < K; i++)
                {
                    renumbered[i] = lists[at][i] with { Row = Array.BinarySearch(positions, lists[at][i].Row) };
                }

                visit(point++, positions is null ? lists[at] : renumbered);
            }
        }
    }

    private sealed record RowNumbersPass : IPass<SampleParts>
    {
        public SampleParts Run(PointShard shard) =>
            SampleParts.Of(new PointSample(new Matrix(0, 1), [], [.. Enumerable.Range(0, shard.Points.Count).Select(shard.RowNumber)]));
    }
}
