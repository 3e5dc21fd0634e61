using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Contamination;

/// <summary>An item of a test set.</summary>
/// <param name="Start">Where its words begin among those of all items.</param>
/// <param name="Length">Its words; 0 if it is too short to judge.</param>
/// <param name="Needed">How many of them a document must have.</param>
/// <param name="MustBeWhole">Whether they must follow one another without a gap.</param>
internal readonly record struct TestItem(int Start, int Length, int Needed, bool MustBeWhole);

/// <summary>The words of a test set, and a hash table of its seeds: the runs of <see cref="SeedWords"/> words.</summary>
/// <param name="Items">In order.</param>
/// <param name="Words">The hashes of their words.</param>
/// <param name="Filter">A blocked Bloom filter of the seeds, which spares most of a corpus the table.</param>
/// <param name="BucketStarts">Where each bucket of <paramref name="Seeds"/> starts, and where the last one ends.</param>
/// <param name="Seeds">Each one's place in <paramref name="Words"/>.</param>
internal sealed record ItemIndex(
    ReadOnlyMemory<TestItem> Items, ReadOnlyMemory<uint> Words, ReadOnlyMemory<ulong> Filter, ReadOnlyMemory<int> BucketStarts,
    ReadOnlyMemory<int> Seeds)
{
    public const int SeedWords = 5;

    /// <summary>Maps a seed's fingerprint to one of so many places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int PlaceOf(ulong seed, int places) => (int)(((seed >> 32) * (uint)places) >> 32);

    /// <summary>The three bits that a seed sets in its word of the filter. A fingerprint's lowest bit is always 1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong BitsOf(ulong seed) => (1UL << (int)(seed >> 1)) | (1UL << (int)(seed >> 7)) | (1UL << (int)(seed >> 13));

    /// <summary>The item that has a word.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int ItemAt(ReadOnlySpan<TestItem> items, int word)
    {
        int low = 0, high = items.Length;
        while (high - low > 1)
        {
            int middle = (low + high) >>> 1;
            (low, high) = items[middle].Start <= word ? (middle, high) : (low, middle);
        }

        return low;
    }
}
