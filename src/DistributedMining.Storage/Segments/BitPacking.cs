using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Storage.Segments;

/// <summary>
/// Packs signed integers in groups of 256: a byte with the number of bits, the least value, and each value's distance from that. The
/// lanes of a 256-bit vector are packed side by side, as in SIMD-BP128 (Lemire and Boytsov, 2015), so no value crosses a lane.
/// </summary>
internal static class BitPacking
{
    private const int GroupLength = 256, VectorBytes = 32;

    /// <summary>The most that <see cref="Pack"/> writes for so many bytes of integers.</summary>
    public static int MaxLength(int bytes, int width) => ((bytes / width / GroupLength) + 1) * (1 + width + (GroupLength * width));

    /// <summary>Gives the length that it wrote.</summary>
    public static int Pack(ReadOnlySpan<byte> values, int width, Span<byte> packed) => width switch
    {
        1 => Pack(MemoryMarshal.Cast<byte, sbyte>(values), packed),
        2 => Pack(MemoryMarshal.Cast<byte, short>(values), packed),
        4 => Pack(MemoryMarshal.Cast<byte, int>(values), packed),
        _ => Pack(MemoryMarshal.Cast<byte, long>(values), packed),
    };

    public static void Unpack(ReadOnlySpan<byte> packed, int width, Span<byte> values)
    {
        switch (width)
        {
            case 1:
                Unpack(packed, MemoryMarshal.Cast<byte, sbyte>(values));
                break;
            case 2:
                Unpack(packed, MemoryMarshal.Cast<byte, short>(values));
                break;
            case 4:
                Unpack(packed, MemoryMarshal.Cast<byte, int>(values));
                break;
            default:
                Unpack(packed, MemoryMarshal.Cast<byte, long>(values));
                break;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Pack<T>(ReadOnlySpan<T> values, Span<byte> packed)
        where T : unmanaged, IBinaryInteger<T>
    {
        Span<T> padded = stackalloc T[GroupLength];
        int length = 0;
        for (int start = 0; start < values.Length; start += GroupLength)
        {
            scoped ReadOnlySpan<T> group = values.Slice(start, Math.Min(GroupLength, values.Length - start));
            if (group.Length < GroupLength)
            {
                padded.Fill(group[0]);
                group.CopyTo(padded);
                group = padded;
            }

            T least = TensorPrimitives.Min(group);
            int bits = (8 * Unsafe.SizeOf<T>()) - int.CreateTruncating(T.LeadingZeroCount(TensorPrimitives.Max(group) - least));
            packed[length++] = (byte)bits;
            MemoryMarshal.Write(packed[length..], in least);
            length += Unsafe.SizeOf<T>();
            PackGroup(Vectors(group), least, bits, MemoryMarshal.Cast<byte, Vector256<T>>(packed.Slice(length, bits * VectorBytes)));
            length += bits * VectorBytes;
        }

        return length;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void PackGroup<T>(ReadOnlySpan<Vector256<T>> values, T least, int bits, Span<Vector256<T>> words)
        where T : unmanaged
    {
        int laneBits = 8 * Unsafe.SizeOf<T>(), filled = 0, next = 0;
        Vector256<T> word = default, offset = Vector256.Create(least);
        foreach (Vector256<T> value in values)
        {
            Vector256<T> distance = value - offset;
            word |= distance << filled;
            filled += bits;
            if (filled >= laneBits)
            {
                words[next++] = word;
                filled -= laneBits;
                word = filled > 0 ? distance >>> (bits - filled) : default;
            }
        }
    }

    private static void Unpack<T>(ReadOnlySpan<byte> packed, Span<T> values)
        where T : unmanaged
    {
        Span<T> padded = stackalloc T[GroupLength];
        for (int start = 0; start < values.Length; start += GroupLength)
        {
            int bits = packed[0], header = 1 + Unsafe.SizeOf<T>();
            bool isWhole = values.Length - start >= GroupLength;
            UnpackGroup(
                MemoryMarshal.Cast<byte, Vector256<T>>(packed.Slice(header, bits * VectorBytes)), MemoryMarshal.Read<T>(packed[1..]), bits,
                MemoryMarshal.Cast<T, Vector256<T>>(isWhole ? values.Slice(start, GroupLength) : padded));
            packed = packed[(header + (bits * VectorBytes))..];
            if (!isWhole)
            {
                padded[..(values.Length - start)].CopyTo(values[start..]);
            }
        }
    }

    private static void UnpackGroup<T>(ReadOnlySpan<Vector256<T>> words, T least, int bits, Span<Vector256<T>> values)
        where T : unmanaged
    {
        int laneBits = 8 * Unsafe.SizeOf<T>(), used = 0, next = 1;
        Vector256<T> offset = Vector256.Create(least), word = bits == 0 ? default : words[0];
        Vector256<T> mask = bits == 0 ? default : Vector256<T>.AllBitsSet >>> (laneBits - bits);
        for (int i = 0; i < values.Length; i++)
        {
            Vector256<T> distance = word >>> used;
            used += bits;
            if (used >= laneBits && next < words.Length)
            {
                (word, used) = (words[next++], used - laneBits);
                distance |= used > 0 ? word << (bits - used) : default;
            }

            values[i] = (distance & mask) + offset;
        }
    }

    private static ReadOnlySpan<Vector256<T>> Vectors<T>(ReadOnlySpan<T> values)
        where T : unmanaged => MemoryMarshal.Cast<T, Vector256<T>>(values);
}
