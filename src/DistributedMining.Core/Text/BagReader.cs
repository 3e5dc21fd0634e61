using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Text;

/// <summary>Turns texts into bags over the words that it meets, for one thread.</summary>
internal sealed class BagReader(TokenRules rules, bool findsNames, long textBytes)
{
    // Longer tokens are hashes or encoded files.
    private const int MaxWordLength = 100;

    private readonly Tokenizer tokens = new(rules);
    private readonly Capitals? capitals = findsNames ? new Capitals() : null;
    private readonly BagWriter bags = new((int)Math.Min(textBytes / 8, 1 << 22));

    // Spares most tokens the dictionary. As in dedup, tokens with one 64-bit hash are taken for one word.
    private readonly Recent[] recent = new Recent[BitOperations.RoundUpToPowerOf2((uint)Math.Clamp(textBytes / 32, 16, 1 << 15))];
    private int[] counts = new int[1024], met = [];

    public WordCounts Words { get; } = new();

    public int WithHtml { get; private set; }

    public static BagReader Of(DocumentReader texts, int start, int count, TokenRules rules, bool findsNames, IWorkspace workspace)
    {
        long bytes = texts.StoredBytes(start, count), longest = 0;
        for (int row = start; row < start + count; row++)
        {
            longest = Math.Max(longest, texts.StoredBytes(row, 1));
        }

        // The bags and their words, and the tokeniser's copies of one text.
        workspace.Reserve((4 * bytes) + (8 * longest) + (24L * count));
        var reader = new BagReader(rules, findsNames, bytes);
        for (int row = start; row < start + count; row++)
        {
            workspace.Cancellation.ThrowIfCancellationRequested();
            reader.Add(texts[row]);
        }

        return reader;
    }

    [MethodImpl(Lanes.Hot)]
    public void Add(ReadOnlySpan<byte> text)
    {
        WithHtml += Html.SeemsPresent(text) ? 1 : 0;
        int[] words = Buffers.Fit(ref met, tokens.Split(text) + 1);
        int distinct = 0;
        ReadOnlySpan<ulong> hashes = tokens.Hashes();
        for (int token = 0; token < hashes.Length; token++)
        {
            ref Recent known = ref recent[(int)hashes[token] & (recent.Length - 1)];
            if (known.Hash != hashes[token] || !known.IsSet)
            {
                if (tokens[token].Length > MaxWordLength)
                {
                    continue;
                }

                known = new Recent(hashes[token], Words.Intern(tokens[token]), IsSet: true);
                if (known.Word == counts.Length)
                {
                    Array.Resize(ref counts, 2 * known.Word);
                }
            }

            words[distinct] = known.Word;
            distinct += (counts[known.Word]++ - 1) >>> 31;
        }

        Span<WordUse> uses = Words.Uses;
        foreach (int word in words.AsSpan(0, distinct))
        {
            bags.Add(word, counts[word]);
            uses[word].Documents++;
            uses[word].Tokens += counts[word];
            counts[word] = 0;
        }

        bags.EndDocument();
        if (capitals is not null)
        {
            capitals.Read(text);
            Vote(capitals.Capitalized, 1);
            Vote(capitals.Plain, -1);
        }
    }

    public BagsOfWords ToBags() => bags.Build([.. Enumerable.Range(0, Words.Words.Count)]);

    /// <summary>Without the words that a vocabulary lacks.</summary>
    public BagsOfWords ToBags(TextDictionary vocabulary) => ToBags().Renumber(Words.NumbersIn(vocabulary));

    private void Vote(ReadOnlySpan<byte> text, int vote)
    {
        tokens.Split(text);
        for (int token = 0; token < tokens.Count; token++)
        {
            if (Words.Words.Find(tokens[token]) is int word and >= 0)
            {
                Words.Uses[word].Capitals += vote;
            }
        }
    }

    private readonly record struct Recent(ulong Hash, int Word, bool IsSet);
}
