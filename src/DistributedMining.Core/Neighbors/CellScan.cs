using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Shortlists points by their codes. It goes cell by cell, so that a code is unpacked once for all the queries that look there.
/// A shortlisted row is a shard's place in its upper 32 bits, and a point in the lower.
/// </summary>
internal sealed unsafe class CellScan
{
    private const int Block = 64, Width = Panels.Width, Visitors = 8 * Width;

    private readonly CellIndex index;
    private readonly NeighborMetric metric;
    private readonly IndexedShard[] shards;
    private readonly Matrix queries;
    private readonly NeighborHeaps heaps;
    private readonly int dimension, stride;
    private readonly double[] zero;
    private readonly float[] whole;

    // The queries in the cell at hand. An estimate is term + the point's squared length - factor·step·(product of the codes).
    private readonly Panels panels;
    private readonly int[] visitors = new int[Visitors];
    private readonly float[] terms = new float[Visitors], factors = new float[Visitors], limits = new float[Visitors];
    private PointColumns? offsets;
    private int visitorCount;

    // A block of the cell's points.
    private readonly AlignedBuffer<float> codes, scores = new(Block * Width);
    private readonly CellEntry[] entries = new CellEntry[Block];
    private readonly long[] rows = new long[Block];
    private readonly int[] picked = [.. Enumerable.Range(0, Block)];

    public CellScan(CellIndex index, NeighborMetric metric, IndexedShard[] shards, Matrix queries, int shortlisted)
    {
        (this.index, this.metric, this.shards, this.queries) = (index, metric, shards, queries);
        (dimension, stride) = (queries.Dimension, Lanes.RoundUp(queries.Dimension, Lanes.Singles));
        (heaps, zero, whole) = (new NeighborHeaps(queries.Count, shortlisted), new double[dimension], new float[dimension]);
        (panels, codes) = (new Panels(Visitors, dimension), new((long)Block * stride));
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

        int[] starts = Buckets.Starts(cells, index.Centers.Count), next = [.. starts];
        for (int i = 0; i < cells.Length; i++)
        {
            byCell[next[cells[i]]++] = i / probes.K;
        }

        for (int cell = 0; cell < index.Centers.Count; cell++)
        {
            for (int first = starts[cell]; first < starts[cell + 1]; first += Visitors)
            {
                cancellation.ThrowIfCancellationRequested();
                Admit(cell, byCell.AsSpan(first, Math.Min(Visitors, starts[cell + 1] - first)));
                Scan(cell);
            }
        }

        return heaps;
    }

    [MethodImpl(Lanes.Inline)]
    private static void Unpack(sbyte* code, float* destination, int length)
    {
        for (int j = 0; j < length; j += Width)
        {
            Vector128<sbyte> bytes = Vector128.Load(code + j);
            if (Avx512F.IsSupported)
            {
                Vector512.ConvertToSingle(Avx512F.ConvertToVector512Int32(bytes)).Store(destination + j);
                continue;
            }

            (Vector128<short> low, Vector128<short> high) = Vector128.Widen(bytes);
            Vector128.ConvertToSingle(Vector128.WidenLower(low)).Store(destination + j);
            Vector128.ConvertToSingle(Vector128.WidenUpper(low)).Store(destination + j + 4);
            Vector128.ConvertToSingle(Vector128.WidenLower(high)).Store(destination + j + 8);
            Vector128.ConvertToSingle(Vector128.WidenUpper(high)).Store(destination + j + 12);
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
        int limit = WholeVectors.QueryLimit(dimension);
        bool isDot = metric == NeighborMetric.Dot;
        for (int i = 0; i < visitorCount; i++)
        {
            Span<double> query = queries[visitors[i]];
            (double step, double squared) = WholeVectors.Round(query, isDot ? zero : center, limit, whole);
            panels.Set(i, whole, 1, 0);
            limits[i] = LimitAt(heaps.Worst(visitors[i]).Distance);
            double scaled = step * index.Scale;
            (terms[i], factors[i]) = isDot
                ? (DotTerm(query, center, step), 1)
                : ((float)(scaled * scaled * squared), (float)(2 * scaled));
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

    [MethodImpl(Lanes.Hot)]
    private void Scan(int cell)
    {
        int filled = 0, cells = index.Centers.Count;
        for (int shard = 0; shard < shards.Length; shard++)
        {
            ReadOnlySpan<byte> file = shards[shard].Bytes.Span;
            ReadOnlySpan<int> starts = MemoryMarshal.Cast<byte, int>(file)[..(cells + 1)];
            ReadOnlySpan<CellEntry> stored = MemoryMarshal.Cast<byte, CellEntry>(file[(sizeof(int) * (cells + 1))..]);
            fixed (byte* packed = file[CellFile.CodesAt(cells, starts[cells])..CellFile.Length(cells, starts[cells], dimension)])
            fixed (float* block = codes)
            {
                for (int place = starts[cell]; place < starts[cell + 1]; place++)
                {
                    Unpack((sbyte*)packed + ((long)place * dimension), block + (filled * stride), dimension);
                    (entries[filled], rows[filled]) = (stored[place], ((long)shard << 32) + stored[place].Point);
                    if (++filled == Block)
                    {
                        Estimate(filled);
                        filled = 0;
                    }
                }
            }
        }

        Estimate(filled);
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
            ReadOnlySpan<float> code = codes.Span.Slice(i * stride, dimension);
            double step = Math.Min(entries[i].Step, float.MaxValue) / index.Scale;
            for (int j = 0; j < code.Length; j++)
            {
                offset[j] = code[j] * step;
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
        float* least = stackalloc float[Block + Width], estimates = least + Block;
        bool isDot = metric == NeighborMetric.Dot;
        fixed (float* block = codes, scored = scores, term = terms, factor = factors, limit = limits)
        fixed (int* all = picked)
        fixed (CellEntry* entry = entries)
        {
            for (int first = 0; first < visitorCount; first += Width)
            {
                panels.Score<TLanes>(first / Width, block, stride, all, Lanes.RoundUp(count, Panels.RowsAtOnce), scored, least);
                for (int lane = 0, visitor = first; lane < Width; lane += TLanes.Count, visitor += TLanes.Count)
                {
                    for (int i = 0; i < count; i++)
                    {
                        TLanes product =
                            TLanes.Load(factor + visitor) * TLanes.All(entry[i].Step) * TLanes.Load(scored + (i * Width) + lane);
                        TLanes estimate = TLanes.Load(term + visitor) + TLanes.All(isDot ? 0 : entry[i].Squared) - product;
                        uint bits = TLanes.LessBits(estimate, TLanes.Load(limit + visitor));
                        for (TLanes.Store(estimate, estimates); bits != 0; bits &= bits - 1)
                        {
                            int hit = BitOperations.TrailingZeroCount(bits);
                            limit[visitor + hit] = LimitAt(heaps.Offer(visitors[visitor + hit], estimates[hit], rows[i]));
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
