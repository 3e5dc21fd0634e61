using System.Text;
using DistributedMining.Core.Features;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Features;
using DistributedMining.Jobs.Models;

namespace DistributedMining.Jobs.Topics;

/// <summary>Prepares the texts, fits the topics, and describes them by every document's mixture.</summary>
internal sealed class TopicsDriver : JobDriver<TopicsOptions, TopicsResult>
{
    protected override async Task<TopicsResult> RunAsync(TopicsOptions options, JobContext job)
    {
        SaveModelDriver.CheckName(job, options.Save, options.Replace);
        DocumentColumns columns = FindColumns(options, job);
        string[] notices = await job.PreviewAsync(job.Source, table => ReviewColumns(options, columns, table));
        Corpus corpus = await job.StepAsync("corpus", () => Corpus.PrepareAsync(options, columns.Text, job));
        (FittedTopics fitted, TopicsCandidate[]? candidates) = await ChooseKAsync(options, corpus, job);
        if (options.Language is null && corpus.Languages is not ([] or [Languages.English]))
        {
            job.Notify($"Stop words: {string.Join(", ", corpus.Languages)}. `StopWords` chooses others.");
        }
        if (!fitted.Fit.Converged && options.Tolerance > 0)
        {
            job.Warn($"The topics were still changing after {fitted.Fit.Rounds} iterations. Raise `MaxIterations`.");
        }

        job.Phase("finding the mixtures", TopicFitter.Progress, 1);
        Vocabulary vocabulary = corpus.Vocabulary;
        var reader = new TopicReader(fitted.Fit.Table, vocabulary.Words, options.StripHtml, null);
        OutputShape? shape = options.Output is null ? null : job.ShapeOutput(reader.Added);
        Keywords keywords = await job.ComputeAsync(_ => Keywords.Of(fitted.Fit, Math.Max(options.TopWords, Coherence.Words)));
        TopicFindings found = (await job.ReduceAsync(new MixturesTask(reader, keywords.Probable, columns, shape), corpus.Pieces))!;
        long empty = job.Source.RowCount - found.Coherence.Documents;
        if (empty > 0)
        {
            job.Warn($"{empty:N0} of {job.Source.RowCount:N0} documents have no word of the vocabulary, so their _topic is NULL.");
        }

        if (fitted.Fit.Tokens.Count(tokens => tokens < 0.5) is int idle and > 0)
        {
            job.Warn($"{idle} of {reader.Table.Count} topics got no text, as the documents are too few or too alike. Lower `K`.");
        }

        SegmentFile?[]? wordRows = options.ListTopicWords ? await job.ComputeAsync(context => TopicWordRows.Write(reader, context)) : null;
        var model = new TopicModel(reader, string.Join(',', columns.Text.Select(column => job.Source.Schema[column].Name)));
        if (options.Save is not null)
        {
            await SaveModelDriver.SaveAsync(job, model, options.Save, options.Replace);
        }

        return new TopicsResult
        {
            Output = shape is null ? null : job.ToDataset(shape.Schema, found.Files()),
            TopicWords = wordRows is null ? null : job.ToDataset(TopicWordRows.Schema, wordRows),
            Notices = notices,
            Languages = corpus.Languages,
            Candidates = candidates,
            Model = model,
            Topics = Describe(fitted, reader, keywords, found, options.TopWords),
            Vocabulary = vocabulary.Words.Count,
            Perplexity = fitted.Perplexity,
            HeldOutTokens = fitted.HeldOutTokens,
            Documents = job.Source.RowCount,
            Empty = empty,
            Tokens = vocabulary.Tokens,
            LeftOut = new WordsLeftOut(vocabulary.Stopped, vocabulary.Rare, vocabulary.Common, vocabulary.Names, vocabulary.Surplus),
            Alpha = [.. fitted.Fit.Table.Alpha],
            Eta = fitted.Fit.Eta,
            Iterations = fitted.Fit.Rounds,
            Converged = fitted.Fit.Converged,
            Nmi = found.Tally.Nmi,
            TopTwoMatch = found.Tally.TopTwoMatch(),
        };
    }

    /// <summary>
    /// Fits each k of a range, and keeps the most coherent topics. Perplexity is no guide, as it goes on falling with every topic.
    /// </summary>
    private static async Task<(FittedTopics Best, TopicsCandidate[]? Candidates)> ChooseKAsync(
        TopicsOptions options, Corpus corpus, JobContext job)
    {
        if (options.MaxK is null)
        {
            return (await job.StepAsync("topics", new TopicFitter(options, corpus, job).FitAsync), null);
        }

        const string Checkpoint = "range of k";
        RangeFit range = job.Restore<RangeFit>(Checkpoint) ?? new RangeFit(null, []);
        for (int k = options.K + range.Candidates.Length, count = options.LargestK - options.K + 1; k <= options.LargestK; k++)
        {
            var fitter = new TopicFitter(options with { K = k, MaxK = null }, corpus, job) { Part = (k - options.K, count) };
            FittedTopics fitted = await fitter.FitAsync();
            Keywords keywords = await job.ComputeAsync(_ => Keywords.Of(fitted.Fit, Coherence.Words));
            Coherence counted = (await job.ReduceAsync(new CoherenceTask(corpus.Vocabulary.Words, keywords.Probable), corpus.Pieces))!;

            // Weighing by share keeps a few small topics of boilerplate, which are very coherent, from deciding.
            double coherence = fitted.Fit.Shares().Select((share, topic) => share * counted.Of(topic)).Sum();
            range = new RangeFit(
                range.Candidates.All(earlier => coherence > earlier.Coherence) ? fitted : range.Best,
                [.. range.Candidates, new TopicsCandidate(k, coherence, fitted.Perplexity)]);
            job.Checkpoint(Checkpoint, range);
        }

        return (range.Best!, range.Candidates);
    }

    /// <summary>Fails at once on a column that would fail at the end.</summary>
    private static DocumentColumns FindColumns(TopicsOptions options, JobContext job)
    {
        if (job.Source.RowCount == 0)
        {
            throw MiningException.BadInput("There are no documents to work on. Check the source and `Where`.");
        }

        Schema schema = job.Source.Schema;
        _ = job.ShapeOutput();
        int label = options.Label is null ? -1 : schema.Require(options.Label);
        return label >= 0 && schema[label].Type == ColumnType.Vector
            ? throw MiningException.BadInput($"The column '{options.Label}' holds vectors, which can't name classes. Give `Label` another.")
            : new DocumentColumns(
                TopicReader.TextColumnsOf(schema, options.Text, options.Id ?? "id", options.Label),
                options.Id is null ? schema.IndexOf("id") : schema.Require(options.Id),
                label);
    }

    private static string[] ReviewColumns(TopicsOptions options, DocumentColumns columns, TablePreview table)
    {
        Field? text = options.Text is null ? table.Schema[columns.Text[0]] : null;
        if (text is not null)
        {
            TextGuess.Check(text, table, options.Id ?? "id", options.Label);
        }

        return TextGuess.Notice(text, options.Id is null && columns.Id >= 0 ? table.Schema[columns.Id] : null);
    }

    private static Topic[] Describe(FittedTopics fitted, TopicReader reader, Keywords keywords, TopicFindings found, int topWords)
    {
        string?[] labels = found.Tally.Labels();
        return [.. fitted.Fit.Shares().Select((share, topic) => new Topic
        {
            Share = share,
            Words = Words(keywords.Probable[topic], topic),
            DistinctiveWords = Words(keywords.Distinctive[topic], topic),
            Coherence = found.Coherence.Of(topic),
            Documents = found.Tally.Documents[topic],
            TypicalDocuments =
                Array.ConvertAll(found.Tally.Exemplars[topic], best => new TypicalDocument(best.Id, best.Share, best.Excerpt)),
            Label = labels[topic],
            Round = fitted.Rounds[topic],
        })];

        TopicWord[] Words(int[] words, int topic) => [.. words.Take(topWords).Select(word =>
        {
            double probability = reader.Table.OfWord(word)[topic];
            return new TopicWord(Encoding.UTF8.GetString(reader.Words.Entries[word]), probability, probability / keywords.Overall[word]);
        })];
    }

    private sealed record RangeFit(FittedTopics? Best, TopicsCandidate[] Candidates);
}
