using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Shortlists points by their codes. It goes cell by cell, so that a code is unpacked once for all the queries that look there.
/// A shortlisted row is a shard's place in its upper 32 bits, and a point in the lower.
/// </summary>
internal sealed unsafe class CellScan
{
    private const int Block = 64, Width = PackedShortBlocks.Width, Visitors = 4 * Width;

    private readonly CellIndex index;
    private readonly NeighborMetric metric;
    private readonly IndexedShard[] shards;
    private readonly Matrix queries;
    private readonly NeighborHeaps heaps;
    private readonly int dimension, stride;
    private readonly double[] zero;
    private readonly float[] whole;
    private readonly short[] code;

    // The queries in the cell at hand. An estimate is term + the point's squared length + factor·step·(product of the codes).
    private readonly PackedShortBlocks packed;
    private readonly int[] visitors = new int[Visitors];
    private readonly float[] limits = new float[Visitors];
    private PointColumns? offsets;
    private int visitorCount;

    // A block of the cell's points.
    private readonly ShortRows block;
    private readonly AlignedBuffer<float> scores = new(Block * Width);
    private readonly long[] rows = new long[Block];

    public CellScan(CellIndex index, NeighborMetric metric, IndexedShard[] shards, Matrix queries, int shortlisted)
    {
        (this.index, this.metric, this.shards, this.queries) = (index, metric, shards, queries);
        (dimension, stride) = (queries.Dimension, Lanes.RoundUp(queries.Dimension, Lanes.Float32s));
        (heaps, zero, whole) = (new NeighborHeaps(queries.Count, shortlisted), new double[dimension], new float[stride]);
        (packed, block, code) = (new PackedShortBlocks(Visitors, dimension), new ShortRows(Block, dimension), new short[stride]);
    }

    /// <param name="probes">The cells in which each query looks.</param>
    /// <param name="cancellation">Stops it.</param>
    public NeighborHeaps Run(NeighborLists probes, CancellationToken cancellation)
    {
        long[] probed = probes.Rows();
        int[] cells = new int[probed.Length], byCell = new int[probed.Length];
        for (int i = 0; i < cells.Length; i++)
        {
            cells[i] = (int)probed[i];
        }

        var sort = CountingSort.Counted(cells, index.Centers.Count);
        for (int i = 0; i < cells.Length; i++)
        {
            byCell[sort.NextPlace(cells[i])] = i / probes.K;
        }

        int[] starts = [.. sort.Starts];
        int[] visited = [.. Enumerable.Range(0, index.Centers.Count).Where(cell => starts[cell + 1] > starts[cell])];
        for (int turn = 0; turn < visited.Length; turn++)
        {
            (int cell, int coming) = (visited[turn], visited[Math.Min(turn + 1, visited.Length - 1)]);
            for (int first = starts[cell]; first < starts[cell + 1]; first += Visitors)
            {
                cancellation.ThrowIfCancellationRequested();
                Admit(cell, byCell.AsSpan(first, Math.Min(Visitors, starts[cell + 1] - first)));
                Scan(cell, coming);
            }
        }

        return heaps;
    }

    [MethodImpl(Lanes.Inline)]
    private static void Unpack(sbyte* code, short* destination, int length)
    {
        for (int j = 0; j < length; j += Vector128<sbyte>.Count)
        {
            Vector256.WidenLower(Vector128.Load(code + j).ToVector256Unsafe()).Store(destination + j);
        }
    }

    /// <summary>Lets through an estimate that ties with the worst, as its row may be the earlier.</summary>
    [MethodImpl(Lanes.Inline)]
    private static float LimitAt(double worst) => MathF.BitIncrement((float)worst);

    [MethodImpl(Lanes.Hot)]
    private void Admit(int cell, ReadOnlySpan<int> admitted)
    {
        admitted.CopyTo(visitors);
        visitorCount = admitted.Length;
        Span<double> center = index.Centers[cell];
        if (metric == NeighborMetric.Manhattan)
        {
            offsets = OffsetsFrom(center, admitted);
            return;
        }

        limits.AsSpan(visitorCount).Fill(float.NegativeInfinity);
        int limit = Math.Min(short.MaxValue, WholeVectors.QueryLimit(dimension));
        bool isDot = metric == NeighborMetric.Dot;
        for (int i = 0; i < visitorCount; i++)
        {
            Span<double> query = queries[visitors[i]];
            Lanes.Prefetch<double>(queries[visitors[Math.Min(i + 1, visitorCount - 1)]]);
            (double step, double squared) = WholeVectors.Round(query, isDot ? zero : center, limit, whole);
            ShortRows.Narrow(whole, 1, code);
            limits[i] = LimitAt(heaps.Worst(visitors[i]).Distance);
            double scaled = step * index.Scale;
            (float term, float factor) = isDot
                ? (DotTerm(query, center, step), -1)
                : ((float)(scaled * scaled * squared), (float)(-2 * scaled));
            packed.Set(i, code, term, factor);
        }
    }

    /// <summary>In units of the query's step, and measured from the first centre, so that a large offset costs no digits.</summary>
    private float DotTerm(ReadOnlySpan<double> query, ReadOnlySpan<double> center, double step) =>
        step > 0 ? (float)((VectorMath.Dot(query, index.Centers[0]) - VectorMath.Dot(query, center)) / step * index.Scale) : 0;

    private PointColumns OffsetsFrom(ReadOnlySpan<double> center, ReadOnlySpan<int> admitted)
    {
        Matrix moved = queries.Take(admitted);
        for (int i = 0; i < moved.Count; i++)
        {
            VectorMath.AddScaled(moved[i], center, -1);
        }

        return new PointColumns(moved, new Distance(Metric.Manhattan));
    }

    /// <summary>A cell has only a few points in each shard, so those of the coming cell are asked for meanwhile.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Scan(int cell, int coming)
    {
        int filled = 0, cells = index.Centers.Count;
        (float[] terms, float[] steps, bool isDot) = (block.Terms, block.Steps, metric == NeighborMetric.Dot);
        for (int shard = 0; shard < shards.Length; shard++)
        {
            ReadOnlySpan<byte> file = shards[shard].Bytes.Span;
            ReadOnlySpan<int> starts = MemoryMarshal.Cast<byte, int>(file)[..(cells + 1)];
            ReadOnlySpan<CellEntry> stored = MemoryMarshal.Cast<byte, CellEntry>(file[(sizeof(int) * (cells + 1))..]);
            fixed (byte* storedCodes = file[CellFile.CodesAt(cells, starts[cells])..CellFile.Length(cells, starts[cells], dimension)])
            fixed (short* codes = block.Codes)
            {
                int comingCount = starts[coming + 1] - starts[coming];
                Lanes.Prefetch(stored.Slice(starts[coming], comingCount));
                Lanes.Prefetch(new ReadOnlySpan<byte>(storedCodes + ((long)starts[coming] * dimension), comingCount * dimension));
                for (int place = starts[cell]; place < starts[cell + 1]; place++)
                {
                    Unpack((sbyte*)storedCodes + ((long)place * dimension), codes + (filled * stride), dimension);
                    CellEntry entry = stored[place];
                    (terms[filled], steps[filled]) = (isDot ? 0 : entry.Squared, entry.Step);
                    rows[filled] = ((long)shard << 32) + entry.Point;
                    if (++filled == Block)
                    {
                        Estimate(filled);
                        filled = 0;
                    }
                }
            }
        }

        if (filled > 0)
        {
            Estimate(filled);
        }
    }

    private void Estimate(int count)
    {
        if (offsets is null)
        {
            Lanes.Run<float, Kernel>(new(this, count));
        }
        else
        {
            EstimateManhattan(offsets, count);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void EstimateManhattan(PointColumns moved, int count)
    {
        Span<double> distances = stackalloc double[Visitors];
        double[] offset = new double[dimension];
        for (int i = 0; i < count; i++)
        {
            ReadOnlySpan<short> point = block[i][..dimension];
            double step = Math.Min(block.Steps[i], float.MaxValue) / index.Scale;
            for (int j = 0; j < point.Length; j++)
            {
                offset[j] = point[j] * step;
            }

            moved.Distances(offset, distances);
            for (int visitor = 0; visitor < visitorCount; visitor++)
            {
                if (distances[visitor] <= heaps.Worst(visitors[visitor]).Distance)
                {
                    heaps.Offer(visitors[visitor], distances[visitor], rows[i]);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Estimate<TLanes>(int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        uint* hits = stackalloc uint[Block];
        fixed (float* scored = scores, limit = limits)
        {
            for (int first = 0; first < visitorCount; first += Width)
            {
                packed.Score<TLanes>(first / Width, block, count, scored, limit + first, hits);
                for (ulong marked = PackedShortBlocks.RowsHit(hits, count); marked != 0; marked &= marked - 1)
                {
                    int i = BitOperations.TrailingZeroCount(marked);
                    for (uint bits = hits[i]; bits != 0; bits &= bits - 1)
                    {
                        int lane = BitOperations.TrailingZeroCount(bits), visitor = first + lane;
                        if (scored[(i * Width) + lane] is float estimate && estimate < limit[visitor])
                        {
                            limit[visitor] = LimitAt(heaps.Offer(visitors[visitor], estimate, rows[i]));
                        }
                    }
                }
            }
        }
    }

    private readonly struct Kernel(CellScan scan, int count) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => scan.Estimate<TLanes>(count);
    }
}
