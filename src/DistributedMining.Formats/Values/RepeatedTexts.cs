using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace DistributedMining.Formats.Values;

/// <summary>
/// A dictionary for the short texts that fill categorical columns: a small cache of them spares most calls to hash and compare.
/// </summary>
internal sealed class RepeatedTexts(int slotBits)
{
    private readonly (ulong Head, ulong Tail, int Length, int Code)[] recent = new (ulong, ulong, int, int)[1 << slotBits];

    public TextDictionary Dictionary { get; } = new();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Intern(ReadOnlySpan<byte> text)
    {
        if (text.Length is 0 or > 16)
        {
            return Dictionary.Intern(text);
        }

        // With the length, the two ends hold every byte.
        (ulong head, ulong tail) = text.Length switch
        {
            >= 8 => (BinaryPrimitives.ReadUInt64LittleEndian(text), BinaryPrimitives.ReadUInt64LittleEndian(text[^8..])),
            >= 4 => (BinaryPrimitives.ReadUInt32LittleEndian(text), BinaryPrimitives.ReadUInt32LittleEndian(text[^4..])),
            _ => (text[0] + ((ulong)text[text.Length / 2] << 8), (ulong)text[^1]),
        };
        ulong mixed = (head * 0x9E3779B97F4A7C15) ^ tail;
        ref var slot = ref recent[((mixed ^ (mixed >> 32)) * 0xD6E8FEB86659FD93) >> (64 - slotBits)];
        if (slot.Head != head || slot.Tail != tail || slot.Length != text.Length)
        {
            slot = (head, tail, text.Length, Dictionary.Intern(text));
        }

        return slot.Code;
    }
}
