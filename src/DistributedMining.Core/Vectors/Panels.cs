using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Float32 vectors packed for the register-blocked product kernel. A panel holds 16 of them: their biases, then their first
/// coordinates, and so on. A row's score against a vector is bias + row·vector; an unused place scores infinity.
/// </summary>
internal sealed unsafe class Panels
{
    public const int Width = Lanes.Singles;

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
    [MethodImpl(Lanes.Hot)]
    public float SetPoint(int place, ReadOnlySpan<float> point)
    {
        double squared = 0;
        foreach (float value in point[..Dimension])
        {
            squared += (double)value * value;
        }

        Set(place, point, -2, (float)squared);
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

    /// <summary>
    /// Scores consecutive rows against a panel and the next, whose scores go <paramref name="apart"/> floats further on. Each
    /// coordinate that is loaded serves twice, which takes sixteen sums in registers: for 512-bit lanes only.
    /// </summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    public void ScorePair<TLanes>(int panel, float* rows, nint stride, int count, float* scores, nint apart)
        where TLanes : struct, ILanes<TLanes, float>
    {
        nint next = Stride, dimension = Dimension;
        float* first = (float*)Unsafe.AsPointer(ref values.GetPinnableReference()) + (panel * next);
        for (; count > 0; count -= RowsAtOnce, rows += RowsAtOnce * stride, scores += RowsAtOnce * Width)
        {
            TLanes a0 = TLanes.Load(first), a1 = a0, a2 = a0, a3 = a0, a4 = a0, a5 = a0, a6 = a0, a7 = a0;
            TLanes b0 = TLanes.Load(first + next), b1 = b0, b2 = b0, b3 = b0, b4 = b0, b5 = b0, b6 = b0, b7 = b0;
            for (float* row = rows, end = rows + dimension, column = first + Width; row < end; row++, column += Width)
            {
                TLanes a = TLanes.Load(column), b = TLanes.Load(column + next);
                TLanes x = TLanes.All(row[0]);
                (a0, b0) = (TLanes.MultiplyAdd(a, x, a0), TLanes.MultiplyAdd(b, x, b0));
                x = TLanes.All(row[stride]);
                (a1, b1) = (TLanes.MultiplyAdd(a, x, a1), TLanes.MultiplyAdd(b, x, b1));
                x = TLanes.All(row[2 * stride]);
                (a2, b2) = (TLanes.MultiplyAdd(a, x, a2), TLanes.MultiplyAdd(b, x, b2));
                x = TLanes.All(row[3 * stride]);
                (a3, b3) = (TLanes.MultiplyAdd(a, x, a3), TLanes.MultiplyAdd(b, x, b3));
                x = TLanes.All(row[4 * stride]);
                (a4, b4) = (TLanes.MultiplyAdd(a, x, a4), TLanes.MultiplyAdd(b, x, b4));
                x = TLanes.All(row[5 * stride]);
                (a5, b5) = (TLanes.MultiplyAdd(a, x, a5), TLanes.MultiplyAdd(b, x, b5));
                x = TLanes.All(row[6 * stride]);
                (a6, b6) = (TLanes.MultiplyAdd(a, x, a6), TLanes.MultiplyAdd(b, x, b6));
                x = TLanes.All(row[7 * stride]);
                (a7, b7) = (TLanes.MultiplyAdd(a, x, a7), TLanes.MultiplyAdd(b, x, b7));
            }

            StorePair(a0, b0, scores, apart);
            StorePair(a1, b1, scores + Width, apart);
            StorePair(a2, b2, scores + (2 * Width), apart);
            StorePair(a3, b3, scores + (3 * Width), apart);
            StorePair(a4, b4, scores + (4 * Width), apart);
            StorePair(a5, b5, scores + (5 * Width), apart);
            StorePair(a6, b6, scores + (6 * Width), apart);
            StorePair(a7, b7, scores + (7 * Width), apart);
        }

        GC.KeepAlive(values);
    }

    [MethodImpl(Lanes.Inline)]
    private static void StorePair<TLanes>(TLanes a, TLanes b, float* scores, nint apart)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes.Store(a, scores);
        TLanes.Store(b, scores + apart);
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
