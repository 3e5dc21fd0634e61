using DistributedMining.Core.Topics;

namespace DistributedMining.Jobs.Topics;

/// <summary>The texts, read once: over their own words, and over the vocabulary with some tokens held out.</summary>
internal sealed record Corpus(ReadPiece[] Pieces, Vocabulary Vocabulary, BagFile[] Files)
{
    // The default share of documents that a word may be in. Peeling needs the words of the dominant topics.
    private const double MaxShare = 0.5, MaxShareWhenPeeling = 0.9;

    public const double Progress = 0.2;

    private const int FewDocuments = 20, ManyDocuments = 500;

    public static async Task<Corpus> PrepareAsync(TopicsOptions options, int textColumn, JobContext job)
    {
        job.Phase("reading the words", 0, Progress / 2);
        ReadPiece[] pieces = await job.MapAsync(new ReadTextsTask(textColumn, options.StripHtml, options.DropNames), Piece.Of(job.Source));
        long documents = pieces.Sum(piece => (long)piece.Bags.Documents), withHtml = pieces.Sum(piece => (long)piece.WithHtml);
        if (documents == 0)
        {
            throw MiningException.BadInput($"No row has a word in '{job.Source.Schema[textColumn].Name}'. Check `Text` and `Where`.");
        }

        if (documents < options.K)
        {
            throw MiningException.BadInput(
                $"{options.K} topics need at least {options.K} documents with words, and the source has only {documents}. "
                + "Lower `K`, or cut long texts into chapters or paragraphs.");
        }

        if (!options.StripHtml && withHtml > documents / 5)
        {
            job.Warn($"{withHtml:N0} of {documents:N0} documents seem to hold HTML, whose tags count as words. Add `StripHtml`.");
        }

        job.Phase("choosing the vocabulary", Progress / 2, Progress);
        Vocabulary vocabulary = await ChooseWordsAsync(options, pieces, documents, job);
        var encode = new EncodeDocumentsTask(vocabulary.Words, HoldOut.For(vocabulary.Tokens, options.Seed));
        return new Corpus(pieces, vocabulary, await job.MapAsync(encode, pieces));
    }

    private static async Task<Vocabulary> ChooseWordsAsync(TopicsOptions options, ReadPiece[] pieces, long documents, JobContext job)
    {
        var rules = new WordRules(
            new StopWords(options.StopWords),
            options.MinDocuments ?? (documents < FewDocuments ? 1 : documents < ManyDocuments ? 2 : 5),
            (long)((decimal)(options.MaxShare ?? (documents < FewDocuments ? 1 : options.Peel > 0 ? MaxShareWhenPeeling : MaxShare))
                * documents),
            options.DropNames,
            options.MaxWords ?? Math.Min(TopicsOptions.UsualMaxWords, TopicTable.MaxCells / options.MaxTopics));
        Vocabulary vocabulary = await CountAsync(rules, options.WordsAtOnce, pieces, job);
        if (vocabulary.Words.Count == 0 && vocabulary.Rare + vocabulary.Common > 0 && options is { MinDocuments: null, MaxShare: null })
        {
            job.Warn("Every word is rare or in most documents, so none was left out for that.");
            vocabulary = await CountAsync(rules with { MinDocuments = 1, MaxDocuments = documents }, options.WordsAtOnce, pieces, job);
        }

        if (vocabulary.Surplus > 0 && options.MaxWords is null)
        {
            job.Warn($"The vocabulary is the {rules.MaxWords:N0} commonest words, without {vocabulary.Surplus:N0} more. "
                + "Raise `MaxWords` to keep them.");
        }

        (long Words, string Reason)[] reasons =
        [
            (vocabulary.Stopped, "as stop words (try `StopWords = none`)"),
            (vocabulary.Rare, "as too rare (lower `MinDocuments`)"),
            (vocabulary.Common, "as too common (raise `MaxShare`)"),
            (vocabulary.Names, "as names (leave out `DropNames`)"),
        ];
        return vocabulary.Words.Count > 0 ? vocabulary : throw MiningException.BadInput(
            "No word is left to make topics of. Left out: "
            + string.Join(", ", reasons.Where(left => left.Words > 0).Select(left => $"{left.Words:N0} {left.Reason}")) + ".");
    }

    /// <summary>Counts all words in one pass if they fit, and otherwise a share of them in each of several.</summary>
    private static async Task<Vocabulary> CountAsync(WordRules rules, int atOnce, ReadPiece[] pieces, JobContext job)
    {
        var builder = new VocabularyBuilder(rules);
        Stack<CountWordsTask> parts = new([new CountWordsTask(0, 1, atOnce)]);
        while (parts.TryPop(out CountWordsTask? part))
        {
            WordCounts counts = (await job.ReduceAsync(part, pieces))!;
            await job.ComputeAsync(_ => builder.Add(counts));
            for (int quarter = 0; counts.IsOverfull && quarter < 4; quarter++)
            {
                parts.Push(part with { Part = part.Part + (quarter * part.Parts), Parts = 4 * part.Parts });
            }
        }

        return builder.Build();
    }
}
