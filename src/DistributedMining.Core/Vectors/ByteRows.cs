using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Centres in a byte a coordinate, for <see cref="PackedByteBlocks"/> to multiply. Each run of 64 coordinates follows a cell with the two
/// 16-bit sums from which the kernel starts, and which cancel the offset of the points' bytes.
/// </summary>
internal sealed class ByteRows
{
    /// <summary>The kernel takes this many rows at once.</summary>
    public const int AtOnce = 4;

    private const int RunCells = 1 + (ByteRounding.Run / 4);

    private readonly byte[] code;

    public ByteRows(int count, int dimension)
    {
        (Count, code) = (Lanes.RoundUp(count, AtOnce), new byte[Lanes.RoundUp(dimension, ByteRounding.Run)]);
        Stride = code.Length / ByteRounding.Run * RunCells;
        (Cells, Terms, Factors) = (new((long)Count * Stride), new float[Count], new float[Count]);
        Array.Fill(Terms, float.PositiveInfinity);
    }

    /// <summary>With the unused rows at the end, which score infinity.</summary>
    public int Count { get; }

    public int Stride { get; }

    public AlignedBuffer<float> Cells { get; }

    /// <summary>The centres' squared lengths.</summary>
    public float[] Terms { get; }

    /// <summary>Their steps, times -2.</summary>
    public float[] Factors { get; }

    /// <summary>The greatest length of a centre, in its own steps.</summary>
    public float Longest { get; private set; }

    /// <summary>The greatest distance of a centre from its code, in its own steps.</summary>
    public float WorstMiss { get; private set; }

    [MethodImpl(Lanes.Hot)]
    public void Set(int row, ReadOnlySpan<float> center, float squared)
    {
        (float step, float miss) = ByteRounding.OfCenters.Round(center, code);
        (Terms[row], Factors[row]) = (squared, -2 * step);
        (Longest, WorstMiss) = (Math.Max(Longest, step > 0 ? MathF.Sqrt(squared) / step : 0), Math.Max(WorstMiss, miss));
        for (int run = 0; run < Stride / RunCells; run++)
        {
            Span<byte> cells = MemoryMarshal.AsBytes(Cells.Span.Slice((row * Stride) + (run * RunCells), RunCells));
            code.AsSpan(run * ByteRounding.Run, ByteRounding.Run).CopyTo(cells[4..]);
            (int first, int second) = (0, 0);
            for (int j = 4; j < cells.Length; j += 4)
            {
                (first, second) = (first + (sbyte)cells[j] + (sbyte)cells[j + 1], second + (sbyte)cells[j + 2] + (sbyte)cells[j + 3]);
            }

            // These may wrap, as may the kernel's sums on their way.
            Span<short> starts = MemoryMarshal.Cast<byte, short>(cells);
            (starts[0], starts[1]) = ((short)(-ByteRounding.OfPoints.Offset * first), (short)(-ByteRounding.OfPoints.Offset * second));
        }
    }
}
