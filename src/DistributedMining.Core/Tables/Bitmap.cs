using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Tables;

/// <summary>Bits in Arrow's order. As a validity map, an empty one means that all are set.</summary>
internal static class Bitmap
{
    public static int ByteCount(int bits) => (bits + 7) >> 3;

    public static bool IsSet(ReadOnlySpan<byte> bits, int index) => ((bits[index >> 3] >> (index & 7)) & 1) != 0;

    public static void Clear(Span<byte> bits, int index) => bits[index >> 3] &= (byte)~(1 << (index & 7));

    public static byte[] AllSet(int length)
    {
        byte[] bits = GC.AllocateUninitializedArray<byte>(ByteCount(length));
        bits.AsSpan().Fill(byte.MaxValue);
        return bits;
    }

    /// <summary>A bit for each byte, which is 0 or 1.</summary>
    public static byte[] Pack(ReadOnlySpan<byte> flags)
    {
        byte[] bits = new byte[ByteCount(flags.Length)];
        for (int index = 0; index < flags.Length; index++)
        {
            bits[index >> 3] |= (byte)(flags[index] << (index & 7));
        }

        return bits;
    }

    public static int CountSet(ReadOnlySpan<byte> bits, int length)
    {
        int count = 0;
        foreach (byte eight in bits[..(length >> 3)])
        {
            count += BitOperations.PopCount(eight);
        }

        return (length & 7) == 0 ? count : count + BitOperations.PopCount((uint)(bits[length >> 3] & ((1 << (length & 7)) - 1)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ReadOnlyMemory<byte> Take(ReadOnlySpan<byte> validity, ReadOnlySpan<int> rows)
    {
        if (validity.IsEmpty && !rows.ContainsAnyInRange(int.MinValue, -1))
        {
            return default;
        }

        byte[] taken = new byte[ByteCount(rows.Length)];
        for (int i = 0; i < rows.Length; i++)
        {
            int row = rows[i], present = (~row >>> 31) & (validity.IsEmpty ? 1 : validity[Math.Max(0, row) >> 3] >> (row & 7));
            taken[i >> 3] |= (byte)(present << (i & 7));
        }

        // The bits after the last row are set, as in every other map.
        if (rows.Length % 8 > 0)
        {
            taken[^1] |= (byte)(0xFF << (rows.Length % 8));
        }

        return taken.AsSpan().ContainsAnyExcept(byte.MaxValue) ? taken : default(ReadOnlyMemory<byte>);
    }

    public static ReadOnlyMemory<byte> Concat(ColumnRun[] runs, int length)
    {
        byte[]? joined = null;
        int offset = 0;
        foreach ((Column column, int start, int count) in runs)
        {
            ReadOnlySpan<byte> validity = column.Validity.Span;
            for (int i = 0; i < count && !validity.IsEmpty; i++)
            {
                if (!IsSet(validity, start + i))
                {
                    Clear(joined ??= AllSet(length), offset + i);
                }
            }

            offset += count;
        }

        return joined;
    }
}
