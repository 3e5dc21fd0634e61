using DistributedMining.Core.Neighbors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>An index that is ready to be searched.</summary>
internal sealed record TunedIndex(StoredIndex Stored, Tuning Tuning)
{
    public SearchMethod Method =>
        Stored.Index is HyperplaneIndex ? SearchMethod.Simhash : Tuning.Beam > 0 ? SearchMethod.Graph : SearchMethod.Ivf;
}

/// <summary>
/// Gives a job's searcher the index that its settings call for: the dataset's own if that serves, or else one for this table.
/// </summary>
internal static class IndexChoice
{
    // The values of a table whose index takes long enough to build for that to count.
    private const long LargeTableValues = 1 << 24;

    // A cell of an index without a tuned shortlist, in cells of today.
    private const double OlderCellSize = 5.0 / 3;

    /// <param name="job">The job.</param>
    /// <param name="searcher">Gets the index.</param>
    /// <param name="settings">What was asked for.</param>
    /// <param name="k">How many neighbours each query gets.</param>
    /// <param name="queries">Those on which the recall is measured; null if the table's own rows are the queries.</param>
    public static async Task PrepareAsync(JobContext job, Searcher searcher, SearchSettings settings, int k, QueryFeed? queries)
    {
        if (settings.Method == SearchMethod.Exact || IsExactLessWork(job, searcher, settings, k))
        {
            return;
        }

        (Dataset source, SearchFeatures features) = (job.Request.Source!, searcher.Features);
        IndexRecord? record = IndexRecord.Of(source.Properties);
        SearchFilter? filter = queries is null || record?.Settings.Method == SearchMethod.Simhash ? null : FilterOf(job, searcher);
        (settings, record) = Match(settings, features, filter is not null || source.Table.Key == searcher.Table.Key ? record : null);
        bool widens = record is not null && filter is not null;
        Searcher whole = widens ? new Searcher(job, source.Table, features with { Rows = source.RowCount }, settings.Metric) : searcher;
        settings = widens ? settings with { Method = SearchMethod.Ivf } : settings;
        TunedIndex index = await OpenAsync(job, whole, settings, k, record);
        if (widens)
        {
            searcher.Widen(source.Table, filter!);
        }

        searcher.Index = queries is null ? index
            : index with { Tuning = await new Tuner(job, searcher, settings, index.Stored, k).VerifyAsync(index.Tuning, queries) };
    }

    /// <summary>A table's index, with the tuning of its record if that still holds.</summary>
    public static async Task<TunedIndex> OpenAsync(JobContext job, Searcher searcher, SearchSettings settings, int k, IndexRecord? record)
    {
        Training? training = record is null ? null
            : record.Settings.Method == SearchMethod.Graph ? record.Training : record.Training with { Graphs = null };
        StoredIndex stored = await new Indexer(job, searcher, settings).OpenAsync(training);
        bool fits = record is not null && (record.K, record.Recall, record.Settings.Metric) == (k, settings.Recall, settings.Metric)
            && (record.Settings.Method == SearchMethod.Graph || !stored.HasGraph);
        if (record?.OnQueries is not null && !fits)
        {
            job.Warn(
                FormattableString.Invariant($"The index was tuned on your queries for `K = {record.K}` and `Recall = {record.Recall}`. ")
                + "This search starts from a tuning on the dataset's own rows; run index with `Queries` again to change that.");
        }

        bool isForOlderCells = stored.Index is CellIndex && record?.OnQueries is { Shortlist: 0 };
        Tuning tuning = (fits && !isForOlderCells ? record!.OnQueries ?? record.CurrentTuning : null)
            ?? await new Tuner(job, searcher, settings, stored, k).TuneAsync();
        if (fits && isForOlderCells && (record!.OnQueries!.Breadth, tuning.Breadth) is (var then, { } now))
        {
            // Its queries are gone, so it keeps the share of the rows that they needed.
            tuning = then is null ? Tuning.Exact
                : tuning with
                {
                    Breadth = Math.Max(now, (int)Math.Ceiling(then.Value * OlderCellSize)),
                    Shortlist = Math.Max(tuning.Shortlist, SearchEffort.AmpleShortlist(k))
                };
        }

        return new TunedIndex(stored, stored.HasGraph ? tuning : tuning with { Beam = 0 });
    }

    /// <summary>The record if its index serves these settings, which then take its method where they name none.</summary>
    private static (SearchSettings Settings, IndexRecord? Record) Match(
        SearchSettings settings, SearchFeatures features, IndexRecord? record)
    {
        SearchSettings completed = settings.IsMethodOpen && record is { Settings.Bits: null }
            ? settings with { Method = record.Settings.Method, Tables = record.Settings.Tables }
            : settings;
        return record?.Name == Indexer.NameOf(completed, features) ? (completed, record) : (settings, null);
    }

    /// <summary>An index of a temporary table serves one search, and its tuning alone would search more queries exactly.</summary>
    private static bool IsExactLessWork(JobContext job, Searcher searcher, SearchSettings settings, int k) =>
        settings.IsMethodOpen && job.Request.Source!.Name is null && searcher.Rows * searcher.Features.Space.Dimension >= LargeTableValues
        && searcher.QueryCount <= 2 * Tuner.SampleSizeFor(k, searcher.Features.Space.Dimension);

    /// <summary>Null unless the searched rows are the source's under the job's condition, and have the same points there.</summary>
    private static SearchFilter? FilterOf(JobContext job, Searcher searcher) =>
        job.Request.Options is { Where: { } condition } options && !searcher.Features.DependOnAllRows
        && searcher.Table.Schema.Count == job.Request.Source!.Table.Schema.Count
        && searcher.Table.Shards.All(shard => shard.Key.EndsWith(SegmentView.Ending, StringComparison.Ordinal))
            ? SearchFilter.Of(condition, searcher.Table.Schema, options.TimeZone)
            : null;
}
