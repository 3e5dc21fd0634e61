using System.Collections.Concurrent;
using DistributedMining.Contracts;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>
/// Answers searches on one silo, without jobs. Each reads the dataset's manifest, and so follows its latest version. What that version's
/// searches have in common is worked out once.
/// </summary>
/// <param name="stages">Runs the tasks.</param>
/// <param name="stopping">Ends the work when the silo stops.</param>
internal sealed class SearchServer(IStageRunner stages, CancellationToken stopping)
{
    private const int MaxPrepared = 64, MaxAttempts = 3;
    private const long MaxAnswerBytes = 32 << 20;

    private readonly string id = Ids.New();
    private readonly ConcurrentDictionary<Kind, (Manifest Version, Lazy<Task<Prepared>> Search)> prepared = new();

    public async Task<VectorSearchResult> SearchAsync(VectorSearch search)
    {
        var kind = new Kind(Names.Fold(search.Name), search.Recall is null ? 0 : search.K, search.Recall, search.Metric, search.Id);
        for (int attempt = 1; ; attempt++)
        {
            Manifest version = stages.Runtime.Catalog.Require(search.Name, EntryKind.Dataset);
            if (!prepared.TryGetValue(kind, out var known) || !ReferenceEquals(known.Version, version) || known.Search.Value.IsFaulted)
            {
                prepared.Keys.Skip(MaxPrepared - 1).ToList().ForEach(other => prepared.TryRemove(other, out _));
                known = prepared[kind] = (version, new(() => Task.Run(() => PrepareAsync(version, search))));
            }

            try
            {
                return await AnswerAsync(await known.Search.Value, search);
            }
            catch (MiningException error) when (error.Code == ErrorCodes.Corrupt && attempt < MaxAttempts)
            {
                // No lease holds a version for a search, so its files may have gone with it.
                prepared.TryRemove(kind, out _);
            }
        }
    }

    private JobContext JobFor(JobRequest request) => new(stages, id, request, policy: null, () => Task.CompletedTask, stopping);

    private async Task<Prepared> PrepareAsync(Manifest version, VectorSearch search)
    {
        (StoredTable table, IndexRecord? record) = (version.Table!, IndexRecord.Of(version.Properties));
        var options = new NeighborsOptions { Recall = search.Recall, Metric = search.Metric, Id = search.Id };
        SearchSettings settings = options.Settings();
        if (record is not null)
        {
            settings = settings with
            {
                Features = record.Settings.Features with { Metric = settings.Features.Metric },
                Seed = record.Settings.Seed,
            };
        }

        var request = new JobRequest(options, new Dataset(table, version.Name, version.Properties), "", "", Detached: false, []);
        JobContext job = JobFor(request);
        var searcher = new Searcher(job, table, await FeaturesAsync(job, settings, record), search.Metric);
        await IndexChoice.PrepareAsync(job, searcher, settings, (int)Math.Min(search.K, searcher.Rows), queries: null);
        if (searcher.Index is { Tuning.Breadth: not null } index)
        {
            // Changed shards get their parts on the kernel threads, and not one by one in the first search.
            var indexer = new Indexer(job, searcher, settings);
            await indexer.EncodeAsync(index.Stored, table.Shards);
            await indexer.LinkAsync(index.Stored);
        }

        return new Prepared(request, searcher.Features, searcher.Index, job.Warnings);
    }

    /// <summary>The index's features spare a pass over the rows that an append has left as they were.</summary>
    private static async Task<SearchFeatures> FeaturesAsync(JobContext job, SearchSettings settings, IndexRecord? record) =>
        record is { Features.Missing: MissingValues.Error } && record.Settings.Features.Metric == settings.Features.Metric
            && await record.Features.CarryOverAsync(job, job.Source) is { } features
            ? features
            : await SearchFeatures.OpenAsync(job, settings);

    private async Task<VectorSearchResult> AnswerAsync(Prepared ready, VectorSearch search)
    {
        JobContext job = JobFor(ready.Request);
        Matrix points = PointsOf(search, ready.Features.Space);

        var shape = new NeighborRows(job.Source.Schema, null, search.Id, new RowOutput { Select = search.Select }, job.Warn);
        var searcher = new Searcher(job, job.Source, ready.Features, search.Metric)
        {
            // Binding recurses deeply, and kernel threads have the stack for it.
            Filter = search.Where is null ? null
                : await job.ComputeAsync(_ => SearchFilter.Of(search.Where, job.Source.Schema, search.TimeZone)),
        };
        long[] numbers = [.. Enumerable.Range(0, search.Queries.Count).Select(query => (long)query)];
        QueryPoints queries = ready.Features.OwnReader.Prepare(points, numbers, query => query);
        int k = (int)Math.Min(search.K, searcher.Rows);
        (SearchEffort? effort, Recall recall) = EffortOf(ready.Index, isFiltered: search.Where is not null);

        // The silos read the training themselves, as it is far larger than a query.
        StoredIndex? stored = ready.Index?.Stored is { Index: CellIndex } cells && job.SiloCount > 1
            ? cells with { Index = null }
            : ready.Index?.Stored;
        NeighborLists lists = await searcher.SearchAsync(queries, k, skipOwnRows: false, stored, effort);
        if (effort is { ScansAll: false } && ready.Index!.Tuning is { OverAllCells: { } whole, Reaches: { } usual }
            && Reaches.Beyond(usual.Far, lists) is [_, ..] far)
        {
            // The neighbours of a query that is unlike the rows lie in more cells than the tuning allows for.
            NeighborLists again = await searcher.SearchAsync(queries.Take(far), k, skipOwnRows: false, stored, effort.OverAllCells());
            Array.ForEach([.. far.Index()], query => lists.Set(query.Item, again[query.Index]));
            recall = recall with { Mean = double.Lerp(recall.Mean, whole.Mean, (double)far.Length / lists.Count) };
        }
        Batch rows = shape.ToBatch(
            lists, await searcher.FetchAsync(lists.Rows(), shape.Fetched, []), Array.ConvertAll(queries.Rows, number => (int)number),
            asked => new IntegerColumn(Array.ConvertAll(asked, query => (long)query)));
        if (rows.Columns.Sum(column => column.ByteCount) > MaxAnswerBytes)
        {
            throw MiningException.Limit($"The answer passes {Sizes.Format(MaxAnswerBytes)}. Ask for fewer columns, or run a job.");
        }

        if (queries.Count < numbers.Length)
        {
            job.Warn($"{numbers.Length - queries.Count} of {numbers.Length} queries have no answer, because of their missing values.");
        }

        return new VectorSearchResult
        {
            Method = effort is null ? SearchMethod.Exact : effort.ScansAll ? SearchMethod.Ivf : ready.Index!.Method,
            MeasuredRecall = recall.Mean,
            RecallStandardError = recall.StandardError,
            Held = rows,
            Warnings = (string[])[.. ready.Warnings, .. job.Warnings],
        };
    }

    private static Matrix PointsOf(VectorSearch search, FeatureSpace space) => (space, search.Queries.Dimension) switch
    {
        ({ IsGeodesic: true }, 2) => PlaceEncoder.Encode(search.Queries),
        ({ Encoders: null }, var length) when length == space.Dimension => search.Queries.Copy(),
        ({ Encoders: not null, IsGeodesic: false }, _) => throw MiningException.BadInput(
            $"The features of '{search.Name}' are {TablePreview.List(space.Fields)}, which a vector can't stand for. "
            + "Run the job neighbors with rows as its queries."),
        _ => throw MiningException.BadInput($"A query has {search.Queries.Dimension} numbers, but a row of '{search.Name}' has "
            + $"{(space.IsGeodesic ? 2 : space.Dimension)} features, in {TablePreview.List(space.Fields)}."),
    };

    /// <summary>One query is too few to measure a recall on, so under a filter it leaves no cell out.</summary>
    private static (SearchEffort? Effort, Recall Recall) EffortOf(TunedIndex? index, bool isFiltered) =>
        index?.Tuning.ToEffort() is not { } effort || (isFiltered && index.Tuning.OverAllCells is null) ? (null, Tuning.Exact.Recall)
        : isFiltered ? (effort.OverAllCells(), index.Tuning.OverAllCells!)
        : (effort, index.Tuning.Recall);

    private sealed record Kind(string Name, int K, double? Recall, NeighborMetric Metric, string? Id);

    private sealed record Prepared(JobRequest Request, SearchFeatures Features, TunedIndex? Index, IReadOnlyList<string> Warnings);
}
