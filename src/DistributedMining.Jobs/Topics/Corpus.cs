using DistributedMining.Core.Features;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Jobs.Text;

namespace DistributedMining.Jobs.Topics;

/// <summary>The texts, read once: over their own words, and over the vocabulary with some tokens held out.</summary>
internal sealed record Corpus(ReadPiece[] Pieces, Vocabulary Vocabulary, BagFile[] Files, string[] Languages)
{
    // The default share of documents that a word may be in. Peeling needs the words of the dominant topics.
    private const double MaxShare = 0.5, MaxShareWhenPeeling = 0.9;

    public const double Progress = 0.2;

    private const int FewDocuments = 20, ManyDocuments = 500;

    public static async Task<Corpus> PrepareAsync(TopicsOptions options, int[] textColumns, JobContext job)
    {
        job.Phase("reading the words", 0, Progress / 2);
        var read = new ReadTextsTask(textColumns, new TextForm(options.StripHtml), options.DropNames);
        ReadPiece[] pieces = await job.MapAsync(read, Piece.Of(job.Source));
        long documents = pieces.Sum(piece => (long)piece.Bags.Documents), withHtml = pieces.Sum(piece => (long)piece.WithHtml);
        if (documents == 0)
        {
            throw MiningException.BadInput(
                $"No row has a word in {TablePreview.List(textColumns.Select(column => job.Source.Schema[column]))}. Check `Text` and "
                + "`Where`.");
        }

        if (documents < options.LargestK)
        {
            throw MiningException.BadInput(
                $"{options.LargestK} topics need at least {options.LargestK} documents with words, and the source has only {documents}. "
                + "Lower `K`, or cut long texts into chapters or paragraphs.");
        }

        if (!options.StripHtml && withHtml > documents / 5)
        {
            job.Warn($"{withHtml:N0} of {documents:N0} documents seem to hold HTML, whose tags count as words. Add `StripHtml`.");
        }

        job.Phase("choosing the vocabulary", Progress / 2, Progress);
        string[] languages = options.StopWords is not null ? []
            : options.Language is { } named ? [Names.Fold(named)]
            : await Vocabularies.DetectLanguagesAsync(pieces, job);
        StopWords stopWords = options.StopWords is null ? StopWords.Of(languages) : StopWords.Listed(options.StopWords);
        Vocabulary vocabulary = await ChooseWordsAsync(options, stopWords, pieces, documents, job);
        var encode = new EncodeDocumentsTask(vocabulary.Words, HoldOut.For(vocabulary.Tokens, options.Seed));
        return new Corpus(pieces, vocabulary, await job.MapAsync(encode, pieces), languages);
    }

    private static async Task<Vocabulary> ChooseWordsAsync(
        TopicsOptions options, StopWords stopWords, ReadPiece[] pieces, long documents, JobContext job)
    {
        var rules = new WordRules(
            stopWords,
            options.MinDocuments ?? (documents < FewDocuments ? 1 : documents < ManyDocuments ? 2 : 5),
            (long)((decimal)(options.MaxShare ?? (documents < FewDocuments ? 1 : options.Peel > 0 ? MaxShareWhenPeeling : MaxShare))
                * documents),
            options.DropNames,
            options.MaxWords ?? Math.Min(TopicsOptions.UsualMaxWords, TopicTable.MaxCells / options.MaxTopics));
        Vocabulary vocabulary = await Vocabularies.CountAsync(rules, options.WordsAtOnce, pieces, job);
        if (vocabulary.Words.Count == 0 && vocabulary.Rare + vocabulary.Common > 0 && options is { MinDocuments: null, MaxShare: null })
        {
            job.Warn("Every word is rare or in most documents, so none was left out for that.");
            vocabulary =
                await Vocabularies.CountAsync(rules with { MinDocuments = 1, MaxDocuments = documents }, options.WordsAtOnce, pieces, job);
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
}

internal sealed record EncodeDocumentsTask(TextDictionary Vocabulary, HoldOut HoldOut) : IShardTask<ReadPiece, BagFile>
{
    public BagFile Run(ReadPiece piece, TaskContext context) =>
        BagFile.Write(piece.Renumber(Vocabulary, HoldOut, context), piece.Piece.FirstRow, context);
}
