using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>The distinct fingerprints of one document, refilled for the next. They must be well mixed.</summary>
internal sealed class FingerprintSet
{
    private const int MaxCachedSlots = 1 << 16;

    // A slot holds an item's place plus the floor. Raising the floor empties the table without clearing it.
    private int[] slots = [];
    private ulong[] items = [];
    private int floor = 1, shift, mask;

    public int Count { get; private set; }

    /// <summary>In the order of their first appearance.</summary>
    public ReadOnlySpan<ulong> Items => items.AsSpan(0, Count);

    /// <summary>The same for equal sets, and for others with a chance of about 2^-124.</summary>
    public ContentHash Hash { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fill(ReadOnlySpan<ulong> fingerprints)
    {
        Empty(fingerprints.Length);
        ref int table = ref MemoryMarshal.GetArrayDataReference(slots);
        ref ulong distinct = ref MemoryMarshal.GetArrayDataReference(items);
        int count = 0, least = floor, down = shift;
        ulong sum = 0, squares = 0;
        foreach (ulong fingerprint in fingerprints)
        {
            nint place = (nint)(fingerprint >> down);
            while (Unsafe.Add(ref table, place) >= least && Unsafe.Add(ref distinct, Unsafe.Add(ref table, place) - least) != fingerprint)
            {
                place = (place + 1) & mask;
            }

            if (Unsafe.Add(ref table, place) < least)
            {
                Unsafe.Add(ref table, place) = least + count;
                Unsafe.Add(ref distinct, count++) = fingerprint;
                sum += fingerprint;
                squares += fingerprint * BitOperations.RotateLeft(fingerprint, 32);
            }
        }

        (Count, Hash) = (count, new ContentHash(sum, squares));
    }

    /// <summary>How many of some distinct fingerprints are in the set, or -1 as soon as that can't be <paramref name="needed"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CountShared(ReadOnlySpan<ulong> others, int needed)
    {
        ReadOnlySpan<int> table = slots;
        ReadOnlySpan<ulong> distinct = items;
        int possible = others.Length, least = floor, down = shift;
        foreach (ulong fingerprint in others)
        {
            int place = (int)(fingerprint >> down);
            while (table[place] >= least && distinct[table[place] - least] != fingerprint)
            {
                place = (place + 1) & mask;
            }

            if (table[place] < least)
            {
                possible--;
                if (possible < needed)
                {
                    return -1;
                }
            }
        }

        return possible;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Empty(int room)
    {
        // A sparse table spares mispredicted probes while it fits the cache.
        long size = (long)BitOperations.RoundUpToPowerOf2((ulong)Math.Max(Math.Min(MaxCachedSlots, (16L * room) + 2), 3L * room / 2));
        if (size > slots.Length || (long)floor + Count + room >= int.MaxValue)
        {
            Array.Clear(Buffers.Fit(ref slots, size));
            (floor, Count) = (1, 0);
        }

        Buffers.Fit(ref items, room);
        (floor, shift, mask) = (floor + Count, 64 - BitOperations.Log2((ulong)size), (int)size - 1);
    }
}
