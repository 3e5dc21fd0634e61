using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// Numbers 64-bit keys from 0, in the order in which they are added. A <c>Dictionary</c> would run unoptimised for most of a
/// short command, and costs its whole capacity to clear.
/// </summary>
internal sealed class KeyNumbering(int capacity = 16)
{
    public const int BytesPerKey = 48;

    // A slot holds a key's number plus one.
    private int[] slots = new int[4 * BitOperations.RoundUpToPowerOf2((uint)capacity)];
    private ulong[] keys = new ulong[BitOperations.RoundUpToPowerOf2((uint)capacity)];
    private int shift = 64 - BitOperations.Log2(4 * BitOperations.RoundUpToPowerOf2((uint)capacity));

    public int Count { get; private set; }

    public ReadOnlySpan<ulong> Keys => keys.AsSpan(0, Count);

    /// <summary>The key's number, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining | MethodImplOptions.AggressiveOptimization)]
    public int Find(ulong key) => Probe(key) - 1;

    /// <summary>The key's number, which is the former <see cref="Count"/> if it is new.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Add(ulong key)
    {
        if (Count == keys.Length)
        {
            Grow();
        }

        ref int slot = ref Probe(key);
        if (slot == 0)
        {
            keys[Count] = key;
            slot = ++Count;
        }

        return slot - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Clear()
    {
        // Last first, so that no probe meets a gap before its key.
        for (; Count > 0; Count--)
        {
            Probe(keys[Count - 1]) = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref int Probe(ulong key)
    {
        int place = (int)((key * 0x9E3779B97F4A7C15) >> shift);
        while (slots[place] != 0 && keys[slots[place] - 1] != key)
        {
            place = (place + 1) & (slots.Length - 1);
        }

        return ref slots[place];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Grow()
    {
        Array.Resize(ref keys, 2 * keys.Length);
        (slots, shift) = (new int[2 * slots.Length], shift - 1);
        for (int number = 0; number < Count; number++)
        {
            Probe(keys[number]) = number + 1;
        }
    }
}

/// <summary>Finds the first document with each content.</summary>
internal sealed class FirstDocuments(int most)
{
    public const int BytesPerDocument = KeyNumbering.BytesPerKey + 16;

    private readonly KeyNumbering highs = new();
    private readonly ulong[] lows = new ulong[most];
    private readonly long[] firsts = new long[most];

    /// <summary>The first document that came with this hash, which may be this one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Add(ContentHash hash, long doc)
    {
        // Contents that agree in one half only move on to the next key.
        for (ulong key = hash.High; ; key++)
        {
            int known = highs.Count, number = highs.Add(key);
            if (number == known)
            {
                (lows[number], firsts[number]) = (hash.Low, doc);
            }

            if (lows[number] == hash.Low)
            {
                return firsts[number];
            }
        }
    }
}
