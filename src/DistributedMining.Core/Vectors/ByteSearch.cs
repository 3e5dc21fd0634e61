using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Nearest centres when they have moved little. Each point measures its old centre, the byte kernel rules out nearly all the others,
/// and the few that are left challenge the old one in float32, or in double if that is too close to call.
/// </summary>
internal sealed unsafe class ByteSearch : NearestSearch
{
    private const int Width = PackedByteBlocks.Width, RowsAtOnce = 64;

    // A challenge takes as long as scoring about this many centres in 16 bits instead of 8.
    private const int CentersPerChallenge = 24;

    private readonly CenterIndex index;
    private readonly PointSet points;
    private readonly SearchMemory memory;
    private readonly bool filled;
    private readonly PackedByteBlocks packed;
    private readonly AlignedBuffer<float> rows;
    private readonly uint[] hits;
    private long challenges;

    /// <param name="index">The centres.</param>
    /// <param name="points">The points.</param>
    /// <param name="memory">Has room for the rounded points.</param>
    /// <param name="filled">Whether an earlier search has put them there.</param>
    public ByteSearch(CenterIndex index, PointSet points, SearchMemory memory, bool filled)
    {
        (this.index, this.points, this.memory, this.filled) = (index, points, memory, filled);
        (packed, rows) = (new(memory.Values!, points.Dimension), new((long)Width * index.RowStride));
        hits = new uint[Lanes.RoundUp(index.Centers.Count, RowsAtOnce)];
    }

    public override int Stretch => MaxStretch;

    [MethodImpl(Lanes.Hot)]
    public override void Find(int start, Span<int> labels)
    {
        fixed (int* found = labels)
        {
            Lanes.Run<float, Kernel>(new(this, start, labels.Length, found));
        }

        if (start + labels.Length == points.Count && challenges * CentersPerChallenge > (long)points.Count * index.Centers.Count)
        {
            memory.MinBits = 16;
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static float SquaredDistance<TLanes>(float* a, float* b, int length)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes sums = default;
        for (float* end = a + length; a < end; a += TLanes.Count, b += TLanes.Count)
        {
            TLanes gap = TLanes.Load(a) - TLanes.Load(b);
            sums = TLanes.MultiplyAdd(gap, gap, sums);
        }

        return TLanes.Total(sums);
    }

    [MethodImpl(Lanes.Hot)]
    private void Find<TLanes>(int start, int count, int* labels)
        where TLanes : struct, ILanes<TLanes, float>
    {
        float* room = stackalloc float[4 * Width], distances = Lanes.Aligned(room), margins = distances + Width, limits = margins + Width;
        ByteRows centers = index.Bytes;
        fixed (uint* hit = hits)
        {
            for (int first = start, end = start + count; first < end; first += Width, labels += Width)
            {
                int size = Math.Min(Width, end - first), coming = Math.Min(Width, points.Count - first - size);
                MeasureOwn<TLanes>(first, size, labels, distances, margins, limits);
                Lanes.Prefetch<float>(coming > 0 ? packed.PackedBlock((first / Width) + 1) : default);
                packed.Filter<TLanes>(first / Width, centers, limits, hit, points.Stored(first + size, coming));
                Challenge<TLanes>(first, size, labels, distances, margins, hit);
            }
        }
    }

    /// <summary>Finds each point's squared distance from its centre, how far two such may err, and the score to beat.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void MeasureOwn<TLanes>(int first, int count, int* labels, float* distances, float* margins, float* limits)
        where TLanes : struct, ILanes<TLanes, float>
    {
        (int stride, float slack) = (index.RowStride, index.Frame.Slack);
        index.Frame.Convert(points, first, count, rows.Span, stride, 1);
        for (int i = 0; i < count && !filled; i++)
        {
            ReadOnlySpan<float> row = rows.Span.Slice(i * stride, stride);
            packed.Set(first + i, row, Lanes.SquaredLength<TLanes>(row));
        }

        new Span<float>(limits, Width).Fill(float.NegativeInfinity);
        fixed (float* block = rows, centers = index.Float32s, squares = packed.PackedBlock(first / Width))
        {
            for (int i = 0; i < count; i++)
            {
                if (squares[i] == float.PositiveInfinity)
                {
                    labels[i] = index.Nearest(points.Read(first + i));
                    continue;
                }

                distances[i] = SquaredDistance<TLanes>(block + (i * stride), centers + ((long)labels[i] * stride), stride);
                margins[i] = (Float32Frame.BothScores * slack * ((4 * squares[i]) + distances[i])) + (4 * Float32Frame.Underflow);
                limits[i] = distances[i] - squares[i] + margins[i];
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Challenge<TLanes>(int first, int count, int* labels, float* distances, float* margins, uint* hit)
        where TLanes : struct, ILanes<TLanes, float>
    {
        for (int i = 0; i < count; i++)
        {
            hit[labels[i]] &= ~(1u << i);
        }

        int stride = index.RowStride;
        fixed (float* block = rows, centers = index.Float32s)
        {
            for (int row = 0; row < hits.Length; row += RowsAtOnce)
            {
                for (ulong marked = PackedShortBlocks.RowsHit(hit + row, RowsAtOnce); marked != 0; marked &= marked - 1)
                {
                    int center = row + BitOperations.TrailingZeroCount(marked);
                    for (uint bits = hit[center]; bits != 0; bits &= bits - 1, challenges++)
                    {
                        int i = BitOperations.TrailingZeroCount(bits);
                        float distance = SquaredDistance<TLanes>(block + (i * stride), centers + ((long)center * stride), stride);
                        if (distance <= distances[i] + margins[i]
                            && (distance < distances[i] - margins[i] || index.Nearer(points.Read(first + i), labels[i], center) == center))
                        {
                            (labels[i], distances[i]) = (center, distance);
                        }
                    }
                }
            }
        }
    }

    private readonly struct Kernel(ByteSearch search, int start, int count, int* labels) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => search.Find<TLanes>(start, count, labels);
    }
}
