using System.Numerics;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Nearest centres by the product kernel. Each point keeps, for each group of centres, a lower bound on its distance to those
/// that are not its own; a group that can't have come nearer than its own centre is skipped (Yinyang k-means;
/// Ding et al., 2015).
/// </summary>
internal sealed unsafe class BoundedSearch : NearestSearch
{
    private const int Width = Panels.Width;
    private const float Infinity = float.PositiveInfinity;

    // Outweighs the rounding of a bound's update.
    private const float Shrink = 1 - 1e-6f;

    private readonly CenterIndex index;
    private readonly PointSet points;
    private readonly AlignedBuffer<float>? kept;
    private readonly AlignedBuffer<float> scratch;
    private readonly float[]? drifts;
    private readonly int panelsPerGroup, groups;

    // One block, while Find runs. Bounds and least scores lie by group and then by point; scores by panel, point and centre.
    private float* rows, scores, least, bounds, squares, reach, rivals;
    private int* labels;
    private int start, count;

    public BoundedSearch(CenterIndex index, PointSet points, AlignedBuffer<float>? kept, CenterIndex? previous)
    {
        (this.index, this.points, this.kept) = (index, points, kept);
        (panelsPerGroup, groups) = (PanelsPerGroup(index), GroupCount(index));
        scratch = new((long)Block * (index.RowStride + (index.Panels.Count * Width) + (2 * groups) + 3));
        drifts = previous is null ? null : new float[groups];
        for (int center = 0; previous is not null && center < index.Centers.Count; center++)
        {
            double moved = Math.Sqrt(VectorMath.SquaredDistance(previous.Centers[center], index.Centers[center])) * index.Frame.Scale;
            ref float drift = ref drifts![index.Places[center] / Width / panelsPerGroup];
            drift = Math.Max(drift, (float)moved / Shrink);
        }
    }

    public static int GroupCount(CenterIndex index) => (index.Panels.Count + PanelsPerGroup(index) - 1) / PanelsPerGroup(index);

    [MethodImpl(Lanes.Hot)]
    public override void Find(int start, Span<int> labels)
    {
        (this.start, count) = (start, labels.Length);
        index.Frame.Convert(points, start, count, scratch.Span, index.RowStride, 1);
        fixed (float* room = scratch, old = kept is null ? default : kept.Span.Slice(start * groups, Block * groups))
        fixed (int* own = labels)
        {
            rows = room;
            scores = rows + (Block * index.RowStride);
            least = scores + ((long)Block * Width * index.Panels.Count);
            squares = least + (Block * groups);
            reach = squares + Block;
            rivals = reach + Block;
            bounds = old is null ? rivals + Block : old;
            this.labels = own;
            Lanes.Run<float, Kernel>(new(this));
        }
    }

    /// <summary>Keeps the bounds no larger than the points themselves.</summary>
    private static int PanelsPerGroup(CenterIndex index)
    {
        int most = Math.Clamp(index.Centers.Dimension, 16, 256);
        return (index.Panels.Count + most - 1) / most;
    }

    /// <summary>Finds each point's squared length and its reach: a squared distance within which its nearest centre must lie.</summary>
    [MethodImpl(Lanes.Hot)]
    private void MeasureOwn<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        int stride = index.RowStride;
        float slack = index.Frame.Slack, floor = Float32Frame.Underflow;
        bool warm = drifts is not null;
        fixed (float* centers = index.Float32s)
        {
            for (int i = 0; i < count; i++)
            {
                float* x = rows + (i * stride), c = centers + (warm ? (long)labels[i] * stride : 0);
                TLanes length = default, gap = default;
                for (int j = 0; j < stride; j += TLanes.Count)
                {
                    TLanes value = TLanes.Load(x + j), step = value - TLanes.Load(c + j);
                    length = TLanes.MultiplyAdd(value, value, length);
                    gap = TLanes.MultiplyAdd(step, step, gap);
                }

                float squared = TLanes.Total(length);
                squares[i] = squared;
                reach[i] = warm ? (TLanes.Total(gap) * (1 + (2 * slack))) + (5 * slack * squared) + floor : Infinity;
            }
        }

        new Span<float>(reach + count, Block - count).Fill(-1);
    }

    /// <summary>Scores each group against the points that it may have come within reach of.</summary>
    [MethodImpl(Lanes.Hot)]
    private void ScoreGroups<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        int* picked = stackalloc int[Block + Panels.RowsAtOnce];
        ReadOnlySpan<byte> coming = points.Stored(start + count, Math.Min(Block, points.Count - start - count));
        for (int group = 0, share = coming.Length / groups; group < groups; group++)
        {
            // A little of the next block with each group, so that it arrives while this one is multiplied.
            Lanes.Prefetch(coming.Slice(group * share, share));
            Lanes.Prefetch(new ReadOnlySpan<float>(bounds + ((groups + group) * Block), Block));
            TLanes drift = TLanes.All(drifts is null ? float.MaxValue : drifts[group]);
            float* bound = bounds + (group * Block), lowest = least + (group * Block);
            int picks = 0;
            for (int word = 0; word < Block; word += 64)
            {
                ulong skipped = 0;
                for (int i = word; i < word + 64; i += TLanes.Count)
                {
                    TLanes lowered = TLanes.Max((TLanes.Load(bound + i) - drift) * TLanes.All(Shrink), default);
                    TLanes.Store(lowered, bound + i);
                    TLanes.Store(TLanes.All(Infinity), lowest + i);
                    skipped |= (ulong)TLanes.LessBits(TLanes.Load(reach + i), lowered * lowered) << (i - word);
                }

                for (ulong bits = ~skipped; bits != 0; bits &= bits - 1)
                {
                    picked[picks++] = word + BitOperations.TrailingZeroCount(bits);
                }
            }

            for (int i = 0; i < Panels.RowsAtOnce && picks > 0; i++)
            {
                picked[picks + i] = picked[picks - 1];
            }

            picks = Lanes.RoundUp(picks, Panels.RowsAtOnce);
            for (int panel = group * panelsPerGroup; panel < EndPanel(group) && picks > 0; panel++)
            {
                index.Panels.Score<TLanes>(panel, rows, index.RowStride, picked, picks, Scores(panel, 0), lowest);
            }
        }
    }

    /// <summary>Keeps the label of a point that has no rival in reach, decides the others, and renews the bounds.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Decide<TLanes>()
        where TLanes : struct, ILanes<TLanes, float>
    {
        bool warm = drifts is not null;
        for (int i = 0; i < count && warm; i++)
        {
            LeaveOut<TLanes>(i, labels[i]);
        }

        float slack = index.Frame.Slack, floor = Float32Frame.Underflow;
        TLanes keep = TLanes.All(1 - (5 * slack)), tiny = TLanes.All(floor), narrow = TLanes.All(1 - (2 * slack));
        for (int first = 0; first < count; first += TLanes.Count)
        {
            TLanes squared = TLanes.Load(squares + first), offset = (squared * keep) - tiny, rival = TLanes.All(Infinity);
            for (int group = 0; group < groups; group++)
            {
                rival = TLanes.Min(rival, TLanes.Load(least + (group * Block) + first));
            }

            TLanes.Store(rival, rivals + first);
            uint sure = TLanes.LessBits(TLanes.Load(reach + first), (rival + offset) * narrow)
                & TLanes.LessBits(squared, TLanes.All(Float32Frame.MaxSquared));
            for (uint bits = ~sure & ((1u << Math.Min(TLanes.Count, count - first)) - 1); bits != 0; bits &= bits - 1)
            {
                ChooseNearest<TLanes>(first + BitOperations.TrailingZeroCount(bits));
            }

            for (int at = first; at < groups * Block && kept is not null; at += Block)
            {
                TLanes lowest = TLanes.Load(least + at);
                TLanes fresh = TLanes.Sqrt(TLanes.Max((lowest + offset) * narrow, default));
                TLanes.Store(TLanes.IfLess(lowest, TLanes.All(Infinity), fresh, TLanes.Load(bounds + at)), bounds + at);
            }
        }
    }

    /// <summary>Chooses among the point's old centre and those whose scores are within rounding of the best.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void ChooseNearest<TLanes>(int i)
        where TLanes : struct, ILanes<TLanes, float>
    {
        if (!(squares[i] < Float32Frame.MaxSquared))
        {
            labels[i] = index.Nearest(points.Read(start + i));
            for (int group = 0; group < groups; group++)
            {
                least[(group * Block) + i] = Infinity;
                bounds[(group * Block) + i] = 0;
            }

            return;
        }

        // The frame's bound Slack·(4|x|² + D), with D = |x|² + score.
        float error = (Float32Frame.BothScores * index.Frame.Slack * ((5 * squares[i]) + rivals[i])) + Float32Frame.Underflow;
        float limit = rivals[i] + error, ownScore = reach[i] - squares[i];
        int old = drifts is null ? -1 : labels[i];
        int best = old >= 0 && ownScore < limit + (2 * error) ? old : -1;
        double bestCost = double.NaN;
        for (int group = 0; group < groups; group++)
        {
            for (int panel = group * panelsPerGroup; least[(group * Block) + i] < limit && panel < EndPanel(group); panel++)
            {
                for (int lane = 0; lane < Width; lane += TLanes.Count)
                {
                    for (uint bits = TLanes.LessBits(TLanes.Load(Scores(panel, i) + lane), TLanes.All(limit)); bits != 0; bits &= bits - 1)
                    {
                        int center = index.Order[(panel * Width) + lane + BitOperations.TrailingZeroCount(bits)];
                        best = best < 0 ? center : Nearer(i, best, ref bestCost, center);
                    }
                }
            }
        }

        labels[i] = best;
        if (best != old && kept is not null)
        {
            LeaveOut<TLanes>(i, best);
            if (old >= 0)
            {
                // The old centre now counts in its group's bound.
                int at = (index.Places[old] / Width / panelsPerGroup * Block) + i;
                float slack = index.Frame.Slack, floor = Float32Frame.Underflow;
                float lower = Math.Max(0, (reach[i] * (1 - (5 * slack))) - (12 * slack * squares[i]) - (3 * floor));
                bounds[at] = Math.Min(bounds[at], MathF.Sqrt(lower));
                least[at] = least[at] < Infinity ? Math.Min(least[at], lower - squares[i]) : Infinity;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private int Nearer(int i, int best, ref double bestCost, int other)
    {
        ReadOnlySpan<double> point = points.Read(start + i);
        bestCost = double.IsNaN(bestCost) ? index.Distance.Cost(point, index.Centers[best]) : bestCost;
        double cost = index.Distance.Cost(point, index.Centers[other]);
        bool wins = cost < bestCost || (cost == bestCost && other < best);
        bestCost = wins ? cost : bestCost;
        return wins ? other : best;
    }

    /// <summary>Takes a centre out of its group's least score, if the group was scored.</summary>
    [MethodImpl(Lanes.Inline)]
    private void LeaveOut<TLanes>(int i, int center)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int place = index.Places[center], home = place >> 4, group = panelsPerGroup == 1 ? home : home / panelsPerGroup;
        float* lowest = least + (group * Block) + i;
        if (*lowest == Infinity)
        {
            return;
        }

        TLanes rest = TLanes.All(float.MaxValue);
        fixed (float* blind = OneInfinity)
        {
            for (int lane = 0; lane < Width; lane += TLanes.Count)
            {
                float* own = Scores(home, i) + lane;
                TLanes.Store(TLanes.Load(own) + TLanes.Load(blind + Width - 1 - (place & (Width - 1)) + lane), own);
            }
        }

        for (int panel = group * panelsPerGroup; panel < EndPanel(group); panel++)
        {
            for (int lane = 0; lane < Width; lane += TLanes.Count)
            {
                rest = TLanes.Min(rest, TLanes.Load(Scores(panel, i) + lane));
            }
        }

        *lowest = TLanes.Least(rest);
    }

    /// <summary>Any 16 in a row hold infinity in one lane.</summary>
    private static ReadOnlySpan<float> OneInfinity =>
        [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, Infinity, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

    [MethodImpl(Lanes.Inline)]
    private float* Scores(int panel, int i) => scores + ((((long)panel * Block) + i) * Width);

    [MethodImpl(Lanes.Inline)]
    private int EndPanel(int group) => Math.Min(index.Panels.Count, (group + 1) * panelsPerGroup);

    private readonly struct Kernel(BoundedSearch search) : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float>
        {
            search.MeasureOwn<TLanes>();
            search.ScoreGroups<TLanes>();
            search.Decide<TLanes>();
        }
    }
}
