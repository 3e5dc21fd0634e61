using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Exact search on a product kernel, with a query in each lane. The kernel bounds each cost from both sides, and the metric
/// measures only the points whose lower bound is not above the k-th least upper bound.
/// </summary>
internal sealed unsafe class ProductScan
{
    private const int Block = 64, Width = Panels.Width, FramePoints = 31;

    // Fewer queries don't pay for rounding the points to 16 bits.
    private const int MinQueriesPacked = 24;

    // Measuring a pair takes as long as scoring about this many.
    private const int ScoresPerMeasure = 512;

    private readonly SearchMetric metric;
    private readonly SearchedPoints part;
    private readonly Matrix queries;
    private readonly NeighborHeaps found, uppers;
    private readonly Float32Frame frame;
    private readonly int stride;
    private readonly AlignedBuffer<float> rows, scores = new(Block * PackedShortBlocks.Width);
    private readonly CancellationToken cancellation;

    // The queries are in one of the two.
    private readonly Panels? panels;
    private readonly PackedShortBlocks? packed;
    private readonly ShortRows rounded;
    private readonly float roundingError;

    // By query: the error of a cost that is due to it, and what a point's lower bound must stay under.
    private readonly float[] queryErrors, limits;

    // By point of the block: its own term of a cost less its error, and that error.
    private readonly float[] terms, errors = new float[Block];
    private readonly Candidate[] candidates;
    private int candidateCount;
    private bool isTooCoarse;

    private ProductScan(
        SearchMetric metric, SearchedPoints part, Matrix queries, int k, NeighborHeaps found, bool isPacked, CancellationToken cancellation)
    {
        (this.metric, this.part, this.queries, this.found, this.cancellation) = (metric, part, queries, found, cancellation);
        (uppers, frame) = (new NeighborHeaps(queries.Count, k), Float32Frame.AroundMedians(part.Points, FramePoints));
        (panels, packed) = isPacked
            ? ((Panels?)null, new PackedShortBlocks(queries.Count, queries.Dimension))
            : (new Panels(queries.Count, queries.Dimension), null);
        (rounded, roundingError) = (new ShortRows(Block, queries.Dimension), isPacked ? ShortRows.Error(queries.Dimension) : 0);
        (stride, terms, rows) = (rounded.Stride, rounded.Terms, new((long)Block * rounded.Stride));
        (queryErrors, limits) = (new float[queries.Count], new float[Lanes.RoundUp(queries.Count, PackedShortBlocks.Width)]);
        Array.Fill(limits, float.NegativeInfinity);
        long room = queries.Count * ((4L * k) + (isPacked ? Math.Min(part.Points.Count / ScoresPerMeasure, 64) : 0));
        candidates = GC.AllocateUninitializedArray<Candidate>((int)Math.Min(room + 256, 1 << 22));
    }

    /// <summary>What a row of zeros adds to its squared chords, which are twice the cosine distances of other rows.</summary>
    private float BlankTerm => (float)(frame.Scale * frame.Scale);

    /// <summary>Offers the heaps every point that may be among a query's k nearest.</summary>
    public static void Run(
        SearchMetric metric, SearchedPoints part, Matrix queries, int k, NeighborHeaps found, CancellationToken cancellation)
    {
        bool suitsPacking = ShortRows.AreFast && queries.Count >= MinQueriesPacked;
        if (!suitsPacking || !new ProductScan(metric, part, queries, k, found, isPacked: true, cancellation).TryRun())
        {
            new ProductScan(metric, part, queries, k, found, isPacked: false, cancellation).TryRun();
        }
    }

    /// <summary>Fails, having offered nothing, if 16 bits leave too many candidates.</summary>
    private bool TryRun()
    {
        PackQueries();
        Lanes.Run<float, Kernel>(new(this));
        if (!isTooCoarse)
        {
            Rerank();
        }

        return !isTooCoarse;
    }

    [MethodImpl(Lanes.Hot)]
    private void Scan<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        for (int start = 0; start < part.Points.Count && !isTooCoarse; start += Block)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(Block, part.Points.Count - start);
            frame.Convert(part.Points, start, count, rows.Span, stride, 1);
            MeasureBlock<TLanes>(start, count);
            if (packed is null)
            {
                ScorePanels<TLanes>(panels!, start, count);
            }
            else
            {
                ScorePacked<TLanes>(packed, start, count);
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void ScorePacked<TLanes>(PackedShortBlocks packed, int start, int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        uint* hits = stackalloc uint[Block];
        ReadOnlySpan<byte> coming = part.Points.Stored(start + count, Math.Min(Block, part.Points.Count - start - count));
        int packedBlockCount = limits.Length / PackedShortBlocks.Width, share = coming.Length / packedBlockCount;
        fixed (float* scored = scores, limit = limits)
        {
            for (int packedBlock = 0, query = 0; packedBlock < packedBlockCount; packedBlock++, query += PackedShortBlocks.Width)
            {
                // A little of the next block with each packed block, so that it arrives while this one is multiplied.
                Lanes.Prefetch(coming.Slice(packedBlock * share, share));
                packed.Score<TLanes>(packedBlock, rounded, count, scored, limit + query, hits);
                for (ulong marked = PackedShortBlocks.RowsHit(hits, count); marked != 0; marked &= marked - 1)
                {
                    int i = BitOperations.TrailingZeroCount(marked);
                    Shortlist(hits[i], query, scored + (i * PackedShortBlocks.Width), start, i);
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void ScorePanels<TLanes>(Panels packed, int start, int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int* picked = stackalloc int[Block];
        float* least = stackalloc float[Block + Width], lowers = least + Block;
        for (int i = 0; i < Block; i++)
        {
            picked[i] = i;
        }

        fixed (float* block = rows, scored = scores, limit = limits, term = terms)
        {
            for (int panel = 0; panel < packed.Count; panel++)
            {
                packed.Score<TLanes>(panel, block, stride, picked, Lanes.RoundUp(count, Panels.RowsAtOnce), scored, least);
                for (int lane = 0, query = panel * Width; lane < Width; lane += TLanes.Count, query += TLanes.Count)
                {
                    for (int i = 0; i < count; i++)
                    {
                        TLanes lower = TLanes.Load(scored + (i * Width) + lane) + TLanes.All(term[i]);
                        if (TLanes.LessBits(lower, TLanes.Load(limit + query)) is not 0 and uint bits)
                        {
                            TLanes.Store(lower, lowers);
                            Shortlist(bits, query, lowers, start, i);
                        }
                    }
                }
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void PackQueries()
    {
        float[] single = new float[stride];
        double[] zero = new double[queries.Dimension];
        frame.Convert(zero, single);
        double origin = Math.Sqrt(single.Sum(value => (double)value * value));

        // The metric takes the least angles for 0.
        float noise = metric.Kind == NeighborMetric.Cosine ? (float)(4 * Math.Pow(Distance.AngularNoise * frame.Scale, 2)) : 0;
        for (int query = 0; query < queries.Count; query++)
        {
            Span<double> values = queries[query];
            limits[query] = float.MaxValue;
            if (metric.Kind == NeighborMetric.Dot)
            {
                // Moving the points to the frame adds the same to all of a query's costs, and its length only scales them.
                double length = Math.Sqrt(VectorMath.Dot(values, values));
                for (int j = 0; j < values.Length; j++)
                {
                    single[j] = length > 1e-150 ? (float)(values[j] / length) : 0;
                }

                Pack(query, single, length > 1e-150 ? 1 : 0, -1, 0);
                queryErrors[query] = (float)(origin * frame.Slack * 1e-8) + (length > 1e-150 ? 1e-30f : float.MaxValue);
                continue;
            }

            frame.Convert(values, single);
            float squared = Panels.SquaredLength(single);
            if (squared < Float32Frame.MaxSquared)
            {
                float bias = squared + (IsBlank(values) ? BlankTerm : 0);
                Pack(query, single, squared, -2, bias);
                queryErrors[query] = frame.Margin(bias) + (roundingError * squared) + noise;
                if (metric.Kind == NeighborMetric.Euclidean)
                {
                    // What earlier parts gave rules most points out from the start.
                    double known = Math.Pow(found.Worst(query).Distance * frame.Scale, 2) * (1 + (4 * Float32Frame.Epsilon));
                    limits[query] = (float)Math.Min(known + (2.0 * queryErrors[query]), float.MaxValue);
                }
            }
            else
            {
                // Every point is shortlisted.
                Array.Clear(single);
                Pack(query, single, 0, 0, 0);
                queryErrors[query] = float.MaxValue;
            }
        }
    }

    /// <summary>Stores a query so that a point's score is bias + factor·(their product).</summary>
    [MethodImpl(Lanes.Hot)]
    private void Pack(int query, ReadOnlySpan<float> single, float squared, float factor, float bias)
    {
        panels?.Set(query, single, factor, bias);
        packed?.Set(query, rounded[0], bias, factor * ShortRows.Round(single, squared, rounded[0]));
    }

    private bool IsBlank(ReadOnlySpan<double> point) => metric.Kind == NeighborMetric.Cosine && !point.ContainsAnyExcept(0);

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void MeasureBlock<TLanes>(int start, int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        bool isDot = metric.Kind == NeighborMetric.Dot;
        float slack = (2 * frame.Slack) + roundingError;
        for (int i = 0; i < count; i++)
        {
            Span<float> row = rows.Span.Slice(i * stride, stride);
            float own = Lanes.SquaredLength<TLanes>(row);
            float squared = own + (metric.Kind == NeighborMetric.Cosine && IsBlank(part.Points.Read(start + i)) ? BlankTerm : 0);
            errors[i] = isDot ? (slack * MathF.Sqrt(squared)) + 2e-18f : slack * squared;
            terms[i] = (isDot ? 0 : squared) - errors[i];
            if (!(squared < Float32Frame.MaxSquared))
            {
                row.Clear();
                (own, terms[i], errors[i]) = (0, -Float32Frame.MaxSquared * 1e4f, float.PositiveInfinity);
            }

            rounded.Steps[i] = packed is null ? 0 : ShortRows.Round(row, own, rounded[i]);
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Shortlist(uint lanes, int firstQuery, float* lowers, int start, int i)
    {
        for (; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes), query = firstQuery + lane;
            float lower = lowers[lane];
            if (!(lower < limits[query]))
            {
                // An earlier point of the block has lowered the limit.
                continue;
            }

            double upper = uppers.Offer(query, lower + (2.0 * errors[i]), start + i) + (2.0 * queryErrors[query]);
            limits[query] = (float)double.MinNative(upper, limits[query]);
            candidates[candidateCount++] = new Candidate(query, start + i, lower);
            if (candidateCount == candidates.Length)
            {
                Prune();
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void DropOutOfReach()
    {
        int kept = 0;
        foreach (Candidate candidate in candidates.AsSpan(0, candidateCount))
        {
            candidates[kept] = candidate;
            kept += Unsafe.BitCast<bool, byte>(candidate.Lower < limits[candidate.Query]);
        }

        candidateCount = kept;
    }

    private void Prune()
    {
        // Ties can't be pruned.
        DropOutOfReach();
        if (candidateCount <= candidates.Length / 2)
        {
            return;
        }

        if (packed is null)
        {
            Rerank();
        }
        else
        {
            (isTooCoarse, candidateCount) = (true, 0);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Rerank()
    {
        DropOutOfReach();
        for (int i = 0; i < candidateCount; i++)
        {
            (int query, int point, _) = candidates[i];
            (int comingQuery, int comingPoint, _) = candidates[Math.Min(i + 4, candidateCount - 1)];
            Lanes.Prefetch(part.Points.Stored(comingPoint, 1));
            Lanes.Prefetch<double>(queries[comingQuery]);
            found.Offer(query, metric.Between(queries[query], part.Points.Read(point)), part.Row(point));
        }

        candidateCount = 0;
    }

    private readonly record struct Candidate(int Query, int Point, float Lower);

    private readonly struct Kernel(ProductScan scan) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => scan.Scan<TLanes>();
    }
}
