using System.IO.Hashing;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Numbers distinct byte strings from 0, in the order in which they first appear.</summary>
[Stored("TextDictionary")]
internal sealed class TextDictionary
{
    // The high half of a slot is the hash, the low half the code plus one.
    [Stored("slots")] private ulong[] slots = new ulong[64];

    [Stored("Entries")]
    public TextList Entries { get; } = new();

    public int Count => Entries.Count;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Intern(ReadOnlySpan<byte> text)
    {
        uint hash = (uint)XxHash3.HashToUInt64(text);
        ref ulong slot = ref Probe(text, hash);
        if (slot != 0)
        {
            return (int)(uint)slot - 1;
        }

        Entries.Add(text);
        slot = ((ulong)hash << 32) | (uint)Count;
        if (Count * 2L > slots.Length)
        {
            slots = HashSlots.Doubled(slots);
        }

        return Count - 1;
    }

    /// <summary>The text's code, or -1.</summary>
    public int Find(ReadOnlySpan<byte> text) => (int)(uint)Probe(text, (uint)XxHash3.HashToUInt64(text)) - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref ulong Probe(ReadOnlySpan<byte> text, uint hash)
    {
        int mask = slots.Length - 1;
        for (int place = (int)hash & mask; ; place = (place + 1) & mask)
        {
            ref ulong slot = ref slots[place];
            if (slot == 0 || (slot >> 32 == hash && Entries[(int)(uint)slot - 1].SequenceEqual(text)))
            {
                return ref slot;
            }
        }
    }
}

/// <summary>The slots of a table with linear probing: a hash in the high half, a number above zero in the low half, or zero.</summary>
internal static class HashSlots
{
    /// <summary>
    /// Written once here, since a fresh page that is first read and then written faults twice, and interrupts every core.
    /// </summary>
    public static ulong[] Empty(int count)
    {
        ulong[] slots = GC.AllocateUninitializedArray<ulong>(count);
        Array.Clear(slots);
        return slots;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong[] Doubled(ulong[] slots)
    {
        ulong[] larger = Empty(slots.Length * 2);
        int mask = larger.Length - 1;
        foreach (ulong slot in slots)
        {
            int place = (int)(slot >> 32) & mask;
            while (slot != 0 && larger[place] != 0)
            {
                place = (place + 1) & mask;
            }

            larger[place] |= slot;
        }

        return larger;
    }
}
