using System.Buffers;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Text;

/// <summary>Some of a document's words, as places in <see cref="BagsOfWords.Words"/>, and how often each occurs.</summary>
internal readonly ref struct BagOfWords(ReadOnlySpan<int> places, ReadOnlySpan<int> counts)
{
    public ReadOnlySpan<int> Places { get; } = places;

    public ReadOnlySpan<int> Counts { get; } = counts;

    public int Length => Places.Length;
}

/// <summary>
/// Documents as counts of words, in one block that is used where it is mapped: the numbers of documents, words and entries,
/// then two bounds for each document (its entries to fit, then those held out), the words, the places and the counts.
/// </summary>
internal sealed class BagsOfWords(ReadOnlyMemory<int> data)
{
    private const int Header = 3;

    public ReadOnlyMemory<int> Data { get; } = data;

    public int Count { get; } = data.Span[0];

    public int WordCount { get; } = data.Span[1];

    public int EntryCount { get; } = data.Span[2];

    /// <summary>The vocabulary's number for each word that may occur here.</summary>
    public ReadOnlySpan<int> Words => Data.Span.Slice(Header + (2 * Count) + 1, WordCount);

    public static BagsOfWords Of(ReadOnlySpan<int> bounds, ReadOnlySpan<int> words, ReadOnlySpan<int> places, ReadOnlySpan<int> counts)
    {
        int[] data = GC.AllocateUninitializedArray<int>(Header + bounds.Length + words.Length + (2 * places.Length));
        (data[0], data[1], data[2]) = (bounds.Length / 2, words.Length, places.Length);
        bounds.CopyTo(data.AsSpan(Header));
        words.CopyTo(data.AsSpan(Header + bounds.Length));
        places.CopyTo(data.AsSpan(^(2 * places.Length)));
        counts.CopyTo(data.AsSpan(^counts.Length));
        return new BagsOfWords(data);
    }

    /// <summary>The parts' documents that have words to fit, over the whole vocabulary.</summary>
    public static BagsOfWords Join(BagsOfWords[] parts, int vocabulary)
    {
        var joined = new BagWriter(parts.Sum(part => part.EntryCount));
        foreach (BagsOfWords part in parts)
        {
            ReadOnlySpan<int> words = part.Words;
            for (int document = 0; document < part.Count; document++)
            {
                BagOfWords bag = part.Fitted(document);
                for (int i = 0; i < bag.Length; i++)
                {
                    joined.Add(words[bag.Places[i]], bag.Counts[i]);
                }

                if (bag.Length > 0)
                {
                    joined.EndDocument();
                }
            }
        }

        return joined.Build([.. Enumerable.Range(0, vocabulary)]);
    }

    public BagOfWords Fitted(int document) => Run(2 * document);

    public BagOfWords HeldOut(int document) => Run((2 * document) + 1);

    /// <summary>The documents that have words to fit and pass the test.</summary>
    public BagsOfWords Where(Func<int, bool> keeps)
    {
        var kept = new BagWriter(0);
        for (int document = 0; document < Count; document++)
        {
            if (Fitted(document).Length > 0 && keeps(document))
            {
                kept.AddDocument(Fitted(document));
            }
        }

        return kept.Build(Words);
    }

    /// <summary>The same documents under other word numbers, without the words numbered -1, and with some tokens held out.</summary>
    public BagsOfWords Renumber(int[] numbers, HoldOut holdOut = default, long firstRow = 0)
    {
        int[] places = new int[WordCount], words = new int[WordCount];
        int kept = 0;
        for (int place = 0; place < places.Length; place++)
        {
            (words[kept], places[place]) = (numbers[place], numbers[place] < 0 ? -1 : kept);
            kept += numbers[place] < 0 ? 0 : 1;
        }

        var result = new BagWriter(EntryCount + (EntryCount / 16));
        for (int document = 0; document < Count; document++)
        {
            result.AddDocument(Fitted(document), places, holdOut, firstRow + document);
        }

        return result.Build(words.AsSpan(0, kept));
    }

    [MethodImpl(Lanes.Inline)]
    private BagOfWords Run(int bound)
    {
        ReadOnlySpan<int> all = Data.Span;
        int start = all[Header + bound], length = all[Header + bound + 1] - start, first = Header + (2 * Count) + 1 + WordCount + start;
        return new BagOfWords(all.Slice(first, length), all.Slice(first + EntryCount, length));
    }
}

/// <summary>Which tokens the fit doesn't see, so that they can test it. The default holds out none.</summary>
internal readonly record struct HoldOut(RowRandom Random, double Share)
{
    private const double MinShare = 0.05, MaxShare = 0.2, WantedTokens = 500;

    /// <summary>A twentieth, and more of a small corpus.</summary>
    public static HoldOut For(long tokens, long seed) =>
        new(new RowRandom(seed, "topics held out"), Math.Clamp(WantedTokens / tokens, MinShare, MaxShare));
}

/// <summary>Builds <see cref="BagsOfWords"/> document by document, once.</summary>
internal sealed class BagWriter(int capacity)
{
    private readonly List<int> bounds = [0];

    // Pooled, as touching fresh pages costs more than filling them.
    private int[] places = ArrayPool<int>.Shared.Rent(capacity), counts = ArrayPool<int>.Shared.Rent(capacity), held = [];
    private int length;

    [MethodImpl(Lanes.Inline)]
    public void Add(int place, int count)
    {
        MakeRoom(1);
        (places[length], counts[length]) = (place, count);
        length++;
    }

    public void EndDocument()
    {
        bounds.Add(length);
        bounds.Add(length);
    }

    public void AddDocument(BagOfWords bag)
    {
        MakeRoom(bag.Length);
        bag.Places.CopyTo(places.AsSpan(length));
        bag.Counts.CopyTo(counts.AsSpan(length));
        length += bag.Length;
        EndDocument();
    }

    /// <summary>Moves words to new places, where -1 drops them, and holds out a share of each count, rounded at random.</summary>
    [MethodImpl(Lanes.Hot)]
    public void AddDocument(BagOfWords bag, int[] newPlaces, HoldOut holdOut, long row)
    {
        MakeRoom(2 * bag.Length);
        (int[] toPlaces, int[] toCounts, int[] aside) = (places, counts, Buffers.Fit(ref held, 2L * bag.Length));
        (ulong random, long share) = (holdOut.Random.Bits(row), (long)(holdOut.Share * (1L << 32)));
        (int next, int nextAside) = (length, 0);

        // Without branches, which chance would mislead.
        for (int i = 0; i < bag.Length; i++)
        {
            random = (random * 6364136223846793005) + 1442695040888963407;
            int place = newPlaces[bag.Places[i]], count = bag.Counts[i] & ~(place >> 31);
            int taken = (int)(((count * share) + (long)(random >> 32)) >> 32);
            toPlaces[next] = aside[nextAside] = place;
            toCounts[next] = count - taken;
            aside[nextAside + 1] = taken;
            next += (taken - count) >>> 31;
            nextAside += 2 * (-taken >>> 31);
        }

        length = next;
        bounds.Add(length);
        for (int i = 0; i < nextAside; i += 2)
        {
            Add(aside[i], aside[i + 1]);
        }

        bounds.Add(length);
    }

    public BagsOfWords Build(ReadOnlySpan<int> words)
    {
        var bags = BagsOfWords.Of([.. bounds], words, places.AsSpan(0, length), counts.AsSpan(0, length));
        length = 0;
        Resize(0);
        return bags;
    }

    [MethodImpl(Lanes.Inline)]
    private void MakeRoom(int entries)
    {
        if (length + entries > Math.Min(places.Length, counts.Length))
        {
            Resize(length + entries + 1024);
        }
    }

    private void Resize(int size)
    {
        (places, counts) = (Move(places), Move(counts));

        int[] Move(int[] old)
        {
            int[] next = ArrayPool<int>.Shared.Rent(size);
            old.AsSpan(0, length).CopyTo(next);
            ArrayPool<int>.Shared.Return(old);
            return next;
        }
    }
}
