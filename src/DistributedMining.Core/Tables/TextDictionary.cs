using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Numbers distinct byte strings from 0, in the order in which they first appear.</summary>
[Stored("TextDictionary")]
internal sealed class TextDictionary(PooledArrays? pool = null)
{
    // The high half of a slot is the hash, the low half the code plus one.
    [Stored("slots")] private ulong[] slots = new ulong[64];

    [Stored("Entries")]
    public TextList Entries { get; } = new() { Pool = pool ?? PooledArrays.None };

    public int Count => Entries.Count;

    /// <summary>The distinct ones of some texts, in their order.</summary>
    public static TextDictionary Of(IEnumerable<string> texts)
    {
        var dictionary = new TextDictionary();
        foreach (string text in texts)
        {
            dictionary.Intern(Encoding.UTF8.GetBytes(text));
        }

        return dictionary;
    }

    public static uint HashOf(ReadOnlySpan<byte> text) => (uint)XxHash3.HashToUInt64(text);

    /// <inheritdoc cref="HashSlots.Prefetch"/>
    public void Prefetch(ReadOnlySpan<int> hashes) => HashSlots.Prefetch(slots, hashes);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Intern(ReadOnlySpan<byte> text) => Intern(text, HashOf(text));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Intern(ReadOnlySpan<byte> text, uint hash)
    {
        ref ulong slot = ref Probe(text, hash);
        if (slot != 0)
        {
            return (int)(uint)slot - 1;
        }

        Entries.Add(text);
        slot = ((ulong)hash << 32) | (uint)Count;
        if (Count * 2L > slots.Length)
        {
            slots = HashSlots.Grown(slots, Count, Entries.Pool);
        }

        return Count - 1;
    }

    /// <summary>The text's code, or -1.</summary>
    public int Find(ReadOnlySpan<byte> text) => Find(text, HashOf(text));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Find(ReadOnlySpan<byte> text, uint hash) => (int)(uint)Probe(text, hash) - 1;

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
