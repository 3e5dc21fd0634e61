using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Float32 vectors packed for the register-blocked product kernel. A panel holds 16 of them: their biases, then their first
/// coordinates, and so on. A row's score against a vector is bias + row·vector; an unused place scores infinity.
/// </summary>
internal sealed unsafe class Panels
{
    public const int Width = Lanes.Float32s;

    /// <summary>The kernel takes this many rows at once.</summary>
    public const int RowsAtOnce = 8;

    private readonly AlignedBuffer<float> values;

    public Panels(int vectors, int dimension)
    {
        (Count, Dimension) = ((vectors + Width - 1) / Width, dimension);
        values = new((long)Count * Stride);
        for (int panel = 0; panel < Count; panel++)
        {
            values.Span.Slice(panel * Stride, Width).Fill(float.PositiveInfinity);
        }
    }

    public int Count { get; }

    public int Dimension { get; }

    /// <summary>The floats in one panel.</summary>
    public int Stride => (Dimension + 1) * Width;

    public ReadOnlySpan<float> Values => values.Span;

    /// <summary>Stores factor·vector.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Set(int place, ReadOnlySpan<float> vector, float factor, float bias)
    {
        Span<float> first = values.Span[((place / Width * Stride) + (place % Width))..];
        first[0] = bias;
        for (int j = 0; j < Dimension; j++)
        {
            first[(j + 1) * Width] = factor * vector[j];
        }
    }

    /// <summary>Stores a point so that a row's score plus its own squared length is their squared distance.</summary>
    /// <returns>The point's squared length.</returns>
    public float SetPoint(int place, ReadOnlySpan<float> point)
    {
        float squared = SquaredLength(point[..Dimension]);
        Set(place, point, -2, squared);
        return squared;
    }

    [MethodImpl(Lanes.Hot)]
    public static float SquaredLength(ReadOnlySpan<float> point)
    {
        double squared = 0;
        foreach (float value in point)
        {
            squared += (double)value * value;
        }

        return (float)squared;
    }

    /// <summary>Scores the picked rows against one panel.</summary>
    /// <param name="panel">Which 16 vectors.</param>
    /// <param name="rows">Row r starts at r·rowStride.</param>
    /// <param name="rowStride">At least the dimension.</param>
    /// <param name="picked">Row numbers; a multiple of <see cref="RowsAtOnce"/> of them, with repeats allowed.</param>
    /// <param name="count">How many are picked.</param>
    /// <param name="scores">Row r's 16 scores go to r·16.</param>
    /// <param name="least">Place r is lowered to the least of them.</param>
    [MethodImpl(Lanes.Inline)]
    public void Score<TLanes>(int panel, float* rows, int rowStride, int* picked, int count, float* scores, float* least)
        where TLanes : struct, ILanes<TLanes, float>
    {
        fixed (float* packed = values)
        {
            for (int lane = 0; lane < Width; lane += TLanes.Count)
            {
                Multiply<TLanes>(packed + ((long)panel * Stride) + lane, Dimension, rows, rowStride, picked, count, scores + lane, least);
            }
        }
    }

    /// <summary>Eight sums in registers cover the latency of two multiply-add units, and fit every instruction set.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void Multiply<TLanes>(
        float* panel, nint dimension, float* rows, nint stride, int* picked, int count, float* scores, float* least)
        where TLanes : struct, ILanes<TLanes, float>
    {
        for (int* row = picked; row < picked + count; row += RowsAtOnce)
        {
            float* r0 = rows + (row[0] * stride), r1 = rows + (row[1] * stride), r2 = rows + (row[2] * stride);
            float* r3 = rows + (row[3] * stride), r4 = rows + (row[4] * stride), r5 = rows + (row[5] * stride);
            float* r6 = rows + (row[6] * stride), r7 = rows + (row[7] * stride);
            TLanes s0 = TLanes.Load(panel), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0, s6 = s0, s7 = s0;
            float* column = panel + Width;
            for (nint j = 0; j < dimension; j++, column += Width)
            {
                TLanes y = TLanes.Load(column);
                s0 = TLanes.MultiplyAdd(y, TLanes.All(r0[j]), s0);
                s1 = TLanes.MultiplyAdd(y, TLanes.All(r1[j]), s1);
                s2 = TLanes.MultiplyAdd(y, TLanes.All(r2[j]), s2);
                s3 = TLanes.MultiplyAdd(y, TLanes.All(r3[j]), s3);
                s4 = TLanes.MultiplyAdd(y, TLanes.All(r4[j]), s4);
                s5 = TLanes.MultiplyAdd(y, TLanes.All(r5[j]), s5);
                s6 = TLanes.MultiplyAdd(y, TLanes.All(r6[j]), s6);
                s7 = TLanes.MultiplyAdd(y, TLanes.All(r7[j]), s7);
            }

            Finish(s0, row[0], scores, least);
            Finish(s1, row[1], scores, least);
            Finish(s2, row[2], scores, least);
            Finish(s3, row[3], scores, least);
            Finish(s4, row[4], scores, least);
            Finish(s5, row[5], scores, least);
            Finish(s6, row[6], scores, least);
            Finish(s7, row[7], scores, least);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void Finish<TLanes>(TLanes sums, nint row, float* scores, float* least)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes.Store(sums, scores + (row * Width));
        least[row] = float.MinNative(least[row], TLanes.Least(sums));
    }
}
