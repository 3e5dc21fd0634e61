using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Exact search on the product kernel, with a query in each lane. Float32 bounds each cost from both sides, and the ruler
/// measures only the points whose lower bound is not above the k-th least upper bound.
/// </summary>
internal sealed unsafe class ProductScan
{
    private const int Block = 64, Width = Panels.Width, FramePoints = 31;

    private readonly Ruler ruler;
    private readonly SearchedPoints part;
    private readonly Matrix queries;
    private readonly NeighborHeaps found, uppers;
    private readonly SingleFrame frame;
    private readonly Panels panels;
    private readonly int stride;
    private readonly AlignedBuffer<float> rows, scores = new(2 * Block * Width);

    // By query: the error of a cost that is due to it, and what a point's lower bound must stay under.
    private readonly float[] queryErrors, limits;

    // By point of the block: its own term of a cost less its error, and that error.
    private readonly float[] terms = new float[Block], errors = new float[Block];
    private readonly Candidate[] candidates;
    private int candidateCount;
    private CancellationToken cancellation;

    public ProductScan(Ruler ruler, SearchedPoints part, Matrix queries, int k, NeighborHeaps found)
    {
        (this.ruler, this.part, this.queries, this.found) = (ruler, part, queries, found);
        (uppers, frame) = (new NeighborHeaps(queries.Count, k), FrameOf(part.Points));
        (panels, stride) = (new Panels(queries.Count, queries.Dimension), Lanes.RoundUp(queries.Dimension, Lanes.Singles));
        (rows, queryErrors, limits) = (new((long)Block * stride), new float[queries.Count], new float[panels.Count * Width]);
        candidates = GC.AllocateUninitializedArray<Candidate>((int)Math.Min((4L * queries.Count * k) + 256, 1 << 22));
    }

    /// <summary>What a row of zeros adds to its squared chords, which are twice the cosine distances of other rows.</summary>
    private float BlankTerm => (float)(frame.Scale * frame.Scale);

    public void Run(CancellationToken token)
    {
        cancellation = token;
        PackQueries();
        Lanes.Run<float, Kernel>(new(this));
        Settle();
    }

    [MethodImpl(Lanes.Hot)]
    private void Scan<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        int* picked = stackalloc int[Block];
        float* least = stackalloc float[Block];
        for (int i = 0; i < Block; i++)
        {
            picked[i] = i;
        }

        fixed (float* block = rows, both = scores, limit = limits, term = terms)
        {
            for (int start = 0; start < part.Points.Count; start += Block)
            {
                cancellation.ThrowIfCancellationRequested();
                int count = Math.Min(Block, part.Points.Count - start);
                frame.Convert(part.Points, start, count, rows.Span, stride, 1);
                MeasureBlock<TLanes>(block, start, count);
                for (int panel = 0; panel < panels.Count; panel++)
                {
                    float* scored = both + (panel % 2 * Block * Width);
                    if (TLanes.Count < Width || (panel | 1) == panels.Count)
                    {
                        panels.Score<TLanes>(panel, block, stride, picked, Lanes.RoundUp(count, Panels.RowsAtOnce), scored, least);
                    }
                    else if (panel % 2 == 0)
                    {
                        panels.ScorePair<TLanes>(panel, block, stride, count, both, Block * Width);
                    }

                    for (int lane = 0, query = panel * Width; lane < Width; lane += TLanes.Count, query += TLanes.Count)
                    {
                        for (int i = 0; i < count; i++)
                        {
                            TLanes lower = TLanes.Load(scored + (i * Width) + lane) + TLanes.All(term[i]);
                            if (TLanes.LessBits(lower, TLanes.Load(limit + query)) is not 0 and uint bits)
                            {
                                Shortlist(bits, query, scored + (i * Width) + lane, start, i);
                            }
                        }
                    }
                }
            }
        }
    }

    /// <summary>Around the medians of a few points, so that an outlier among them costs nothing.</summary>
    private static SingleFrame FrameOf(PointSet points)
    {
        var some = new Matrix(Math.Min(FramePoints, points.Count), points.Dimension);
        for (int i = 0; i < some.Count; i++)
        {
            points.Read((int)((long)i * points.Count / some.Count)).CopyTo(some[i]);
        }

        double[] center = new double[points.Dimension], values = new double[some.Count];
        for (int j = 0; j < center.Length; j++)
        {
            for (int i = 0; i < values.Length; i++)
            {
                values[i] = some[i][j];
            }

            Array.Sort(values);
            center[j] = values[values.Length / 2];
        }

        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Ruler.Of(NeighborMetric.Euclidean).Between(some[i], center);
        }

        Array.Sort(values);
        double radius = Array.Find(values[(values.Length / 2)..], value => value > 0);

        // Rows that differ by rounding alone must not blow the others out of float32's range.
        return new SingleFrame(center, Math.Max(radius, 1e-12 * center.Max(Math.Abs)));
    }

    [MethodImpl(Lanes.Hot)]
    private void PackQueries()
    {
        float[] single = new float[stride];
        double[] zero = new double[queries.Dimension];
        frame.Convert(zero, single);
        double origin = Math.Sqrt(single.Sum(value => (double)value * value));

        // The ruler takes the least angles for 0.
        float noise = ruler.Metric == NeighborMetric.Cosine ? (float)(4 * Math.Pow(Distance.AngularNoise * frame.Scale, 2)) : 0;
        for (int query = 0; query < queries.Count; query++)
        {
            Span<double> values = queries[query];
            limits[query] = float.MaxValue;
            if (ruler.Metric == NeighborMetric.Dot)
            {
                // Moving the points to the frame adds the same to all of a query's costs, and its length only scales them.
                double length = Math.Sqrt(VectorMath.Dot(values, values));
                for (int j = 0; j < values.Length; j++)
                {
                    single[j] = length > 1e-150 ? (float)(values[j] / length) : 0;
                }

                panels.Set(query, single, -1, 0);
                queryErrors[query] = (float)(origin * frame.Slack * 1e-8) + (length > 1e-150 ? 1e-30f : float.MaxValue);
                continue;
            }

            frame.Convert(values, single);
            float squared = panels.SetPoint(query, single);
            if (!(squared < SingleFrame.LongestSquared))
            {
                // Every point is shortlisted.
                Array.Clear(single);
                panels.Set(query, single, 0, 0);
            }
            else if (IsBlank(values))
            {
                panels.Set(query, single, -2, squared += BlankTerm);
            }

            queryErrors[query] = squared < SingleFrame.LongestSquared ? frame.Margin(squared) + noise : float.MaxValue;
        }
    }

    private bool IsBlank(ReadOnlySpan<double> point) => ruler.Metric == NeighborMetric.Cosine && !point.ContainsAnyExcept(0);

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void MeasureBlock<TLanes>(float* block, int start, int count)
        where TLanes : struct, ILanes<TLanes, float>
    {
        for (int i = 0; i < count; i++)
        {
            TLanes sums = default;
            for (float* value = block + (i * stride), end = value + stride; value < end; value += TLanes.Count)
            {
                sums = TLanes.MultiplyAdd(TLanes.Load(value), TLanes.Load(value), sums);
            }

            float squared = TLanes.Total(sums);
            squared += ruler.Metric == NeighborMetric.Cosine && IsBlank(part.Points.Read(start + i)) ? BlankTerm : 0;
            bool isDot = ruler.Metric == NeighborMetric.Dot;
            errors[i] = 2 * frame.Slack * (isDot ? MathF.Sqrt(squared) + 1e-18f : squared);
            terms[i] = (isDot ? 0 : squared) - errors[i];
            if (!(squared < SingleFrame.LongestSquared))
            {
                rows.Span.Slice(i * stride, stride).Clear();
                (terms[i], errors[i]) = (-SingleFrame.LongestSquared * 1e4f, float.PositiveInfinity);
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Shortlist(uint lanes, int firstQuery, float* scored, int start, int i)
    {
        for (; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes), query = firstQuery + lane;
            float lower = scored[lane] + terms[i];
            double upper = uppers.Offer(query, lower + (2.0 * errors[i]), start + i) + (2.0 * queryErrors[query]);
            limits[query] = (float)double.MinNative(upper, float.MaxValue);
            candidates[candidateCount++] = new Candidate(query, start + i, lower);
            if (candidateCount == candidates.Length)
            {
                Prune();
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Prune()
    {
        int kept = 0;
        foreach (Candidate candidate in candidates.AsSpan(0, candidateCount))
        {
            candidates[kept] = candidate;
            kept += Unsafe.BitCast<bool, byte>(candidate.Lower < limits[candidate.Query]);
        }

        // Ties can't be pruned.
        if ((candidateCount = kept) > candidates.Length / 2)
        {
            Settle();
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Settle()
    {
        foreach ((int query, int point, float lower) in candidates.AsSpan(0, candidateCount))
        {
            if (lower < limits[query])
            {
                found.Offer(query, ruler.Between(queries[query], part.Points.Read(point)), part.Row(point));
            }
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
