using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Datasets;

namespace DistributedMining.Jobs.Duplicates;

internal sealed class DedupDriver : JobDriver<DedupOptions, DedupResult>
{
    private const long MinPairLimit = 20_000_000, PairLimitPerDocument = 20;
    private const double LowRecall = 0.9;

    protected override async Task<DedupResult> RunAsync(DedupOptions options, JobContext job)
    {
        NestedField[] corpusFields = options.Against is { } against
            ? await NestedFields.FindAsync(job, against.Table, ColumnsNamed(options, against.Table.Schema))
            : [];
        SearchPlan search = Plan(options, job, corpusFields);
        string[] notices = await ReviewColumnsAsync(options, job, search);
        OutputShape? kept = options.Output is null ? null : job.ShapeOutput();
        if (options.Prefer is { } prefer)
        {
            DocumentTable sorted = await job.StepAsync("sorted", () => SortAsync(job, search, prefer));
            search = new SearchPlan(sorted, search.Corpus, search.Measure, search.Threshold, search.Goal, search.Limits);
        }

        if (search.Corpus is not null)
        {
            job.Phase("signing the corpus", 0.1, 0.2);
            await DuplicateSearch.IndexCorpusAsync(job, search);
        }

        long maxPairs = options.MaxPairs ?? Math.Max(MinPairLimit, PairLimitPerDocument * job.Source.RowCount);
        SearchProgress progress = await new DuplicateSearch(job, search, options.Transitive, maxPairs).RunAsync();
        Listings reports =
            Listings.For(search, options.ListRemoved, options.ListPairs, options.Against?.Name ?? "against", options.Transitive);
        DedupResult result =
            await ReportAsync(job, search, progress.Found, reports, kept) with { Notices = notices, Empty = progress.Empty };
        if (!options.ForReport || result.Removed == 0)
        {
            return result;
        }

        var draw = new DrawRemovalsTask(progress.Found, new RowRandom(options.Seed, "report"));
        DuplicateExamples examples = (await job.ReduceAsync(draw, search.SourcePartitions))!;
        return result with { Examples = await job.ComputeAsync(context => examples.Read(search, context)) };
    }

    private static SearchPlan Plan(DedupOptions options, JobContext job, NestedField[] corpusFields)
    {
        Schema schema = job.Source.Schema;
        bool vectors = options.Vector is not null || (options is { Method: SimilarityMethod.SimHash, Text: null, Shingle: null }
            && schema.IndexOf("text") < 0 && schema.Fields.Any(field => field.Type == ColumnType.Vector));
        Array.ForEach(ColumnsNamed(options, schema), name => SourceColumn(job, name));
        DocumentTable source = DocumentTable.Of(job.Source, options.Vector ?? options.Text, options.Id, vectors, options.Prefer);
        DocumentTable? corpus = options.Against is { } against ? CorpusOf(against, source, options, vectors, corpusFields) : null;
        if (corpus?.Table.Key == job.Request.Source!.Table.Key)
        {
            throw MiningException.Usage("Against itself, every document would be removed as its own copy. Leave `Against` out.");
        }

        double threshold = options.Method == SimilarityMethod.Identical ? 1 : options.Threshold;
        SimilarityMeasure measure = options.MeasureAt(threshold, vectors);
        if (options.Bands is not null && measure.Chance(threshold) is double recall and < LowRecall)
        {
            job.Warn(FormattableString.Invariant(
                $"These bands find only {100 * recall:0.#}% of the pairs at the threshold. `Recall` chooses better ones."));
        }

        SearchGoal goal = options.ListPairs ? SearchGoal.Pairs : options.Transitive ? SearchGoal.Groups : SearchGoal.Keeper;
        return new SearchPlan(source, corpus, measure, threshold, goal, options.Limits);
    }

    private static string[] ColumnsNamed(DedupOptions options, Schema schema) =>
        [.. options.Text is null ? [] : TextForm.ColumnNames(options.Text, schema),
            .. new[] { options.Vector, options.Id }.OfType<string>()];

    private static async Task<string[]> ReviewColumnsAsync(DedupOptions options, JobContext job, SearchPlan search)
    {
        string? named = options.Vector ?? options.Text;
        string[] notices = await DocumentGuesses.ReviewAsync(job, search.Source!, named, options.Id, options.Prefer);
        if (search.Corpus is not { } corpus)
        {
            return notices;
        }

        try
        {
            string[] ofCorpus = await DocumentGuesses.ReviewAsync(job, corpus, named, options.Id);
            return [.. notices, .. ofCorpus.Except(notices).Select(notice => $"For `Against`: {notice}")];
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadInput)
        {
            throw InCorpus(options.Against!, error);
        }
    }

    private static MiningException InCorpus(Dataset against, MiningException error) =>
        new(error.Code, $"`Against` {against.Name ?? "can't be used"}: {error.Message}");

    /// <summary>The fields that some row has are columns of the source by now, so any other is a mistake.</summary>
    private static ColumnPick SourceColumn(JobContext job, string name) =>
        ColumnPick.Named(job.Source.Schema, name) is { Path: null } column
            ? column
            : ColumnPick.At(job.Source.Schema, job.Source.Schema.Require(name));

    private static DocumentTable CorpusOf(Dataset against, DocumentTable source, DedupOptions options, bool vectors, NestedField[] fields)
    {
        try
        {
            Field content = source.Content;
            string? name = options.Vector ?? options.Text ?? (against.Table.Schema.IndexOf(content.Name) >= 0 ? content.Name : null);
            DocumentTable corpus = DocumentTable.Of(against.Table, name, options.Id, vectors, fields: fields);
            int dimension = corpus.Content.Dimension;
            return dimension == content.Dimension ? corpus : throw MiningException.BadInput(FormattableString.Invariant(
                $"Its vectors have {dimension} dimensions, and the source's {content.Dimension}. Embed both with one model."));
        }
        catch (MiningException error)
        {
            throw InCorpus(against, error);
        }
    }

    private static async Task<DocumentTable> SortAsync(JobContext job, SearchPlan search, string column)
    {
        var sort = new PreferenceSort(search.Source!, SourceColumn(job, column));
        if (sort.Prefer.Field.Type is ColumnType.Vector or ColumnType.Json)
        {
            throw MiningException.BadInput(
                $"The column '{column}' is {sort.Prefer.Field.TypeName}, which has no order. Give `Prefer` numbers, dates or text.");
        }

        job.Phase("sorting by preference", 0, 0.1);
        return await sort.RunAsync(job, search.Limits.SortBytes);
    }

    private static async Task<DedupResult> ReportAsync(
        JobContext job, SearchPlan search, SearchState found, Listings reports, OutputShape? kept)
    {
        job.Phase("reporting", 0.85, 0.9);
        var request = new RequestIdsTask(found, reports, job.CreateShuffle<Records<IdRequest>>(), job.CreateShuffle<Records<int>>());
        await job.ShuffleAsync(request, search.SourcePartitions);
        var serveIds = new ServeIdsTask(search, reports, request.IdRequests, job.CreateShuffle<Encoded<RowIds>>());
        TopDocuments? largest = await job.ReduceAsync(serveIds, search.PartitionsAt(request.IdRequests.Partitions));
        Shuffle<Records<FeatureRow, byte>> keepers = await ServeTask.RunAsync(job, search, SearchState.Nothing, request.FeatureRequests);
        var report = new ReportTask(search, found, reports, job.Source, serveIds.Ids, keepers, job.CreateShuffle<Encoded<RemovedRows>>());
        PartitionReport[] partitions = await job.MapAsync(report, search.SourcePartitions);

        job.Phase("writing rows", 0.9, 1);
        var keep = new KeepTask(report.Removed, kept, reports.Removed);
        ShardOutput[] shards = await job.MapAsync(keep, kept is null && reports.Removed is null ? [] : job.Source.Shards);
        Dataset? pairs = reports.Pairs is null ? null : job.ToDataset(reports.Pairs, partitions.SelectMany(partition => partition.Pairs));
        long[] histogram =
            [.. Enumerable.Range(0, PartitionReport.Steps + 1).Select(step => partitions.Sum(partition => partition.Histogram[step]))];
        return Summarize(search, histogram) with
        {
            LargestGroups = Array.ConvertAll(largest?.Best ?? [], group => new DuplicateGroup(
                group.Id, search.IsInCorpus(group.Doc) ? reports.CorpusName : Listings.InputName, (long)group.Score, group.Excerpt)),
            Output = kept is null ? null : job.ToDataset(kept.Schema, shards.Select(shard => shard.Kept)),
            RemovedRows = reports.Removed is null ? null : job.ToDataset(reports.Removed, shards.Select(shard => shard.Removed)),
            PairRows = pairs,
            Pairs = pairs?.RowCount,
        };
    }

    private static DedupResult Summarize(SearchPlan search, long[] histogram)
    {
        const double Steps = PartitionReport.Steps;
        int lowest = Math.Min(PartitionReport.StepOf(search.Threshold), histogram.TakeWhile(count => count == 0).Count());
        return new DedupResult
        {
            Documents = search.Source!.Table.RowCount,
            Kept = search.Source.Table.RowCount - histogram.Sum(),
            Removed = histogram.Sum(),
            Threshold = search.Threshold,
            Bands = search.Measure.Banding.Bands,
            BandRows = search.Measure.Banding.Rows,
            RecallAtThreshold = search.Measure.Chance(search.Threshold),
            Chances = Enumerable.Range(1, PartitionReport.Steps)
                .Select(step => new FindingChance(step / Steps, search.Measure.Chance(step / Steps))).ToArray(),
            Histogram = histogram.Select((count, step) => new SimilarityBin(step / Steps, Math.Min(1, (step + 1) / Steps), count))
                .Skip(lowest).ToArray(),
        };
    }
}
