using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Contamination;

/// <summary>Makes an <see cref="ItemIndex"/> from the items' texts.</summary>
/// <param name="rules">What a word is.</param>
/// <param name="threshold">The share of an item's words that a document must have.</param>
/// <param name="minWords">A shorter item is too short to judge.</param>
internal sealed class ItemIndexBuilder(TokenRules rules, double threshold, int minWords)
{
    /// <summary>A shorter item must match whole, as most of it could be in a text by chance.</summary>
    public const int MinWordsForAShare = 13;

    public const int BytesPerWord = 40, BytesPerItem = 48, MaxWords = 1 << 28;

    // A seed that more items share is part of a template. An item needs so many others to be found by those alone.
    private const int MaxSharingItems = 32, MinOwnSeeds = 2 * ItemIndex.SeedWords;

    private const int FilterBitsPerSeed = 16, MinFilterWords = 1 << 10, NoSeed = 0;

    private readonly Tokenizer tokenizer = new(rules);
    private readonly List<TestItem> items = [];
    private readonly List<uint> words = [];

    // The seed that starts at each word.
    private readonly List<ulong> seeds = [];
    private ulong[] fingerprints = [];

    public long TooShort { get; private set; }

    public long Bytes => ((long)BytesPerWord * words.Count) + ((long)BytesPerItem * items.Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<byte> text)
    {
        int count = tokenizer.Split(text);
        double length = Ascii.IsValid(text) ? count : LengthInWords();
        if (length < minWords)
        {
            items.Add(new TestItem(words.Count, 0, 0, false));
            TooShort++;
            return;
        }

        if (count > MaxWords - words.Count)
        {
            throw MiningException.Limit(FormattableString.Invariant(
                $"`Against` has over {MaxWords:N0} words. It takes the test set; to compare two corpora, use dedup."));
        }

        bool isShort = length < MinWordsForAShare;
        items.Add(new TestItem(words.Count, count, isShort ? count : (int)Math.Ceiling((threshold * count) - Tolerances.Tie), isShort));
        ReadOnlySpan<ulong> hashes = tokenizer.Hashes();
        foreach (ulong hash in hashes)
        {
            words.Add((uint)hash);
        }

        seeds.AddRange(Shingler.OfRuns(hashes, ItemIndex.SeedWords, ref fingerprints));
        seeds.AddRange(stackalloc ulong[ItemIndex.SeedWords - 1]);
    }

    public ItemIndex Build()
    {
        (CountingSort byBucket, int[] places) = SortSeeds();
        if (DropRepeatedSeeds(byBucket, places))
        {
            (byBucket, places) = SortSeeds();
        }

        return new ItemIndex(items.ToArray(), words.ToArray(), FilterOfSeeds(), byBucket.Starts.ToArray(), places);
    }

    /// <summary>A character of a script without spaces is about half a word.</summary>
    private double LengthInWords()
    {
        double length = 0;
        for (int token = 0; token < tokenizer.Count; token++)
        {
            Rune.DecodeFromUtf8(tokenizer[token], out Rune first, out _);
            length += Characters.KindOf(first) == CharacterKind.Unspaced ? 0.5 : 1;
        }

        return length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (CountingSort ByBucket, int[] Places) SortSeeds()
    {
        ReadOnlySpan<ulong> all = CollectionsMarshal.AsSpan(seeds);
        var byBucket = new CountingSort((all.Length / 4) + 1);
        int count = 0;
        foreach (ulong seed in all)
        {
            if (seed != NoSeed)
            {
                byBucket.Count(ItemIndex.PlaceOf(seed, byBucket.BucketCount));
                count++;
            }
        }

        byBucket.EndCounting();
        int[] places = new int[count];
        for (int word = 0; word < all.Length; word++)
        {
            if (all[word] != NoSeed)
            {
                places[byBucket.NextPlace(ItemIndex.PlaceOf(all[word], byBucket.BucketCount))] = word;
            }
        }

        return (byBucket, places);
    }

    /// <summary>
    /// Every document with a template's words would be aligned with every item that has them. So an item that could not match by those
    /// alone is found by its own seeds, from which the alignment extends. In such a bucket an item also has each seed only once.
    /// </summary>
    private bool DropRepeatedSeeds(CountingSort byBucket, int[] places)
    {
        List<(int Item, int Word)> shared = [];
        int[] dropped = new int[items.Count];
        for (int bucket = 0; bucket < byBucket.BucketCount; bucket++)
        {
            if (places.AsSpan(byBucket[bucket]) is { Length: > MaxSharingItems } crowded)
            {
                foreach (IGrouping<ulong, int> seed in crowded.ToArray().GroupBy(word => seeds[word]))
                {
                    Review(seed);
                }
            }
        }

        foreach ((int item, int word) in shared)
        {
            int own = items[item].Length - (ItemIndex.SeedWords - 1) - dropped[item];
            seeds[word] = own >= MinOwnSeeds && own > items[item].Length - items[item].Needed ? NoSeed : seeds[word];
        }

        return dropped.AsSpan().ContainsAnyExcept(0);

        void Review(IEnumerable<int> wordsOfSeed)
        {
            List<(int Item, int Word)> firsts = [];
            foreach (int word in wordsOfSeed)
            {
                int item = ItemIndex.ItemAt(CollectionsMarshal.AsSpan(items), word);
                if (firsts is [.., var last] && last.Item == item)
                {
                    seeds[word] = NoSeed;
                    dropped[item]++;
                }
                else
                {
                    firsts.Add((item, word));
                }
            }

            if (firsts.Count > MaxSharingItems)
            {
                shared.AddRange(firsts);
                firsts.ForEach(first => dropped[first.Item]++);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong[] FilterOfSeeds()
    {
        ulong[] filter = new ulong[Math.Max(MinFilterWords, (long)seeds.Count * FilterBitsPerSeed / 64)];
        foreach (ulong seed in CollectionsMarshal.AsSpan(seeds))
        {
            filter[ItemIndex.PlaceOf(seed, filter.Length)] |= seed == NoSeed ? 0 : ItemIndex.BitsOf(seed);
        }

        return filter;
    }
}
