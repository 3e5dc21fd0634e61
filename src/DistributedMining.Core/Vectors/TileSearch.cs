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
    private readonly AlignedBuffer<float> tiles = kept ?? new(Block * points.Dimension);
    private readonly bool keepsAll = kept is not null;

    [MethodImpl(Lanes.Hot)]
    public override void Find(int start, Span<int> labels)
    {
        Span<float> block = tiles.Span.Slice(keepsAll ? start * points.Dimension : 0, Block * points.Dimension);
        if (!filled)
        {
            index.Frame.Convert(points, start, labels.Length, block, 1, Block);
        }

        int* found = stackalloc int[Block];
        ulong* unsure = stackalloc ulong[Block / 64];
        fixed (float* columns = block, panels = index.Panels.Values)
        fixed (byte* stored = filled ? default : points.Stored(start, labels.Length))
        {
            float* ahead = (stored is null ? columns : (float*)stored) + (2 * Block * points.Dimension);
            Lanes.Run<float, Kernel>(
                new(columns, ahead, panels, index.Centers.Count, points.Dimension, index.Frame.Slack, (float*)found, unsure));
        }

        for (int i = 0; i < Block; i += Vector<int>.Count)
        {
            Vector.ConvertToInt32Native(Vector.Load((float*)found + i)).Store(found + i);
        }

        new Span<int>(found, labels.Length).CopyTo(labels);
        for (int word = 0; word < Block / 64; word++)
        {
            for (ulong bits = unsure[word]; bits != 0; bits &= bits - 1)
            {
                int i = (word * 64) + BitOperations.TrailingZeroCount(bits);
                if (i < labels.Length)
                {
                    labels[i] = index.Nearest(points.Read(start + i));
                }
            }
        }
    }

    private readonly struct Kernel(
        float* columns, float* ahead, float* panels, int centers, int dimension, float slack, float* found, ulong* unsure)
        : ILaneKernel<float>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float>
        {
            int width = TLanes.Count, length = dimension, count = centers;
            (unsure[0], unsure[1]) = (0, 0);
            for (int first = 0; first < Block; first += 2 * width)
            {
                // The block after the next; asking for memory past the end is harmless.
                Lanes.Prefetch(new ReadOnlySpan<float>(ahead + (first * length), 2 * width * length));
                Leaders<TLanes> leadersA = new(), leadersB = new();
                TLanes label = default, one = TLanes.All(1);
                for (int center = 0; center < count; center += 4)
                {
                    float* c = panels + ((long)(center & -Panels.Width) * (length + 1)) + (center & (Panels.Width - 1));
                    TLanes a0 = TLanes.All(c[0]), a1 = TLanes.All(c[1]), a2 = TLanes.All(c[2]), a3 = TLanes.All(c[3]);
                    TLanes b0 = a0, b1 = a1, b2 = a2, b3 = a3;
                    for (float* x = columns + first, end = x + (length * Block); x < end; x += Block)
                    {
                        c += Panels.Width;
                        TLanes a = TLanes.Load(x), b = TLanes.Load(x + width);
                        TLanes c0 = TLanes.All(c[0]), c1 = TLanes.All(c[1]), c2 = TLanes.All(c[2]), c3 = TLanes.All(c[3]);
                        a0 = TLanes.MultiplyAdd(a, c0, a0);
                        b0 = TLanes.MultiplyAdd(b, c0, b0);
                        a1 = TLanes.MultiplyAdd(a, c1, a1);
                        b1 = TLanes.MultiplyAdd(b, c1, b1);
                        a2 = TLanes.MultiplyAdd(a, c2, a2);
                        b2 = TLanes.MultiplyAdd(b, c2, b2);
                        a3 = TLanes.MultiplyAdd(a, c3, a3);
                        b3 = TLanes.MultiplyAdd(b, c3, b3);
                    }

                    leadersA.Rank(a0, label);
                    leadersB.Rank(b0, label);
                    label += one;
                    leadersA.Rank(a1, label);
                    leadersB.Rank(b1, label);
                    label += one;
                    leadersA.Rank(a2, label);
                    leadersB.Rank(b2, label);
                    label += one;
                    leadersA.Rank(a3, label);
                    leadersB.Rank(b3, label);
                    label += one;
                }

                Finish(first, leadersA);
                Finish(first + width, leadersB);
            }
        }

        [MethodImpl(Lanes.Inline)]
        private void Finish<TLanes>(int first, Leaders<TLanes> leaders)
            where TLanes : struct, ILanes<TLanes, float>
        {
            TLanes squared = default;
            for (float* x = columns + first, end = x + (dimension * Block); x < end; x += Block)
            {
                squared = TLanes.MultiplyAdd(TLanes.Load(x), TLanes.Load(x), squared);
            }

            // Both scores may err, each by Slack·(4|x|² + D), where D = |x|² + score.
            TLanes error = TLanes.All(2.1f * slack) * TLanes.MultiplyAdd(squared, TLanes.All(5), leaders.Best);
            uint sure = TLanes.LessBits(leaders.Best + error + TLanes.All(SingleFrame.Underflow), leaders.Second)
                & TLanes.LessBits(squared, TLanes.All(SingleFrame.LongestSquared));
            unsure[first >> 6] |= (ulong)(~sure & ((1u << TLanes.Count) - 1)) << (first & 63);
            TLanes.Store(leaders.Label, found + first);
        }
    }
}
