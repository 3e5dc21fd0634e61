using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Text;

/// <summary>Which words the topics are made of.</summary>
internal sealed record WordRules(StopWords StopWords, long MinDocuments, long MaxDocuments, bool DropsNames, int MaxWords);

/// <summary>The words that are kept, those in the most documents first, and how many were left out for each reason.</summary>
internal sealed record Vocabulary(TextDictionary Words, long Tokens, long Stopped, long Names, long Rare, long Common, long Surplus)
{
    /// <summary>How many documents have each word.</summary>
    public long[] Documents { get; init; } = [];
}

/// <summary>Chooses the vocabulary from counts that may come in parts, each with words of its own.</summary>
internal sealed class VocabularyBuilder(WordRules rules)
{
    private readonly List<Word> kept = [];
    private long stopped, names, rare, common, surplus;

    public VocabularyBuilder Add(WordCounts counts)
    {
        for (int word = 0; word < counts.Words.Count; word++)
        {
            ReadOnlySpan<byte> letters = counts.Words.Entries[word];
            WordUse use = counts.Uses[word];
            if (rules.StopWords.Contains(letters))
            {
                stopped++;
            }
            else if (use.Documents < rules.MinDocuments)
            {
                rare++;
            }
            else if (use.Documents > rules.MaxDocuments)
            {
                common++;
            }
            else if (rules.DropsNames && use.Capitals > 0)
            {
                names++;
            }
            else
            {
                kept.Add(new Word(letters.ToArray(), use));
            }
        }

        kept.Sort((a, b) => a.Use.Documents != b.Use.Documents ? b.Use.Documents.CompareTo(a.Use.Documents)
            : a.Use.Tokens != b.Use.Tokens ? b.Use.Tokens.CompareTo(a.Use.Tokens)
            : a.Letters.AsSpan().SequenceCompareTo(b.Letters));
        int extra = Math.Max(0, kept.Count - rules.MaxWords);
        kept.RemoveRange(kept.Count - extra, extra);
        surplus += extra;
        return this;
    }

    public Vocabulary Build()
    {
        var words = new TextDictionary();
        kept.ForEach(word => words.Intern(word.Letters));
        return new Vocabulary(words, kept.Sum(word => word.Use.Tokens), stopped, names, rare, common, surplus)
        {
            Documents = [.. kept.Select(word => word.Use.Documents)],
        };
    }

    private sealed record Word(byte[] Letters, WordUse Use);
}
