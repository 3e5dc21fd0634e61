using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Documents;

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
        bool readsWords = search.Measure.Kind is MeasureKind.Jaccard or MeasureKind.WordCosine;
        bool hasMarkup = readsWords && options.ReadsMarkupAsWords && await DocumentGuesses.WarnOfHtmlAsync(job, search.Source!);
        OutputShape? kept = options.Output is null ? null : job.ShapeOutput(options.Annotate ? Listings.Annotations : []);
        (search, TunedCells? cells) = await PrepareAsync(options, job, search);

        long maxPairs = options.MaxPairs ?? Math.Max(MinPairLimit, PairLimitPerDocument * job.Source.RowCount);
        SearchProgress progress = await new DuplicateSearch(job, search, options.Transitive, maxPairs).RunAsync();
        Listings reports = Listings.For(search, options, annotates: options.Annotate && kept is not null);
        (DedupResult result, ScoredDocument[] largest) = await ReportAsync(job, search, progress.Found, reports, kept);
        result = WithRecall(result, search, cells) with { Notices = notices, Empty = progress.Empty };
        if (search.Measure.Kind == MeasureKind.Jaccard && !hasMarkup && options.IgnoreCommon is null)
        {
            await BoilerplateCheck.RunAsync(job, search, progress.Found, largest);
        }

        if (!options.ForReport || result.Removed == 0)
        {
            return result;
        }

        var draw = new DrawRemovalsTask(progress.Found, new RowRandom(options.Seed, "report"));
        DuplicateExamples examples = (await job.ReduceAsync(draw, search.SourcePartitions))!;
        return result with { Examples = await job.ComputeAsync(context => examples.Read(search, context)) };
    }

    /// <summary>Runs the stages on which the order of the documents, or their buckets, depend.</summary>
    private static async Task<(SearchPlan Search, TunedCells? Cells)> PrepareAsync(DedupOptions options, JobContext job, SearchPlan search)
    {
        if (options.IgnoreCommon is { } share)
        {
            CommonShingles common = await job.StepAsync("common shingles", () => CommonShingleSearch.RunAsync(job, search, share));
            search = search.With(measure: search.Measure with { Ignored = common });
        }

        if (options.Prefer is { } prefer)
        {
            search = search.With(source: await job.StepAsync("sorted", () => SortAsync(job, search, prefer)));
        }

        if (options.Method == SimilarityMethod.Cosine)
        {
            TunedCells tuned = await job.StepAsync("cells", () => CellPlanner.PlanAsync(job, search, options.Recall));
            return (search.With(measure: search.Measure with { Cells = tuned.Cells, Banding = new(tuned.Cells.PerVector, 1) }), tuned);
        }

        if (search.Corpus is not null)
        {
            job.Phase("signing the corpus", 0.1, 0.2);
            await DuplicateSearch.IndexCorpusAsync(job, search);
        }

        return (search, null);
    }

    private static SearchPlan Plan(DedupOptions options, JobContext job, NestedField[] corpusFields)
    {
        Schema schema = job.Source.Schema;
        bool vectors = options.Vector is not null || options.Method == SimilarityMethod.Cosine
            || (options is { Method: SimilarityMethod.SimHash, Text: null, Shingle: null, IgnoreCommon: null }
                && schema.IndexOf("text") < 0 && schema.Fields.Any(field => field.Type == ColumnType.Vector));
        DocumentTable source = DocumentTable.OfSource(job, options.Vector ?? options.Text, options.Id, vectors, options.Prefer) with
        {
            By = GroupColumns(options, name => ColumnPick.Stored(schema, name)),
        };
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
        DocumentTable.ColumnsNamed(schema, options.Text, [options.Vector, options.Id, .. options.By ?? []]);

    private static ColumnPick[] GroupColumns(DedupOptions options, Func<string, ColumnPick> find) =>
        [.. (options.By ?? []).Select(find).Select(column => column.Field.Type != ColumnType.Vector ? column
            : throw MiningException.BadInput($"The column '{column.Field.Name}' holds vectors. Give `By` columns of single values."))];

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
            throw DocumentGuesses.InOther(options.Against!, error);
        }
    }

    private static DocumentTable CorpusOf(Dataset against, DocumentTable source, DedupOptions options, bool vectors, NestedField[] fields)
    {
        try
        {
            Field content = source.Content;
            string? name = options.Vector ?? options.Text ?? (against.Table.Schema.IndexOf(content.Name) >= 0 ? content.Name : null);
            DocumentTable corpus = DocumentTable.Of(against.Table, name, options.Id, vectors, fields: fields) with
            {
                By = GroupColumns(options, column => ColumnPick.Named(against.Table.Schema, column, fields)),
            };
            int dimension = corpus.Content.Dimension;
            return dimension == content.Dimension ? corpus : throw MiningException.BadInput(FormattableString.Invariant(
                $"Its vectors have {dimension} dimensions, and the source's {content.Dimension}. Embed both with one model."));
        }
        catch (MiningException error)
        {
            throw DocumentGuesses.InOther(against, error);
        }
    }

    private static async Task<DocumentTable> SortAsync(JobContext job, SearchPlan search, string column)
    {
        var sort = new PreferenceSort(search.Source!, ColumnPick.Stored(job.Source.Schema, column));
        if (sort.Prefer.Field.Type is ColumnType.Vector or ColumnType.Json)
        {
            throw MiningException.BadInput(
                $"The column '{column}' is {sort.Prefer.Field.TypeName}, which has no order. Give `Prefer` numbers, dates or text.");
        }

        job.Phase("sorting by preference", 0, 0.1);
        return await sort.RunAsync(job, search.Limits.SortBytes);
    }

    private static async Task<(DedupResult Result, ScoredDocument[] Largest)> ReportAsync(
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
        var keep = new KeepTask(report.Removed, kept, reports);
        ShardOutput[] shards = await job.MapAsync(keep, kept is null && reports.Removed is null ? [] : job.Source.Shards);
        Dataset? pairs = reports.Pairs is null ? null : job.ToDataset(reports.Pairs, partitions.SelectMany(partition => partition.Pairs));
        long[] histogram =
            [.. Enumerable.Range(0, PartitionReport.Steps + 1).Select(step => partitions.Sum(partition => partition.Histogram[step]))];
        DedupResult result = Summarize(search, histogram) with
        {
            LargestGroups = Array.ConvertAll(largest?.Best ?? [], group => new DuplicateGroup(
                group.Id, search.IsInCorpus(group.Doc) ? reports.CorpusName : Listings.InputName, (long)group.Score, group.Excerpt)),
            Output = kept is null ? null : job.ToDataset(kept.Schema, shards.Select(shard => shard.Kept)),
            RemovedRows = reports.Removed is null ? null : job.ToDataset(reports.Removed, shards.Select(shard => shard.Removed)),
            PairRows = pairs,
            Pairs = pairs?.RowCount,
        };
        return (result, largest?.Best ?? []);
    }

    /// <summary>That of bands follows from a formula, and that of cells is measured.</summary>
    private static DedupResult WithRecall(DedupResult result, SearchPlan search, TunedCells? tuned) => tuned is null
        ? result with
        {
            Bands = search.Measure.Banding.Bands,
            BandRows = search.Measure.Banding.Rows,
            RecallAtThreshold = search.Measure.Chance(search.Threshold),
            Chances = Enumerable.Range(1, PartitionReport.Steps).Select(step => (double)step / PartitionReport.Steps)
                .Select(similarity => new FindingChance(similarity, search.Measure.Chance(similarity))).ToArray(),
        }
        : result with
        {
            RecallAtThreshold = tuned.RecallAtThreshold,
            MeasuredRecall = tuned.MeasuredRecall,
            RecallPairs = tuned.Pairs,
            Cells = tuned.Cells.IsExact ? null : tuned.Cells.Count,
            CellsPerVector = tuned.Cells.IsExact ? null : tuned.Cells.PerVector,
        };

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
            CommonShingles = search.Measure.Ignored?.Count,
            Histogram = histogram.Select((count, step) => new SimilarityBin(step / Steps, Math.Min(1, (step + 1) / Steps), count))
                .Skip(lowest).ToArray(),
        };
    }
}
