using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// MinHash (Broder, 1997) with one independent hash for each row of each band, so that the recall holds for the shortest texts too.
/// A hash is the low half of a fingerprint, which is random and odd already, times an odd constant.
/// </summary>
internal sealed class MinHasher
{
    private const int Block = 32;

    private readonly Banding banding;
    private readonly uint[] multipliers, minima;
    private readonly ulong[] weights;

    public MinHasher(Banding banding, long seed)
    {
        RowRandom forHashes = new(seed, "minhash"), forKeys = new(seed, "band keys");
        this.banding = banding;
        minima = new uint[(banding.Hashes + Block - 1) / Block * Block];
        multipliers = [.. Enumerable.Range(0, minima.Length).Select(lane => (uint)forHashes.Bits(lane) | 1)];
        weights = [.. Enumerable.Range(0, banding.Hashes).Select(lane => forKeys.Bits(lane) | 1)];
    }

    /// <summary>The least value of each hash over a set that is not empty.</summary>
    public ReadOnlySpan<uint> Signature(ReadOnlySpan<ulong> fingerprints)
    {
        ReadOnlySpan<uint> halves = MemoryMarshal.Cast<ulong, uint>(fingerprints);
        bool wide = Vector512.IsHardwareAccelerated;
        for (int lane = 0; lane < minima.Length; lane += wide ? Block : 2 * Vector<uint>.Count)
        {
            if (wide)
            {
                Minima512(halves, multipliers.AsSpan(lane), minima.AsSpan(lane));
            }
            else
            {
                Minima(halves, multipliers.AsSpan(lane), minima.AsSpan(lane));
            }
        }

        return minima.AsSpan(0, banding.Hashes);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void BandKeys(ReadOnlySpan<ulong> fingerprints, Span<ulong> keys)
    {
        ReadOnlySpan<uint> signature = Signature(fingerprints);
        for (int band = 0, lane = 0; band < banding.Bands; band++)
        {
            ulong key = 0;
            for (int end = lane + banding.Rows; lane < end; lane++)
            {
                key += signature[lane] * weights[lane];
            }

            keys[band] = RowRandom.Mix(key);
        }
    }

    // Both kernels start from the last fingerprint and then take two at a time, which covers an odd count.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Minima512(ReadOnlySpan<uint> halves, ReadOnlySpan<uint> multipliers, Span<uint> minima)
    {
        Vector512<uint> a = Vector512.Create(multipliers), b = Vector512.Create(multipliers[Vector512<uint>.Count..]);
        Vector512<uint> leastA = a * halves[^2], leastB = b * halves[^2];
        ref uint first = ref MemoryMarshal.GetReference(halves);
        for (nint i = 0; i < halves.Length - 2; i += 4)
        {
            Vector512<uint> x = Vector512.Create(Unsafe.Add(ref first, i)), y = Vector512.Create(Unsafe.Add(ref first, i + 2));
            leastA = Vector512.Min(leastA, Vector512.Min(a * x, a * y));
            leastB = Vector512.Min(leastB, Vector512.Min(b * x, b * y));
        }

        leastA.CopyTo(minima);
        leastB.CopyTo(minima[Vector512<uint>.Count..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Minima(ReadOnlySpan<uint> halves, ReadOnlySpan<uint> multipliers, Span<uint> minima)
    {
        Vector<uint> a = new(multipliers), b = new(multipliers[Vector<uint>.Count..]);
        Vector<uint> leastA = a * halves[^2], leastB = b * halves[^2];
        ref uint first = ref MemoryMarshal.GetReference(halves);
        for (nint i = 0; i < halves.Length - 2; i += 4)
        {
            Vector<uint> x = new(Unsafe.Add(ref first, i)), y = new(Unsafe.Add(ref first, i + 2));
            leastA = Vector.Min(leastA, Vector.Min(a * x, a * y));
            leastB = Vector.Min(leastB, Vector.Min(b * x, b * y));
        }

        leastA.CopyTo(minima);
        leastB.CopyTo(minima[Vector<uint>.Count..]);
    }
}
