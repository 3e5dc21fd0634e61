using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Sampling;
using DistributedMining.Jobs.Sampling;

namespace DistributedMining.Jobs.Neighbors;

internal sealed class KnnDriver : JobDriver<KnnOptions, KnnResult>
{
    private const int MaxPrototypes = 250_000, MaxPrototypeValues = 1 << 24;

    protected override async Task<KnnResult> RunAsync(KnnOptions options, JobContext job)
    {
        SearchSettings settings = options.Settings();
        int label = options.Target is null
            ? job.Source.Schema.Require(options.Label!)
            : Surveys.NumericColumn(job.Source.Schema, options.Target, "`Target`");
        Field field = job.Source.Schema[label];
        Labels known = await SurveyAsync(job, job.Source, label, options);
        (job.Source, StoredTable? test) = await job.StepAsync("training rows", () => HoldOutAsync(options, job, label, known.Missing));

        SearchFeatures features = await SearchFeatures.OpenAsync(job, settings);
        QueryFeed feed =
            test is null ? QueryFeed.Open(job, options.Queries, features, settings) : QueryFeed.Own(job, test, features);
        (int truth, object[] more) = await TruthAsync(job, feed.Table, field, options);
        object[]? classes = options.Label is null ? null : Labels.Sorted([.. known.Classes(), .. more]);
        var searcher = new Searcher(job, job.Source, features, options.Metric);
        if (options.Condense)
        {
            StoredTable kept = await job.StepAsync("condensed", () => CondenseAsync(job, searcher, label, new LabelCoder(classes)));
            searcher = new Searcher(job, kept, features, options.Metric);
        }

        searcher.QueryCount = feed.Table.RowCount;
        int[] counts = Counts(options, searcher.Rows, job);
        var predictor = new Predictor(options, job, searcher, feed, new Predicted(field, label, truth, classes));
        await IndexChoice.PrepareAsync(job, searcher, settings, counts[^1], feed);
        KnnScore[]? candidates = options.MaxK is null ? null : await predictor.CompareAsync(counts);
        int k = candidates?.MinBy(score => score.Rmse ?? -score.Accuracy)!.K ?? counts[0];
        KnnResult result = await predictor.PredictAsync(k, counts[^1]) with
        {
            Method = searcher.Method,
            TrainingRows = features.Rows,
            Candidates = candidates,
        };
        return searcher.Describe(result, feed);
    }

    private static async Task<Labels> SurveyAsync(JobContext job, StoredTable table, int column, KnnOptions options)
    {
        Field field = table.Schema[column];
        if (field.Type is ColumnType.Vector or ColumnType.Json)
        {
            throw MiningException.BadInput($"The label '{field.Name}' is a {field.TypeName} column. Name one that holds single values.");
        }

        Labels labels = await job.ReduceAsync(new LabelsTask(column, options.Label is not null), table.Shards) ?? new Labels();
        return !labels.AreTooMany ? labels : throw MiningException.Limit(
            $"The label '{field.Name}' has more than {Labels.MaxClasses} classes. To predict a number, use `Target`.");
    }

    /// <summary>The queries' column of true values, or -1, and its classes.</summary>
    private static async Task<(int Column, object[] Classes)> TruthAsync(
        JobContext job, StoredTable queries, Field field, KnnOptions options)
    {
        int column = queries.Schema.IndexOf(field.Name);
        Labels? labels = column < 0 ? null : await SurveyAsync(job, queries, column, options);
        if (labels is null || labels.Missing == queries.RowCount)
        {
            return options.MaxK is null ? (-1, []) : throw MiningException.BadInput(
                $"A range of k is compared on queries whose '{field.Name}' is known, and these have none. Use `TestFraction`, or one k.");
        }

        return (options.Target is null ? column : Surveys.NumericColumn(queries.Schema, field.Name, "`Target`, in the queries,"),
            labels.Classes());
    }

    private static async Task<(StoredTable Training, StoredTable? Test)> HoldOutAsync(
        KnnOptions options, JobContext job, int label, long missing)
    {
        (StoredTable source, string name) = (job.Source, job.Source.Schema[label].Name);
        if (source.RowCount - missing < (options.TestFraction is null ? 1 : 2))
        {
            throw TooFew();
        }

        if (missing > 0)
        {
            job.Warn($"{missing} of {source.RowCount} rows have no '{name}', so they are no one's neighbours.");
        }

        SplitDesign? design = null;
        if (options.TestFraction is { } share)
        {
            var sampler = new PrioritySampler(options.Seed, "split", WithReplacement: false);
            var whole = StratumIndex.Build(Strata.Whole(source.RowCount), job);
            long count = Math.Clamp((long)Math.Round(share * source.RowCount, MidpointRounding.AwayFromZero), 1, source.RowCount - 1);
            design = new PrioritySplit(
                sampler, whole, [await Surveys.ThresholdsAsync(job, sampler, whole, null, [count], _ => source.RowCount)]);
        }
        else if (missing == 0)
        {
            return (source, null);
        }

        TrainingShard[] parts = await job.MapAsync(new TrainingTask(label, design), source.Shards);
        StoredTable training = job.ToScratchTable(source.Schema, parts.Select(part => part.Training));
        return training.RowCount > 0
            ? (training, design is null ? null : job.ToScratchTable(source.Schema, parts.Select(part => part.Test)))
            : throw TooFew();

        MiningException TooFew() => MiningException.BadInput($"Too few rows have a '{name}' to learn from. Check the source and `Where`.");
    }

    private static int[] Counts(KnnOptions options, long rows, JobContext job)
    {
        int least = options.SquareRootK ? (int)Math.Round(Math.Sqrt(rows)) : options.K ?? (options.Condense ? 1 : 5),
            most = options.MaxK ?? least;
        if (most > rows)
        {
            job.Warn($"`K` is {most}, but there are only {rows} rows to vote.");
        }

        if (options.Condense && least > 1)
        {
            job.Warn("Condensing keeps what the one nearest neighbour needs, so `K = 1` usually does better with it.");
        }

        return [.. Enumerable.Range(least, most - least + 1).Select(k => (int)Math.Min(k, rows)).Distinct()];
    }

    /// <summary>Every shard adds the rows that the prototypes get wrong, round after round, until none has any to add.</summary>
    private static async Task<StoredTable> CondenseAsync(JobContext job, Searcher searcher, int label, LabelCoder coder)
    {
        job.Phase("condensing", 0.02, 0.02);
        int dimension = searcher.Features.Space.Dimension, most = Math.Min(MaxPrototypes, MaxPrototypeValues / dimension);
        Prototypes? saved = job.Restore<Prototypes>("prototypes");
        Prototypes kept = saved ?? Prototypes.None(dimension);
        Shard[] shards = searcher.Table.Shards;

        // Shards that start together all keep their own first rows of each class, so the rounds begin with one and take in more.
        for (int width = saved is null ? 1 : shards.Length, quiet = 0; quiet < shards.Length; width = Math.Min(4 * width, shards.Length))
        {
            Prototypes added = (await job.ReduceAsync(new CondenseTask(searcher.Searched, label, coder, kept, most), shards[..width]))!;
            (kept, quiet) = (kept.Merge(added), added.Rows.Length == 0 ? width : 0);
            if (kept.Rows.Length > most)
            {
                throw MiningException.Limit($"Condensing would keep more than {most} rows, as the classes overlap. Leave out `Condense`.");
            }

            if (width == shards.Length)
            {
                job.Checkpoint("prototypes", kept);
            }
        }

        PickedRows[] groups = PickedRows.Group(searcher.Table, kept.Rows).Groups;
        return job.ToScratchTable(searcher.Table.Schema, await job.MapAsync(new KeepPickedTask(), groups));
    }
}
