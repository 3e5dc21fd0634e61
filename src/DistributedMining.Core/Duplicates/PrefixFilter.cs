using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>Never less than the number of documents that have a shingle; shingles share counters.</summary>
internal sealed class ShingleCounts(int counters) : ISummary<ShingleCounts>
{
    private readonly uint[] counts = new uint[counters];

    public long Total { get; private set; }

    public uint this[ulong shingle] => counts[PlaceOf(shingle)];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<ulong> shingles)
    {
        Total += shingles.Length;
        foreach (ulong shingle in shingles)
        {
            counts[PlaceOf(shingle)]++;
        }
    }

    /// <summary>The sum of the counters that are above a limit.</summary>
    public long TotalAbove(long limit) => counts.Sum(count => count > limit ? count : 0L);

    public ShingleCounts Merge(ShingleCounts other)
    {
        TensorPrimitives.Add<uint>(counts, other.counts, counts);
        Total += other.Total;
        return this;
    }

    private int PlaceOf(ulong shingle) => (int)(((shingle >> 32) * (ulong)counts.Length) >> 32);
}

/// <summary>
/// Prefix filtering (Chaudhuri, Ganti and Kaushik, 2006), for documents that boilerplate puts in hot buckets.
/// Put every set in one order, rarest shingle first.
/// If two sets are at least T alike, their first common shingle lies in the first 1 − T of each, and in the first
/// (1 − T)/(1 + T) of the smaller (Xiao, Wang, Lin and Yu, 2008). So no pair is lost, and texts that have only the common
/// part in common never meet.
/// </summary>
internal sealed class PrefixFilter(ShingleCounts counts, double threshold)
{
    // 0.7 · 10 may come out above 7, and its ceiling would then cut the prefix short.
    private const double RoundingError = 1e-6;

    private ulong[] order = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Post(ReadOnlySpan<ulong> shingles, int row, bool asks, ulong group, List<Posting> postings)
    {
        // A key is a count above the shingle's top bits. Shingles that tie on both are merely treated as one.
        Span<ulong> keys = Buffers.Fit(ref order, shingles.Length).AsSpan(0, shingles.Length);
        for (int i = 0; i < keys.Length; i++)
        {
            keys[i] = ((ulong)Coarse(counts[shingles[i]]) << 56) | (shingles[i] >> 8);
        }

        keys.Sort();
        int longPrefix = PrefixLength(keys.Length, threshold), shortPrefix = PrefixLength(keys.Length, 2 * threshold / (1 + threshold));
        Role asker = asks ? Role.Asker : Role.None;
        for (int i = 0; i < longPrefix; i++)
        {
            if (keys[i] >> 56 == 1)
            {
                continue; // No other document has it.
            }

            // One bucket holds the short prefixes and one the rest, so that two of the rest never meet.
            Add(RowRandom.Mix(keys[i] ^ group), i < shortPrefix ? Role.Member | asker : asker);
            Add(RowRandom.Mix(~keys[i] ^ group), i < shortPrefix ? asker : Role.Member);
        }

        void Add(ulong key, Role role)
        {
            if (role != Role.None)
            {
                postings.Add(new Posting(key, row, role));
            }
        }
    }

    /// <summary>Rises with the count and fits a byte: the count itself below 32, then eight steps for each doubling.</summary>
    private static int Coarse(uint count)
    {
        int dropped = Math.Max(0, (int)uint.Log2(count) - 3);
        return count < 32 ? (int)count : 8 + (8 * dropped) + (int)(count >> dropped);
    }

    private static int PrefixLength(int size, double share) =>
        Math.Min(size, size - (int)Math.Ceiling((share * size) - RoundingError) + 1);
}
