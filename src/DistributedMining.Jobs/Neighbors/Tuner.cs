using DistributedMining.Core.Neighbors;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>Finds the effort at which an index gives the recall asked for, and measures that recall.</summary>
internal sealed class Tuner(JobContext job, Searcher searcher, SearchSettings settings, StoredIndex stored, int k)
{
    /// <summary>How far a job that needs an index has come once it has one.</summary>
    public const double Ready = 0.5;

    private const int MaxQueryValues = 1 << 21, QueriesOverAllCells = 300, RoughQueries = 200;

    // The multiplications that the exact search of a sample of the queries should stay within: about a tenth of a second on two cores.
    private const double VerificationWork = 1L << 34;

    // In standard errors. The least of many efforts that pass owes some of its recall to luck, so the other queries must agree.
    private const double TuningMargin = 2, HeldOutMargin = 1.5;

    private StoredTable Table => searcher.Table;

    private int SampleSize => settings.IsRough ? RoughQueries : SampleSizeFor(k, searcher.Features.Space.Dimension);

    private string Search => FormattableString.Invariant(
        $"{k} {settings.Recall} {(int)settings.Metric} {stored.Groups.Count(group => group.HasGraph)} {stored.Name}");

    public static int SampleSizeFor(int k, int dimension) => Math.Min(Tuning.QueriesFor(k), Math.Max(500, MaxQueryValues / dimension));

    /// <summary>Tunes on rows of the table, once for each version of it.</summary>
    public Task<Tuning> TuneAsync() =>
        job.DerivedAsync(
            Table.Key, $"{(settings.IsRough ? "rough " : "")}tuning 2 {Search}", () => TuneAsync(Table, searcher.Features.OwnReader));

    /// <summary>Chooses the effort on half of a sample of the queries, and measures its recall on the other half.</summary>
    public async Task<Tuning> TuneAsync(StoredTable queries, QueryReader reader)
    {
        var indexer = new Indexer(job, searcher, settings);
        await indexer.EncodeAsync(stored, Table.Shards);
        await indexer.LinkAsync(stored);
        job.Phase("tuning the index", 0.3, Ready);
        bool areOwn = queries.Key == Table.Key;
        QueryPoints drawn = await DrawAsync(reader, queries, Math.Min(areOwn ? 0.5 : 1, 2.0 * SampleSize / queries.RowCount));
        if (drawn.Count < 2 || searcher.Rows < 2)
        {
            return Tuning.Exact;
        }

        SearchEffort? effort = settings.Bits is { } bits ? new SearchEffort(bits) : await FindAsync(await GaugeAsync(Half(0), areOwn));
        if (effort is null)
        {
            return Tuning.Exact;
        }

        QueryPoints held = Half(1);
        Gauge gauge = await GaugeAsync(held, areOwn);
        if (stored.Index is CellIndex && await gauge(effort) is var recall
            && recall.Mean - (HeldOutMargin * recall.StandardError) < settings.Recall)
        {
            effort = await FinderWith(gauge, HeldOutMargin).RaiseAsync(effort) ?? effort;
        }

        Tuning tuning = Tuning.Of(effort, await gauge(effort));
        return settings.IsRough ? tuning : tuning with
        {
            OverAllCells = stored.Index is CellIndex ? await gauge(effort.OverAllCells(), QueriesOverAllCells) : null,
            Reaches = Reaches.Of(await searcher.SearchAsync(held, k, areOwn, stored, effort)),
        };

        QueryPoints Half(int half) => drawn.Take([.. Enumerable.Range(0, drawn.Count).Where(place => place % 2 == half)]);
    }

    /// <summary>
    /// Measures a tuning's recall on a sample of the job's own queries, which may be unlike those that it was tuned on, and raises the
    /// effort if it falls short. The outcome is kept with the queries, so a repeated search does not pay for it again.
    /// </summary>
    public async Task<Tuning> VerifyAsync(Tuning tuning, QueryFeed queries)
    {
        if (queries.Table.RowCount == 0 || tuning.ToEffort() is not { } effort)
        {
            return tuning;
        }

        string columns = string.Join(' ', queries.Reader.Space.Fields.Select(field => queries.Table.Schema.IndexOf(field.Name)));
        Tuning verified = await job.DerivedAsync(
            queries.Table.Key,
            $"recall 2 {effort} {(int)queries.Reader.Missing} from {columns} in {Table.Key} {searcher.Filter} {Search}",
            () => MeasureOnQueriesAsync(tuning, effort, queries));
        return verified is { Breadth: not null, Recall.Queries: 0 } ? tuning : verified;
    }

    private async Task<SearchEffort?> FindAsync(Gauge gauge)
    {
        EffortFinder finder = FinderWith(gauge, stored.Index is CellIndex ? TuningMargin : 1);
        SearchEffort? cells = await finder.FindAsync();
        return stored.HasGraph && stored.Index is CellIndex index
            ? await finder.FindBeamAsync(cells ?? new SearchEffort(index.CellCount, SearchEffort.AmpleShortlist(k))) ?? cells
            : cells;
    }

    private EffortFinder FinderWith(Gauge gauge, double margin) =>
        new(stored.Index!, searcher.Rows, k, settings.Recall, margin, effort => gauge(effort));

    /// <summary>The recall counts no queries if none of those sampled has a point.</summary>
    private async Task<Tuning> MeasureOnQueriesAsync(Tuning tuning, SearchEffort effort, QueryFeed queries)
    {
        job.Phase("measuring the recall", job.Progress.Fraction, Ready);
        double affordable = VerificationWork / searcher.Rows / searcher.Features.Space.Dimension;
        double share = Math.Clamp(affordable, SampleSize / 4.0, SampleSize) / queries.Table.RowCount;
        QueryPoints sample = await DrawAsync(queries.Reader, queries.Table, share);
        while (share < 1 && 2 * sample.Count < SampleSize / 4)
        {
            // Most of the queries were dropped for their missing values.
            share *= 4;
            sample = await DrawAsync(queries.Reader, queries.Table, share);
        }

        if (sample.Count == 0)
        {
            return Tuning.Of(effort, new Recall(0, 0, Queries: 0));
        }

        // On a large table the exact sample takes many times as long as the search, so queries like the tuning's keep its recall.
        if (share < 1 && affordable < SampleSize / 2.0 && searcher.Filter is null && settings.Metric != NeighborMetric.Dot
            && tuning is { Reaches: { } usual } && tuning.Recall.Mean >= settings.Recall
            && usual.Fit(await searcher.SearchAsync(sample, k, skipOwnRows: false, stored, effort)))
        {
            return tuning;
        }

        // A recall measured on every query has no sampling error.
        Gauge sampled = await GaugeAsync(sample, areOwn: false);
        Gauge gauge = async (tried, _) => await sampled(tried) is var recall && share >= 1 ? recall with { StandardError = 0 } : recall;
        SearchEffort? enough = (await gauge(effort)).Mean >= settings.Recall || settings.Bits is not null
            ? effort
            : await FinderWith(gauge, margin: 1).RaiseAsync(effort);
        return enough is null ? Tuning.Exact : Tuning.Of(enough, await gauge(enough));
    }

    private async Task<Gauge> GaugeAsync(QueryPoints queries, bool areOwn)
    {
        NeighborLists truth = await searcher.SearchAsync(queries, k, areOwn, null, null);
        Dictionary<SearchEffort, Recall> known = [];
        return async (effort, most) => known.GetValueOrDefault(effort) ?? (known[effort] = Recall.Of(
            await searcher.SearchAsync(
                most < queries.Count ? queries.Take([.. Enumerable.Range(0, most)]) : queries, k, areOwn, stored,
                effort with { AvoidsOwnPoint = areOwn }),
            truth));
    }

    private Task<QueryPoints> DrawAsync(QueryReader reader, StoredTable rows, double share) =>
        new DrawQueriesTask(reader, settings.Seed, 0, share).RunAsync(job, rows.Shards);

    /// <summary>An effort's recall on some queries, or on the first of them.</summary>
    private delegate Task<Recall> Gauge(SearchEffort effort, int most = int.MaxValue);
}
