using DistributedMining.Core.Randomness;
using DistributedMining.Core.Topics;
using DistributedMining.Jobs.Text;

namespace DistributedMining.Jobs.Topics;

/// <summary>The final topics, the largest first, and the peeling round of each.</summary>
internal sealed record FittedTopics(TopicFit Fit, int[] Rounds, double? Perplexity, long HeldOutTokens);

/// <summary>Runs a job's fits: one, or one for each layer that is peeled and a last one of all their topics.</summary>
internal sealed class TopicFitter(TopicsOptions options, Corpus corpus, JobContext job)
{
    public const double Progress = 0.9;

    // The counts of the silo and of the coordinator, two tables, and their copies in transit.
    private const int BytesPerCell = 40;

    private readonly LdaOptimizer optimizer = new(options.Alpha, options.Eta, options.MaxIterations, options.Tolerance);
    private readonly int wordCount = corpus.Vocabulary.Words.Count;

    /// <summary>Which of the job's fits for a range of k this is.</summary>
    public (int Index, int Count) Part { get; init; } = (0, 1);

    public async Task<FittedTopics> FitAsync()
    {
        // Fails at once if the topics can't fit in memory.
        await ComputeAsync(_ => 0);
        Stage stage = (job.Restore<Stage>("fit") is { } saved && saved.K == options.K ? saved : null)
            ?? new Stage(0, [], corpus.Files, await StartAsync(corpus.Files, 0));
        for (stage = await ConvergeAsync(stage); stage.Layer < options.Peel; stage = await ConvergeAsync(stage))
        {
            if (await PeelAsync(stage) is not { } next)
            {
                break;
            }

            stage = next;
        }

        if (stage.Layer > 0 && stage.Rounds is null)
        {
            stage = await ConvergeAsync(await ComputeAsync(context =>
            {
                TopicVector[] all = TopicMerger.MergeDuplicates(
                    [.. stage.Kept, .. TopicVector.Of(stage.Fit, _ => stage.Layer)], context.Cancellation);
                int[] rounds = [.. all.Select(vector => vector.Round)];
                return new Stage(options.Peel + 1, [], corpus.Files, TopicVector.ToFit(all, stage.Fit.Eta), rounds);
            }));
        }

        TopicCounts counts = (await job.ReduceAsync(new RoundTask(stage.Fit.Table, Closing: true), corpus.Files))!;
        return await ComputeAsync(_ =>
        {
            TopicFit last = optimizer.Next(stage.Fit, counts);
            TopicVector[] vectors =
                [.. TopicVector.Of(last, topic => stage.Rounds?[topic] ?? 0).OrderByDescending(vector => vector.Tokens)];
            TopicFit ordered = TopicVector.ToFit(vectors, last.Eta) with { Rounds = stage.Fit.Rounds, Converged = stage.Fit.Converged };
            return new FittedTopics(ordered, [.. vectors.Select(vector => vector.Round)], counts.Perplexity, counts.HeldOutTokens);
        });
    }

    private async Task<TopicFit> StartAsync(BagFile[] files, int layer)
    {
        Report("finding the first topics", layer, 0, 0.3);
        RowRandom random = new RowRandom(options.Seed, "topics").Fork(layer);
        double rate = TopicStart.SampleRate(options.K, Documents(files), Entries(files));
        BagFile[] sample = rate >= 1 ? files : await DrawAsync(random.Fork(0)), test = rate >= 1 ? [] : await DrawAsync(random.Fork(2));
        var start = new TopicStart(options.K, optimizer, random.Fork(1));
        var task = new StartTask(sample, test, wordCount, start);
        return TopicStart.Best(await job.MapAsync(task, Partition.Range(start.Attempts(Entries(sample)))));

        async Task<BagFile[]> DrawAsync(RowRandom lots) =>
            [.. (await job.MapAsync(new SampleBagsTask(lots, rate), files)).Where(file => file.Documents > 0)];
    }

    private async Task<Stage> ConvergeAsync(Stage stage)
    {
        while (optimizer.GoesOn(stage.Fit))
        {
            job.Checkpoint("fit", stage with { K = options.K });
            Report("fitting the topics", stage.Layer, Done(stage.Fit.Rounds), Done(stage.Fit.Rounds + 1));
            TopicCounts counts = (await job.ReduceAsync(new RoundTask(stage.Fit.Table, Closing: false), stage.Files))!;
            stage = stage with { Fit = await ComputeAsync(_ => optimizer.Next(stage.Fit, counts)) };
        }

        return stage;

        // How many rounds it will take is unknown.
        static double Done(int rounds) => 1 - (0.7 * 15 / (15 + rounds));
    }

    /// <summary>The next layer, unless too few documents are left for one.</summary>
    private async Task<Stage?> PeelAsync(Stage stage)
    {
        (TopicVector[] dominant, Peeling rule) = await ComputeAsync(context => Peeling.Of(stage.Fit, stage.Layer, context.Cancellation));
        BagFile[] rest = [.. (await job.MapAsync(new PeelTask(rule), stage.Files)).Where(file => file.Documents > 0)];
        if (Documents(rest) < 2L * options.K)
        {
            job.Warn($"Peeling ended after {stage.Layer} of {options.Peel} rounds: "
                + $"the dominant topics explain all but {Documents(rest)} documents.");
            return null;
        }

        return new Stage(stage.Layer + 1, [.. stage.Kept, .. dominant], rest, await StartAsync(rest, stage.Layer + 1));
    }

    private static long Documents(BagFile[] files) => files.Sum(file => (long)file.Documents);

    private static long Entries(BagFile[] files) => files.Sum(file => (long)file.Entries);

    private Task<T> ComputeAsync<T>(Func<TaskContext, T> work) => job.ComputeAsync(context =>
    {
        context.Reserve((long)BytesPerCell * wordCount * TopicTable.StrideOf(options.MaxTopics));
        return work(context);
    });

    private void Report(string what, int layer, double from, double to)
    {
        int layers = options.Peel == 0 ? 1 : options.Peel + 2;
        job.Phase(what, At(from), At(to));

        double At(double done) => double.Lerp(Corpus.Progress, Progress, (Part.Index + ((layer + done) / layers)) / Part.Count);
    }

    /// <param name="Layer">How many fits came before.</param>
    /// <param name="Kept">Their dominant topics.</param>
    /// <param name="Files">The documents of this fit.</param>
    /// <param name="Fit">Its topics so far.</param>
    /// <param name="Rounds">The layer of each, in the last fit after peeling.</param>
    private sealed record Stage(int Layer, TopicVector[] Kept, BagFile[] Files, TopicFit Fit, int[]? Rounds = null)
    {
        /// <summary>In a checkpoint, the k whose fit it belongs to.</summary>
        public int K { get; init; }
    }
}
