using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>
/// Where a component's sufficient statistics lie: Σr, then Σr·x, then Σr·x·xᵀ or only its diagonal, all about the current mean.
/// Products come in blocks of four rows by two columns, up to the diagonal.
/// </summary>
internal readonly record struct StatisticsLayout(int Padded, bool IsDense)
{
    public int Length => 1 + Padded + (IsDense ? Padded * (Padded + Densities.Group) / 2 : Padded);

    /// <summary>For j ≤ i.</summary>
    public int Product(int i, int j) => 1 + Padded + (IsDense ? (i / 4 * ((i / 4) + 1) * 8) + (j / 2 * 8) + (i % 4 * 2) + (j % 2) : i);
}

/// <summary>One round of EM on a shard: each component's statistics, and last the log-likelihood.</summary>
internal sealed record StatisticsPass(Mixture Mixture, bool IsDense) : IPass<SumArray>
{
    public SumArray Run(PointShard shard)
    {
        var layout = new StatisticsLayout(Mixture.Densities.Padded, IsDense);
        shard.Rows.Reserve((36L * layout.Length * Mixture.Count) + StatisticsBlock.MaxLaneBytes);
        var block = new ResponsibilityBlock(Mixture.Densities, shard);
        var statistics = new StatisticsBlock(Mixture.Densities, layout);
        while (block.Next())
        {
            statistics.Add(block, shard.Points);
        }

        return new SumArray(statistics.Finish(block.LogLikelihood));
    }
}

/// <summary>Adds up blocks' statistics in eight lanes at every vector width, so that the width can't change a bit.</summary>
internal sealed unsafe class StatisticsBlock
{
    public const int MaxLaneBytes = 1 << 19;
    private const int Rows = ResponsibilityBlock.Rows, Eight = Lanes.Doubles;
    private readonly StatisticsLayout layout;
    private readonly double[] sums;
    private Densities densities;

    // Lanes last for the whole shard if all fit in the cache; otherwise a few are used and folded into the sums at once.
    private readonly bool keepsLanes;
    private readonly AlignedBuffer<double> lanes;

    // The points' weights, the roots of their shares, and their gaps from the mean times those roots.
    private readonly AlignedBuffer<double> scratch;

    public StatisticsBlock(Densities densities, StatisticsLayout layout)
    {
        (this.densities, this.layout) = (densities, layout);
        sums = new double[checked((densities.Constants.Length * layout.Length) + 1)];
        keepsLanes = sums.Length <= MaxLaneBytes / Eight / sizeof(double);
        (lanes, scratch) = (new((keepsLanes ? sums.Length : 16) * Eight), new((layout.Padded + 2L) * Rows));
    }

    [MethodImpl(Lanes.Hot)]
    public void Add(ResponsibilityBlock block, PointSet points)
    {
        Span<double> weights = scratch.Span;
        for (int i = 0; i < Rows; i++)
        {
            weights[i] = i < block.Count ? points.Weight(block.Start + i) : 0;
        }

        Lanes.Run<double, Kernel>(new(this, block));
    }

    /// <summary>After <see cref="Finish"/>, starts anew under a mixture of the same shape. It overwrites the finished sums.</summary>
    public void Restart(Densities next)
    {
        densities = next;
        Array.Clear(sums);
    }

    public double[] Finish(double logLikelihood)
    {
        fixed (double* all = lanes)
        {
            Fold(all, 0, keepsLanes ? sums.Length - 1 : 0);
        }

        sums[^1] = logLikelihood;
        return sums;
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void Fold(double* from, int first, int count)
    {
        for (int i = 0; i < count; i++)
        {
            sums[first + i] += Lanes.Sum(from + (i * Eight));
        }

        new Span<double>(from, count * Eight).Clear();
    }

    /// <summary>Lists where the eights of points with some share start, and packs their shares' roots.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static int Pick<TLanes>(double* shares, double* weights, int* picked, double* roots, double* total)
        where TLanes : struct, ILanes<TLanes, double>
    {
        int count = 0;
        for (int first = 0; first < Rows; first += Eight)
        {
            uint any = 0;
            for (int lane = 0; lane < Eight; lane += TLanes.Count)
            {
                TLanes share = TLanes.Load(shares + first + lane) * TLanes.Load(weights + first + lane);
                any |= TLanes.LessBits(default, share);
                TLanes.Store(TLanes.Sqrt(share), roots + (count * Eight) + lane);
                TLanes.Store(TLanes.Load(total + lane) + share, total + lane);
            }

            picked[count] = first;
            count += any != 0 ? 1 : 0;
        }

        return count;
    }

    /// <summary>Packs four features' scaled gaps, and adds their first moments.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void Gaps<TLanes>(double* x, double* means, int* picked, int count, double* roots, double* gaps, double* firsts)
        where TLanes : struct, ILanes<TLanes, double>
    {
        TLanes meanA = TLanes.All(means[0]), meanB = TLanes.All(means[1]), meanC = TLanes.All(means[2]), meanD = TLanes.All(means[3]);
        for (int lane = 0; lane < Eight; lane += TLanes.Count)
        {
            TLanes sumA = default, sumB = default, sumC = default, sumD = default;
            for (nint i = 0, to = lane; i < count; i++, to += Eight)
            {
                double* from = x + picked[i] + lane;
                TLanes root = TLanes.Load(roots + to);
                TLanes a = (TLanes.Load(from) - meanA) * root, b = (TLanes.Load(from + Rows) - meanB) * root;
                TLanes c = (TLanes.Load(from + (2 * Rows)) - meanC) * root, d = (TLanes.Load(from + (3 * Rows)) - meanD) * root;
                TLanes.Store(a, gaps + to);
                TLanes.Store(b, gaps + to + Rows);
                TLanes.Store(c, gaps + to + (2 * Rows));
                TLanes.Store(d, gaps + to + (3 * Rows));
                AddTwo(root, a, b, ref sumA, ref sumB);
                AddTwo(root, c, d, ref sumC, ref sumD);
            }

            AddTo(firsts + lane, sumA, sumB);
            AddTo(firsts + lane + (2 * Eight), sumC, sumD);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void Squares<TLanes>(double* gaps, int length, double* to)
        where TLanes : struct, ILanes<TLanes, double>
    {
        for (int lane = 0; lane < Eight; lane += TLanes.Count)
        {
            TLanes sumA = default, sumB = default;
            for (double* x = gaps + lane, end = x + length; x < end; x += Eight)
            {
                TLanes a = TLanes.Load(x), b = TLanes.Load(x + Rows);
                (sumA, sumB) = (TLanes.Fused(a, a, sumA), TLanes.Fused(b, b, sumB));
            }

            AddTo(to + lane, sumA, sumB);
        }
    }

    /// <summary>The products of four features with two.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void Products<TLanes>(double* four, double* two, int length, double* to)
        where TLanes : struct, ILanes<TLanes, double>
    {
        for (int lane = 0; lane < Eight; lane += TLanes.Count)
        {
            TLanes a0 = default, b0 = default, a1 = default, b1 = default, a2 = default, b2 = default, a3 = default, b3 = default;
            for (double* x = four + lane, y = two + lane, end = x + length; x < end; x += Eight, y += Eight)
            {
                TLanes a = TLanes.Load(y), b = TLanes.Load(y + Rows);
                TLanes x0 = TLanes.Load(x), x1 = TLanes.Load(x + Rows), x2 = TLanes.Load(x + (2 * Rows)), x3 = TLanes.Load(x + (3 * Rows));
                AddTwo(x0, a, b, ref a0, ref b0);
                AddTwo(x1, a, b, ref a1, ref b1);
                AddTwo(x2, a, b, ref a2, ref b2);
                AddTwo(x3, a, b, ref a3, ref b3);
            }

            AddTo(to + lane, a0, b0);
            AddTo(to + lane + (2 * Eight), a1, b1);
            AddTo(to + lane + (4 * Eight), a2, b2);
            AddTo(to + lane + (6 * Eight), a3, b3);
        }
    }

    /// <summary>The products of four features among themselves, up to the diagonal.</summary>
    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private static void OwnProducts<TLanes>(double* four, int length, double* to)
        where TLanes : struct, ILanes<TLanes, double>
    {
        for (int lane = 0; lane < Eight; lane += TLanes.Count)
        {
            TLanes a0 = default, a1 = default, b1 = default, a2 = default, b2 = default, a3 = default, b3 = default;
            TLanes c2 = default, c3 = default, d3 = default;
            for (double* x = four + lane, end = x + length; x < end; x += Eight)
            {
                TLanes a = TLanes.Load(x), b = TLanes.Load(x + Rows), c = TLanes.Load(x + (2 * Rows)), d = TLanes.Load(x + (3 * Rows));
                a0 = TLanes.Fused(a, a, a0);
                c2 = TLanes.Fused(c, c, c2);
                AddTwo(b, a, b, ref a1, ref b1);
                AddTwo(c, a, b, ref a2, ref b2);
                AddTwo(d, a, b, ref a3, ref b3);
                AddTwo(d, c, d, ref c3, ref d3);
            }

            AddTo(to + lane, a0, default);
            AddTo(to + lane + (2 * Eight), a1, b1);
            AddTo(to + lane + (4 * Eight), a2, b2);
            AddTo(to + lane + (6 * Eight), a3, b3);
            AddTo(to + lane + (12 * Eight), c2, default);
            AddTo(to + lane + (14 * Eight), c3, d3);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddTwo<TLanes>(TLanes factor, TLanes a, TLanes b, ref TLanes sumA, ref TLanes sumB)
        where TLanes : struct, ILanes<TLanes, double>
    {
        sumA = TLanes.Fused(factor, a, sumA);
        sumB = TLanes.Fused(factor, b, sumB);
    }

    [MethodImpl(Lanes.Inline)]
    private static void AddTo<TLanes>(double* sums, TLanes first, TLanes second)
        where TLanes : struct, ILanes<TLanes, double>
    {
        TLanes.Store(TLanes.Load(sums) + first, sums);
        TLanes.Store(TLanes.Load(sums + Eight) + second, sums + Eight);
    }

    [MethodImpl(Lanes.Inline)]
    private double* Open(double* all, int first) => keepsLanes ? all + (first * Eight) : all;

    [MethodImpl(Lanes.Inline)]
    private void Close(double* all, int first, int count)
    {
        if (!keepsLanes)
        {
            Fold(all, first, count);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void AddComponents<TLanes>(ResponsibilityBlock block)
        where TLanes : struct, ILanes<TLanes, double>
    {
        int* picked = stackalloc int[Rows / Eight];
        int padded = layout.Padded;
        fixed (double* columns = block.Columns, shares = block.Shares, weights = scratch, all = lanes, means = densities.Means.Values)
        {
            double* roots = weights + Rows, gaps = roots + Rows;
            for (int c = 0; c < densities.Constants.Length; c++)
            {
                int at = c * layout.Length, count = Pick<TLanes>(shares + (c * Rows), weights, picked, roots, Open(all, at));
                Close(all, at++, 1);
                for (int j = 0; j < padded && count > 0; j += 4, at += 4)
                {
                    Gaps<TLanes>(columns + (j * Rows), means + (c * padded) + j, picked, count, roots, gaps + (j * Rows), Open(all, at));
                    Close(all, at, 4);
                }

                for (int j = 0; j < padded && count > 0 && !layout.IsDense; j += 2, at += 2)
                {
                    Squares<TLanes>(gaps + (j * Rows), count * Eight, Open(all, at));
                    Close(all, at, 2);
                }

                for (int i = 0; i < padded && count > 0 && layout.IsDense; i += 4, at += 16)
                {
                    for (int j = 0; j < i; j += 2, at += 8)
                    {
                        Products<TLanes>(gaps + (i * Rows), gaps + (j * Rows), count * Eight, Open(all, at));
                        Close(all, at, 8);
                    }

                    OwnProducts<TLanes>(gaps + (i * Rows), count * Eight, Open(all, at));
                    Close(all, at, 16);
                }
            }
        }
    }

    private readonly struct Kernel(StatisticsBlock statistics, ResponsibilityBlock block) : ILaneKernel<double>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double> => statistics.AddComponents<TLanes>(block);
    }
}
