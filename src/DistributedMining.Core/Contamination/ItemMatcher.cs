using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Contamination;

/// <summary>Consecutive words that an item and a document have in common. Each start counts from its own text's first word.</summary>
internal readonly record struct MatchedRun(int Item, int DocumentStart, int ItemStart, int Length) : IComparable<MatchedRun>
{
    public int CompareTo(MatchedRun other) => Item != other.Item ? Item.CompareTo(other.Item)
        : DocumentStart != other.DocumentStart ? DocumentStart.CompareTo(other.DocumentStart)
        : ItemStart != other.ItemStart ? ItemStart.CompareTo(other.ItemStart)
        : Length.CompareTo(other.Length);
}

/// <summary>An item that a document contains.</summary>
/// <param name="Item">Its number.</param>
/// <param name="Share">Of its words.</param>
/// <param name="Runs">Which of the matcher's runs have those.</param>
internal readonly record struct ItemMatch(int Item, double Share, Range Runs);

/// <summary>
/// Finds the items that a document contains, by seed and extend, as BLAST aligns sequences (Altschul and others, 1990). It serves one
/// thread.
/// </summary>
internal sealed class ItemMatcher(ItemIndex index, TokenRules rules)
{
    public const int BytesPerRun = 32;

    // An alignment goes on across so many words that either side lacks.
    private const int MaxGap = 8;

    // Runs count together if they begin within so many times the item's length.
    private const int MaxSpread = 3;

    private readonly List<MatchedRun> runs = [];
    private readonly List<ItemMatch> matches = [];

    // For each item, where in the document its last alignment ends.
    private readonly int[] alignedUntil = new int[index.Items.Length];
    private ulong[] fingerprints = [];
    private int[] covers = [], passed = [];

    /// <summary>Holds the tokens of the last document.</summary>
    public Tokenizer Tokenizer { get; } = new(rules);

    /// <summary>Those of the last document, by item and then in the document's order.</summary>
    public ReadOnlySpan<MatchedRun> Runs => CollectionsMarshal.AsSpan(runs);

    /// <summary>The items in a text, in their order, valid until the next call.</summary>
    /// <param name="text">The document.</param>
    /// <param name="memory">Told of the number of runs as it grows.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<ItemMatch> Find(ReadOnlySpan<byte> text, MemoryReservation? memory = null)
    {
        runs.Clear();
        matches.Clear();
        Tokenizer.Split(text);
        ReadOnlySpan<ulong> document = Tokenizer.Hashes(), seeds = Shingler.OfRuns(document, ItemIndex.SeedWords, ref fingerprints);
        foreach (int word in PassFilter(seeds))
        {
            int known = runs.Count;
            AlignFrom(document, word, seeds[word]);
            if (runs.Count > known)
            {
                memory?.GrowTo(runs.Count);
            }
        }

        runs.Sort();
        for (int first = 0, end = 0; first < runs.Count; first = end)
        {
            while (end < runs.Count && runs[end].Item == runs[first].Item)
            {
                end++;
            }

            alignedUntil[runs[first].Item] = 0;
            Judge(first, end);
        }

        return CollectionsMarshal.AsSpan(matches);
    }

    /// <summary>How many words agree from two places on, forwards or backwards.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountEqual(ReadOnlySpan<uint> item, int inItem, ReadOnlySpan<ulong> document, int inDocument, int direction)
    {
        int count = 0;
        for (; (uint)inItem < item.Length && (uint)inDocument < document.Length && item[inItem] == (uint)document[inDocument]; count++)
        {
            (inItem, inDocument) = (inItem + direction, inDocument + direction);
        }

        return count;
    }

    /// <summary>Skips the fewest words after which the texts agree again: in one word after a single edit, and otherwise in two.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool CrossGap(ReadOnlySpan<uint> item, ref int inItem, ReadOnlySpan<ulong> document, ref int inDocument, int direction)
    {
        for (int skipped = 1; skipped <= 2 * MaxGap && (uint)inItem < item.Length; skipped++)
        {
            for (int ofItem = Math.Max(0, skipped - MaxGap); ofItem <= Math.Min(skipped, MaxGap); ofItem++)
            {
                (int nextInItem, int nextInDocument) = (inItem + (direction * ofItem), inDocument + (direction * (skipped - ofItem)));
                if (CountEqual(item, nextInItem, document, nextInDocument, direction) >= (Math.Max(ofItem, skipped - ofItem) == 1 ? 1 : 2))
                {
                    (inItem, inDocument) = (nextInItem, nextInDocument);
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>Without a branch, so that the filter's cache misses overlap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<int> PassFilter(ReadOnlySpan<ulong> seeds)
    {
        ReadOnlySpan<ulong> filter = index.Filter.Span;
        Span<int> words = Buffers.Fit(ref passed, seeds.Length);
        int count = 0;
        for (int word = 0; word < seeds.Length; word++)
        {
            words[count] = word;
            count += Unsafe.BitCast<bool,
                byte>((ItemIndex.BitsOf(seeds[word]) & ~filter[ItemIndex.PlaceOf(seeds[word], filter.Length)]) == 0);
        }

        return words[..count];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AlignFrom(ReadOnlySpan<ulong> document, int word, ulong seed)
    {
        ReadOnlySpan<int> starts = index.BucketStarts.Span;
        ReadOnlySpan<uint> words = index.Words.Span;
        int bucket = ItemIndex.PlaceOf(seed, starts.Length - 1);
        foreach (int place in index.Seeds.Span[starts[bucket]..starts[bucket + 1]])
        {
            if (CountEqual(words.Slice(place, ItemIndex.SeedWords), 0, document, word, 1) == ItemIndex.SeedWords
                && ItemIndex.ItemAt(index.Items.Span, place) is int number && word + ItemIndex.SeedWords > alignedUntil[number])
            {
                TestItem item = index.Items.Span[number];
                int before = CountEqual(words[item.Start..place], place - item.Start - 1, document, word - 1, -1);
                Extend(number, place - item.Start - before - 1, document, word - before - 1, -1);
                alignedUntil[number] = Extend(number, place - item.Start - before, document, word - before, 1);
            }
        }
    }

    /// <summary>Adds the runs from two places on, and returns where in the document the last one stops.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Extend(int number, int inItem, ReadOnlySpan<ulong> document, int inDocument, int direction)
    {
        TestItem item = index.Items.Span[number];
        ReadOnlySpan<uint> words = index.Words.Span.Slice(item.Start, item.Length);
        do
        {
            int length = CountEqual(words, inItem, document, inDocument, direction), back = direction > 0 ? 0 : length - 1;
            if (length > 0)
            {
                runs.Add(new MatchedRun(number, inDocument - back, inItem - back, length));
            }

            (inItem, inDocument) = (inItem + (direction * length), inDocument + (direction * length));
        }
        while (!item.MustBeWhole && CrossGap(words, ref inItem, document, ref inDocument, direction));

        return inDocument;
    }

    /// <summary>Slides a window over one item's runs, to find where they cover most of its words.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Judge(int first, int end)
    {
        ReadOnlySpan<MatchedRun> all = Runs;
        TestItem item = index.Items.Span[all[first].Item];
        long total = 0;
        foreach (MatchedRun run in all[first..end])
        {
            total += run.Length;
        }

        if (total < item.Needed)
        {
            return;
        }

        Span<int> times = Buffers.Fit(ref covers, item.Length).AsSpan(0, item.Length);
        times.Clear();
        (int covered, int most, Range best, long spread) = (0, 0, default, item.MustBeWhole ? -1 : (long)MaxSpread * item.Length);
        for (int last = first; last < end; last++)
        {
            for (; first < last && all[last].DocumentStart - all[first].DocumentStart > spread; first++)
            {
                foreach (ref int count in times.Slice(all[first].ItemStart, all[first].Length))
                {
                    covered -= --count == 0 ? 1 : 0;
                }
            }

            foreach (ref int count in times.Slice(all[last].ItemStart, all[last].Length))
            {
                covered += ++count == 1 ? 1 : 0;
            }

            if (covered > most)
            {
                (most, best) = (covered, first..(last + 1));
            }
        }

        if (most >= item.Needed)
        {
            matches.Add(new ItemMatch(all[end - 1].Item, (double)most / item.Length, best));
        }
    }
}
