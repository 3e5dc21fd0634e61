using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>Nearest centres in few dimensions: each lane is a point, and every distance is computed.</summary>
/// <param name="index">The centres.</param>
/// <param name="points">The points.</param>
/// <param name="kept">Room for the points in the frame, each block by column.</param>
/// <param name="filled">Whether an earlier search has put them there.</param>
internal sealed unsafe class TileSearch(CenterIndex index, PointSet points, AlignedBuffer<float>? kept, bool filled) : NearestSearch
{
    private const int AtOnce = 4;

    private readonly AlignedBuffer<float> tiles = kept ?? new(Block * points.Dimension);
    private readonly bool keepsAll = kept is not null;

    /// <summary>A block takes so little time that the calls around it would show.</summary>
    public override int Stretch => MaxStretch;

    [MethodImpl(Lanes.Hot)]
    public override void Find(int start, Span<int> labels)
    {
        fixed (int* found = labels)
        {
            Lanes.Run<float, Kernel>(new(this, start, labels.Length, found));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Find<TLanes>(int start, int count, int* labels)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int* spare = stackalloc int[Block];
        int cells = Block * points.Dimension;
        ReadOnlySpan<byte> source = filled ? default : points.Stored(start, count);
        int rowBytes = source.IsEmpty ? sizeof(float) * points.Dimension : source.Length / count;
        fixed (float* all = tiles, panels = index.Panels.Values)
        fixed (byte* stored = source)
        {
            for (int done = 0; done < count; done += Block)
            {
                int first = start + done, size = Math.Min(Block, count - done);
                float* columns = all + (keepsAll ? (long)first * points.Dimension : 0);
                if (!filled)
                {
                    index.Frame.Convert(points, first, size, new Span<float>(columns, cells), 1, Block);
                }

                // The block after the next; asking for memory past the end is harmless.
                byte* ahead = (stored is null ? (byte*)columns : stored + (done * rowBytes)) + (2 * Block * rowBytes);
                int* found = size == Block ? labels + done : spare;
                for (int half = 0; half < size; half += 64)
                {
                    ulong unsure = Label<TLanes>(columns + half, panels, (float*)found + half, ahead + (half * rowBytes), rowBytes);
                    for (unsure &= ulong.MaxValue >> Math.Max(0, half + 64 - size); unsure != 0; unsure &= unsure - 1)
                    {
                        int i = half + BitOperations.TrailingZeroCount(unsure);
                        found[i] = index.Nearest(points.Read(first + i));
                    }
                }

                new Span<int>(spare, found == spare ? size : 0).CopyTo(new Span<int>(labels + done, size));
            }
        }
    }

    /// <summary>Writes the labels of 64 points, and returns a bit for each whose best score has a rival within rounding.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private ulong Label<TLanes>(float* columns, float* panels, float* found, byte* ahead, int rowBytes)
        where TLanes : struct, ILanes<TLanes, float>
    {
        (int width, nint length, nint count, float slack) = (TLanes.Count, points.Dimension, index.Centers.Count, index.Frame.Slack);
        ulong sure = 0;
        for (int first = 0; first < 64; first += 2 * width, columns += 2 * width)
        {
            Lanes.Prefetch(new ReadOnlySpan<byte>(ahead + (first * rowBytes), 2 * width * rowBytes));
            BestTwo<TLanes> leadersA = new(), leadersB = new();
            TLanes label = default, one = TLanes.All(1), squaredA = default, squaredB = default;
            float* end = columns + (length * Block);
            for (float* x = columns; x < end; x += Block)
            {
                TLanes a = TLanes.Load(x), b = TLanes.Load(x + width);
                (squaredA, squaredB) = (TLanes.MultiplyAdd(a, a, squaredA), TLanes.MultiplyAdd(b, b, squaredB));
            }

            for (nint center = 0; center < count; center += AtOnce)
            {
                float* c = panels + ((center & -Panels.Width) * (length + 1)) + (center & (Panels.Width - 1));
                TLanes a0 = TLanes.All(c[0]), a1 = TLanes.All(c[1]), a2 = TLanes.All(c[2]), a3 = TLanes.All(c[3]);
                TLanes b0 = a0, b1 = a1, b2 = a2, b3 = a3;
                for (float* x = columns; x < end; x += Block)
                {
                    c += Panels.Width;
                    TLanes a = TLanes.Load(x), b = TLanes.Load(x + width);
                    TLanes c0 = TLanes.All(c[0]), c1 = TLanes.All(c[1]), c2 = TLanes.All(c[2]), c3 = TLanes.All(c[3]);
                    (a0, b0) = (TLanes.MultiplyAdd(a, c0, a0), TLanes.MultiplyAdd(b, c0, b0));
                    (a1, b1) = (TLanes.MultiplyAdd(a, c1, a1), TLanes.MultiplyAdd(b, c1, b1));
                    (a2, b2) = (TLanes.MultiplyAdd(a, c2, a2), TLanes.MultiplyAdd(b, c2, b2));
                    (a3, b3) = (TLanes.MultiplyAdd(a, c3, a3), TLanes.MultiplyAdd(b, c3, b3));
                }

                TLanes second = label + one, third = second + one, fourth = third + one;
                leadersA.Rank(a0, a1, a2, a3, label, second, third, fourth);
                leadersB.Rank(b0, b1, b2, b3, label, second, third, fourth);
                label = fourth + one;
            }

            sure |= (Finish(leadersA, squaredA, slack, found + first) | (Finish(leadersB, squaredB, slack, found + first + width) << width))
                << first;
        }

        return ~sure;
    }

    [MethodImpl(Lanes.Inline)]
    private static ulong Finish<TLanes>(BestTwo<TLanes> leaders, TLanes squared, float slack, float* found)
        where TLanes : struct, ILanes<TLanes, float>
    {
        // Adding 2^23 leaves a whole number in the low bits.
        TLanes.Store((leaders.Label + TLanes.All(1 << 23)) & TLanes.All(BitConverter.Int32BitsToSingle((1 << 23) - 1)), found);

        // Both scores may err, each by Slack·(4|x|² + D), where D = |x|² + score.
        TLanes error = TLanes.All(Float32Frame.BothScores * slack) * TLanes.MultiplyAdd(squared, TLanes.All(5), leaders.Best);
        return TLanes.LessBits(leaders.Best + error + TLanes.All(Float32Frame.Underflow), leaders.Second)
            & TLanes.LessBits(squared, TLanes.All(Float32Frame.MaxSquared));
    }

    /// <summary>In each lane, the two least scores so far and the label of the first.</summary>
    [method: MethodImpl(Lanes.Inline)]
    private struct BestTwo<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        public TLanes Best = TLanes.All(float.PositiveInfinity), Second = TLanes.All(float.PositiveInfinity), Label = default;

        [MethodImpl(Lanes.Inline)]
        public void Rank(TLanes a, TLanes b, TLanes c, TLanes d, TLanes labelA, TLanes labelB, TLanes labelC, TLanes labelD)
        {
            Rank(a, labelA);
            Rank(b, labelB);
            Rank(c, labelC);
            Rank(d, labelD);
        }

        [MethodImpl(Lanes.Inline)]
        private void Rank(TLanes score, TLanes label)
        {
            Label = TLanes.IfLess(score, Best, label, Label);
            Second = TLanes.Min(Second, TLanes.Max(score, Best));
            Best = TLanes.Min(Best, score);
        }
    }

    private readonly struct Kernel(TileSearch search, int start, int count, int* labels) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => search.Find<TLanes>(start, count, labels);
    }
}
