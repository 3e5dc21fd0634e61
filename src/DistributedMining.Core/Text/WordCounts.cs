using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Text;

/// <summary>How a word is used. <paramref name="Capitals"/> is how much more often it looks like a name than not.</summary>
internal record struct WordUse(long Documents, long Tokens, long Capitals);

/// <summary>The use of every word, or else the fact that there are more words than <paramref name="most"/>.</summary>
internal sealed class WordCounts(int most = int.MaxValue) : ISummary<WordCounts>
{
    /// <summary>How many distinct words a job counts in one pass.</summary>
    public const int UsualLimit = 1_000_000;

    private WordUse[] uses = new WordUse[64];

    public TextDictionary Words { get; private set; } = new();

    public bool IsOverfull { get; private set; }

    public Span<WordUse> Uses => MemoryMarshal.CreateSpan(ref uses[0], Words.Count);

    public int Intern(ReadOnlySpan<byte> word)
    {
        int number = Words.Intern(word);
        if (number == uses.Length)
        {
            Array.Resize(ref uses, 2 * number);
        }

        return number;
    }

    public void Add(ReadOnlySpan<byte> word, WordUse use)
    {
        if (IsOverfull)
        {
            return;
        }

        int number = Intern(word);
        WordUse known = uses[number];
        uses[number] = new WordUse(known.Documents + use.Documents, known.Tokens + use.Tokens, known.Capitals + use.Capitals);
        if (Words.Count > most)
        {
            (IsOverfull, Words, uses) = (true, new TextDictionary(), new WordUse[1]);
        }
    }

    public WordCounts Merge(WordCounts other)
    {
        for (int word = 0; word < other.Words.Count; word++)
        {
            Add(other.Words.Entries[word], other.uses[word]);
        }

        return other.IsOverfull ? other : this;
    }

    /// <summary>Each word's number in a vocabulary, or -1.</summary>
    public int[] NumbersIn(TextDictionary vocabulary)
    {
        int[] numbers = new int[Words.Count];
        for (int word = 0; word < numbers.Length; word++)
        {
            numbers[word] = vocabulary.Find(Words.Entries[word]);
        }

        return numbers;
    }
}
