using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Tables;

/// <summary>The slots of a table with linear probing: a hash in the high half, a number above zero in the low half, or zero.</summary>
internal static class HashSlots
{
    private const int CachedSlots = 1 << 14;

    /// <summary>The same entries in a table that so many would fill at most by half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong[] Grown(ulong[] slots, int entries, PooledArrays pool)
    {
        ulong[] larger = pool.Rent<ulong>(checked((int)BitOperations.RoundUpToPowerOf2(2 * (uint)entries)));
        Array.Clear(larger);

        // Gathering the full slots first spares a branch that can't be predicted.
        int count = 0, mask = larger.Length - 1;
        foreach (ulong slot in slots)
        {
            slots[count] = slot;
            count += Unsafe.BitCast<bool, byte>(slot != 0);
        }

        foreach (ulong slot in slots.AsSpan(0, count))
        {
            int place = (int)(slot >> 32) & mask;
            while (larger[place] != 0)
            {
                place = (place + 1) & mask;
            }

            larger[place] = slot;
        }

        pool.Return(slots);
        return larger;
    }

    /// <summary>A loop without branches overlaps its cache misses, which the probes can't. The result only keeps the reads alive.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static ulong Prefetch(ulong[] slots, ReadOnlySpan<int> hashes)
    {
        ulong all = 0;
        foreach (int hash in slots.Length > CachedSlots ? hashes : [])
        {
            all |= slots[hash & (slots.Length - 1)];
        }

        return all;
    }
}
