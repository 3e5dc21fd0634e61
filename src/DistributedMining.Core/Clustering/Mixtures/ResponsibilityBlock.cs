using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>The E-step, a block of points at a time. Each lane is a point, so the vector width can't change a bit.</summary>
internal sealed unsafe class ResponsibilityBlock
{
    // A product below this can take one more total, which is at most k, without overflowing.
    private const double MaxProduct = 1e290;

    // Keeps the log-density of a far point finite, so that its responsibilities are numbers.
    private const double MaxSquaredDistance = 1e280;

    public const int Rows = 144;

    // A component that is e^50 times less likely than the best takes no share, and can be skipped.
    private const double Negligible = -50;
    private readonly AlignedBuffer<double> totals = new(2 * Rows);
    private Densities densities;
    private PointShard shard;

    public ResponsibilityBlock(Densities densities, PointShard shard)
    {
        (this.densities, this.shard) = (densities, shard);
        shard.Rows.Reserve(8L * Rows * ((2 * densities.Padded) + densities.Constants.Length));
        (Columns, Shares) = (new((long)densities.Padded * Rows), new((long)densities.Constants.Length * Rows));
    }

    public int Start { get; private set; }

    public int Count { get; private set; }

    /// <summary>The points less the origin, by feature and then by point.</summary>
    public AlignedBuffer<double> Columns { get; }

    /// <summary>The responsibilities, by component and then by point.</summary>
    public AlignedBuffer<double> Shares { get; }

    /// <summary>Weighted, of the blocks so far; without the factorials, if Poisson.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>Turns to other points under a mixture of the same shape, without new buffers.</summary>
    public void Restart(Densities next, PointShard points) => (densities, shard, Start, Count, LogLikelihood) = (next, points, 0, 0, 0);

    /// <summary>Of one of the block's points; without the factorials, if Poisson.</summary>
    [MethodImpl(Lanes.Inline)]
    public double LogDensity(int point) => totals.Span[point] + (totals.Span[Rows + point] is > 1 and double sum ? Math.Log(sum) : 0);

    [MethodImpl(Lanes.Hot)]
    public bool Next()
    {
        PointSet points = shard.Points;
        Start += Count;
        Count = Math.Min(Rows, points.Count - Start);
        if (Count == 0)
        {
            return false;
        }

        shard.Rows.Cancellation.ThrowIfCancellationRequested();
        fixed (double* source = points.Read(Start, Count), columns = Columns, shares = Shares, total = totals)
        {
            int dimension = points.Dimension, count = Count;
            for (int j = 0; j < dimension; j++)
            {
                double origin = densities.Origin[j];
                for (double* from = source + j, to = columns + (j * Rows), end = to + count; to < end; from += dimension, to++)
                {
                    *to = *from - origin;
                }
            }

            Lanes.Run<double, Kernel>(new(densities, columns, shares, total));
            double sum = 0, product = 1;
            for (int i = 0; i < count; i++)
            {
                // Each total is at least 1, and one logarithm serves many.
                bool joins = points.Weights is null && product < MaxProduct;
                product *= joins ? total[Rows + i] : 1;
                sum += joins ? total[i] : points.Weight(Start + i) * (total[i] + Math.Log(total[Rows + i]));
            }

            LogLikelihood += sum + Math.Log(product);
        }

        return true;
    }

    /// <summary>Leaves each point's greatest log density, and then the sum of its densities over the greatest.</summary>
    private readonly struct Kernel(Densities densities, double* columns, double* shares, double* totals) : ILaneKernel<double>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double>
        {
            int components = densities.Constants.Length;
            fixed (double* coefficients = densities.Coefficients)
            {
                for (int c = 0; c < components; c++)
                {
                    double* own = coefficients + ((long)c * densities.Stride);
                    if (densities.IsDense)
                    {
                        Dense<TLanes>(columns, own, densities.Padded, densities.Constants[c], shares + (c * Rows));
                    }
                    else
                    {
                        Independent<TLanes>(own, densities.Constants[c], shares + (c * Rows));
                    }
                }
            }

            for (int i = 0; i < Rows; i += TLanes.Count)
            {
                double* first = shares + i, end = first + (components * Rows);
                TLanes best = TLanes.All(double.MinValue), total = default;
                for (double* share = first; share < end; share += Rows)
                {
                    best = TLanes.Max(best, TLanes.Load(share));
                }

                for (double* share = first; share < end; share += Rows)
                {
                    TLanes density = Lanes.Exp(TLanes.Load(share) - best, Negligible);
                    total += density;
                    TLanes.Store(density, share);
                }

                TLanes inverse = TLanes.All(1) / total;
                for (double* share = first; share < end; share += Rows)
                {
                    TLanes.Store(TLanes.Load(share) * inverse, share);
                }

                TLanes.Store(best, totals + i);
                TLanes.Store(total, totals + Rows + i);
            }
        }

        /// <summary>Four whitened coordinates of three vectors of points at a time.</summary>
        [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
        private static void Dense<TLanes>(double* columns, double* coefficients, int dimension, double constant, double* logs)
            where TLanes : struct, ILanes<TLanes, double>
        {
            int width = TLanes.Count;
            for (int i = 0; i < Rows; i += 3 * width)
            {
                double* w = coefficients;
                TLanes sumA = default, sumB = default, sumC = default;
                for (int reach = Densities.Group; reach <= dimension; reach += Densities.Group)
                {
                    TLanes a0 = TLanes.All(w[0]), a1 = TLanes.All(w[1]), a2 = TLanes.All(w[2]), a3 = TLanes.All(w[3]);
                    TLanes b0 = a0, b1 = a1, b2 = a2, b3 = a3, c0 = a0, c1 = a1, c2 = a2, c3 = a3;
                    w += Densities.Group;
                    for (double* x = columns + i, end = x + (reach * Rows); x < end; x += Rows, w += Densities.Group)
                    {
                        TLanes a = TLanes.Load(x), b = TLanes.Load(x + width), c = TLanes.Load(x + (2 * width));
                        Add(TLanes.All(w[0]), a, b, c, ref a0, ref b0, ref c0);
                        Add(TLanes.All(w[1]), a, b, c, ref a1, ref b1, ref c1);
                        Add(TLanes.All(w[2]), a, b, c, ref a2, ref b2, ref c2);
                        Add(TLanes.All(w[3]), a, b, c, ref a3, ref b3, ref c3);
                    }

                    sumA = TLanes.Fused(a3, a3, TLanes.Fused(a2, a2, TLanes.Fused(a1, a1, TLanes.Fused(a0, a0, sumA))));
                    sumB = TLanes.Fused(b3, b3, TLanes.Fused(b2, b2, TLanes.Fused(b1, b1, TLanes.Fused(b0, b0, sumB))));
                    sumC = TLanes.Fused(c3, c3, TLanes.Fused(c2, c2, TLanes.Fused(c1, c1, TLanes.Fused(c0, c0, sumC))));
                }

                TLanes.Store(FromSquares(sumA, constant), logs + i);
                TLanes.Store(FromSquares(sumB, constant), logs + i + width);
                TLanes.Store(FromSquares(sumC, constant), logs + i + (2 * width));
            }
        }

        [MethodImpl(Lanes.Inline)]
        private static void Add<TLanes>(TLanes factor, TLanes a, TLanes b, TLanes c, ref TLanes sumA, ref TLanes sumB, ref TLanes sumC)
            where TLanes : struct, ILanes<TLanes, double>
        {
            sumA = TLanes.Fused(factor, a, sumA);
            sumB = TLanes.Fused(factor, b, sumB);
            sumC = TLanes.Fused(factor, c, sumC);
        }

        /// <summary>A point so far away that its squares overflow is equally unlikely under all components.</summary>
        [MethodImpl(Lanes.Inline)]
        private static TLanes FromSquares<TLanes>(TLanes squares, double constant)
            where TLanes : struct, ILanes<TLanes, double> =>
            TLanes.All(constant) - (TLanes.Min(squares, TLanes.All(MaxSquaredDistance)) * TLanes.All(0.5));

        [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
        private void Independent<TLanes>(double* coefficients, double constant, double* logs)
            where TLanes : struct, ILanes<TLanes, double>
        {
            int width = TLanes.Count, dimension = densities.Origin.Length;
            bool isPoisson = densities.IsPoisson;
            for (int i = 0; i < Rows; i += 3 * width)
            {
                TLanes sumA = default, sumB = default, sumC = default;
                for (double* x = columns + i, end = x + (dimension * Rows), w = coefficients; x < end; x += Rows, w += 2)
                {
                    TLanes a = TLanes.Load(x), b = TLanes.Load(x + width), c = TLanes.Load(x + (2 * width));
                    TLanes mean = TLanes.All(w[0]), factor = TLanes.All(w[1]);
                    if (isPoisson)
                    {
                        Add(factor, a, b, c, ref sumA, ref sumB, ref sumC);
                        continue;
                    }

                    (a, b, c) = ((a - mean) * factor, (b - mean) * factor, (c - mean) * factor);
                    (sumA, sumB, sumC) = (TLanes.Fused(a, a, sumA), TLanes.Fused(b, b, sumB), TLanes.Fused(c, c, sumC));
                }

                TLanes.Store(isPoisson ? sumA + TLanes.All(constant) : FromSquares(sumA, constant), logs + i);
                TLanes.Store(isPoisson ? sumB + TLanes.All(constant) : FromSquares(sumB, constant), logs + i + width);
                TLanes.Store(isPoisson ? sumC + TLanes.All(constant) : FromSquares(sumC, constant), logs + i + (2 * width));
            }
        }
    }
}
