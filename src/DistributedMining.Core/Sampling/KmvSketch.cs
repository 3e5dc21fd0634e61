using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Sampling;

/// <summary>
/// The k minimum values among distinct hashes (Bar-Yossef et al., 2002). They are a uniform sample of the distinct keys. Below its
/// capacity the sketch counts the keys; from there on it gives the unbiased estimate of Beyer et al. (2007).
/// </summary>
internal sealed class KmvSketch : ISummary<KmvSketch>
{
    private readonly int capacity;

    private KmvSketch(int capacity, ulong[] hashes) => (this.capacity, Hashes) = (capacity, hashes);

    /// <summary>In rising order.</summary>
    public ulong[] Hashes { get; }

    /// <summary>Whether these are all there are.</summary>
    public bool IsExact => Hashes.Length < capacity;

    public long DistinctCount => IsExact ? Hashes.Length : (long)((capacity - 1) / RowRandom.ToUniform(Hashes[^1]));

    /// <summary>The standard error of an estimated count, as a share of it.</summary>
    public double RelativeError => 1 / Math.Sqrt(capacity - 2);

    /// <summary>Sorts <paramref name="hashes"/> in place.</summary>
    public static KmvSketch Of(int capacity, Span<ulong> hashes)
    {
        hashes.Sort();
        return new KmvSketch(capacity, LeastDistinct(hashes, default, capacity));
    }

    public KmvSketch Merge(KmvSketch other) => new(capacity, LeastDistinct(Hashes, other.Hashes, capacity));

    /// <summary>Merges two sorted lists.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ulong[] LeastDistinct(ReadOnlySpan<ulong> a, ReadOnlySpan<ulong> b, int capacity)
    {
        ulong[] least = new ulong[Math.Min(capacity, a.Length + b.Length)];
        int count = 0, i = 0, j = 0;
        while (count < least.Length && i + j < a.Length + b.Length)
        {
            bool takesA = j == b.Length || (i < a.Length && a[i] < b[j]);
            ulong next = takesA ? a[i++] : b[j++];
            if (count == 0 || least[count - 1] != next)
            {
                least[count++] = next;
            }
        }

        return least[..count];
    }
}
