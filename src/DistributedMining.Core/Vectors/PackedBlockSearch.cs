using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>Nearest centres by the 16-bit product kernel: each lane is a point, and every distance is computed.</summary>
internal sealed unsafe class PackedBlockSearch : NearestSearch
{
    private const int Width = PackedShortBlocks.Width;

    // For more crowded points than this in a block, float32 on the whole block is faster than double on each.
    private const int MaxAmbiguous = 6, MinBlocksToGiveUp = 4;

    private readonly CenterIndex index;
    private readonly PointSet points;
    private readonly SearchMemory? memory;
    private readonly bool filled;
    private readonly PackedShortBlocks packed;
    private readonly AlignedBuffer<float> rows;
    private readonly short[] code;
    private readonly int rowMask;
    private readonly List<int> ambiguous = [];
    private BoundedSearch? finer;
    private int blocks, coarseBlocks;

    /// <param name="index">The centres.</param>
    /// <param name="points">The points.</param>
    /// <param name="memory">Has room for the rounded points.</param>
    /// <param name="filled">Whether an earlier search has put them there.</param>
    public PackedBlockSearch(CenterIndex index, PointSet points, SearchMemory? memory, bool filled)
    {
        (this.index, this.points, this.memory, this.filled) = (index, points, memory, filled);
        packed = memory is null ? new(Block, points.Dimension) : new(memory.Values!, points.Dimension);
        (rows, code) = (new(filled ? 0 : (long)Width * index.RowStride), new short[index.RowStride]);
        rowMask = (int)BitOperations.RoundUpToPowerOf2((uint)index.Rounded.Terms.Length) - 1;
    }

    private bool HasGivenUp => coarseBlocks >= MinBlocksToGiveUp && 2 * coarseBlocks > blocks;

    [MethodImpl(Lanes.Hot)]
    public override void Find(int start, Span<int> labels)
    {
        if (!HasGivenUp)
        {
            ambiguous.Clear();
            fixed (int* found = labels)
            {
                Lanes.Run<float, Kernel>(new(this, start, labels.Length, found));
            }

            blocks++;
            if (ambiguous.Count <= MaxAmbiguous)
            {
                foreach (int point in ambiguous)
                {
                    labels[point - start] = index.Nearest(points.Read(point));
                }

                return;
            }

            coarseBlocks++;
            if (HasGivenUp)
            {
                memory?.MinBits = 32;
            }
        }

        (finer ??= new BoundedSearch(index, points, null, null)).Find(start, labels);
    }

    [MethodImpl(Lanes.Hot)]
    private void Find<TLanes>(int start, int count, int* labels)
        where TLanes : struct, ILanes<TLanes, float>
    {
        float* room = stackalloc float[4 * Width], least = Lanes.Aligned(room);
        for (int first = start, end = start + count; first < end; first += Width, labels += Width)
        {
            int packedBlock = (memory is null ? first - start : first) / Width, left = Math.Min(Width, end - first);
            if (!filled)
            {
                Fill<TLanes>(packedBlock, first, left);
            }
            else if (first + Width < points.Count)
            {
                Lanes.Prefetch<float>(packed.PackedBlock(packedBlock + 1));
            }

            packed.Rank<TLanes>(packedBlock, index.Rounded, rowMask, least);
            fixed (float* squares = packed.PackedBlock(packedBlock))
            {
                Decide<TLanes>(first, left, squares, least, labels);
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Fill<TLanes>(int packedBlock, int first, int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int stride = index.RowStride;
        index.Frame.Convert(points, first, count, rows.Span, stride, 1);
        Lanes.Prefetch(points.Stored(first + count, Math.Min(Width, points.Count - first - count)));
        for (int i = 0; i < count; i++)
        {
            ReadOnlySpan<float> row = rows.Span.Slice(i * stride, stride);
            float squared = Lanes.SquaredLength<TLanes>(row);
            bool fits = squared < Float32Frame.MaxSquared;
            float step = fits ? ShortRows.Round(row, squared, code) : 0;
            packed.Set((packedBlock * Width) + i, code, fits ? squared : float.PositiveInfinity, step);
        }
    }

    /// <summary>Measures a rival within rounding of the best in double. A point with two such rivals is crowded.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Decide<TLanes>(int first, int count, float* squares, float* least, int* labels)
        where TLanes : struct, ILanes<TLanes, float>
    {
        // A score holds -2x·c, hence the 2. Its lowest bits are overwritten with the centre's number, which costs rowMask ulps.
        float rounding = 2 * ShortRows.Error(points.Dimension), slack = index.Frame.Slack + (rowMask * Float32Frame.Epsilon);
        (uint alone, uint paired) = (0, 0);
        for (int lane = 0; lane < Width; lane += TLanes.Count)
        {
            // A centre c within the squared distance D of x has |c| ≤ |x| + √D, and so |x|·|c| ≤ 1.5|x|² + 0.5D.
            TLanes squared = TLanes.Load(squares + lane), best = TLanes.Load(least + lane), distance = TLanes.Max(squared + best, default);
            TLanes lengths = TLanes.Min(
                (TLanes.All(1.5f) * squared) + (TLanes.All(0.5f) * distance), TLanes.Sqrt(squared) * TLanes.All(index.MaxLength));
            TLanes error = (TLanes.All(rounding) * lengths) + (TLanes.All(slack) * (squared + distance))
                + (TLanes.All(3 * index.Frame.Slack) * squared);

            // Both scores may err. No score passes the limit of a point that is too long, whose squared length is infinite.
            TLanes limit = best + (TLanes.All(Float32Frame.BothScores) * error) + TLanes.All(4 * Float32Frame.Underflow);
            alone |= TLanes.LessBits(limit, TLanes.Load(least + Width + lane)) << lane;
            paired |= TLanes.LessBits(limit, TLanes.Load(least + (2 * Width) + lane)) << lane;
        }

        int* tagged = (int*)least;
        for (int i = 0; i < count; i++)
        {
            labels[i] = tagged[i] & rowMask;
        }

        for (uint bits = ~alone & (uint.MaxValue >> (Width - count)); bits != 0; bits &= bits - 1)
        {
            int i = BitOperations.TrailingZeroCount(bits);
            if ((paired >> i & 1) == 0)
            {
                ambiguous.Add(first + i);
            }
            else
            {
                labels[i] = index.Nearer(points.Read(first + i), labels[i], tagged[Width + i] & rowMask);
            }
        }
    }

    private readonly struct Kernel(PackedBlockSearch search, int start, int count, int* labels) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => search.Find<TLanes>(start, count, labels);
    }
}
