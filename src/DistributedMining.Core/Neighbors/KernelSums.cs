using System.Runtime.CompilerServices;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Adds a kernel, whose peak is 1, over a shard's points for each query. A sum has the same bits at every vector width.</summary>
/// <param name="Kernel">The shape.</param>
/// <param name="Bandwidth">Its size.</param>
/// <param name="Queries">Where the sums are taken.</param>
/// <param name="Shifts">Taken off each query's squared distances under a Gaussian: the least of them, so that no sum underflows.</param>
/// <param name="OwnRows">The row that each query leaves out, or -1.</param>
internal sealed record KernelSums(DensityKernel Kernel, double Bandwidth, Matrix Queries, double[] Shifts, long[] OwnRows)
{
    public const int Block = 256;

    // A term of e^-60 times the largest is lost in rounding, even among 10^9 rows.
    private const double Floor = -60;

    /// <summary>Fills the sums of the queries from <paramref name="first"/> on, from every point.</summary>
    public void Scan(SearchedPoints part, int first, Span<double> sums, CancellationToken cancellation)
    {
        double[] squares = new double[Block];
        long[] rows = new long[Block];
        for (int start = 0; start < part.Points.Count; start += Block)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(Block, part.Points.Count - start);
            var columns = new PointColumns(new Matrix(Queries.Dimension, part.Points.Read(start, count).ToArray()), Distance.Euclidean);
            for (int i = 0; i < count; i++)
            {
                rows[i] = part.Row(start + i);
            }

            for (int i = 0; i < sums.Length; i++)
            {
                columns.Costs(Queries[first + i], squares);
                sums[i] += Add(first + i, squares, rows.AsSpan(0, count));
            }
        }
    }

    /// <summary>As <see cref="Scan"/>, from the boxes within the kernel's reach.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Walk(TreeSearch search, int first, Span<double> sums, CancellationToken cancellation)
    {
        KdTree tree = search.Tree;
        double[] squares = new double[tree.Columns.Padded];
        for (int i = 0, query = first; i < sums.Length; i++, query++)
        {
            cancellation.ThrowIfCancellationRequested();
            double reach = Kernel == DensityKernel.Gaussian ? Shifts[query] - (2 * Floor * Bandwidth * Bandwidth) : Bandwidth * Bandwidth;
            for (int node = 0; node < tree.Nodes.Length;)
            {
                (int start, int end, int after, _) = tree.Nodes[node];
                bool isNear = tree.Reach(node, Queries[query]).Near <= reach * Tolerances.BoxRadius, isSmall = end - start <= Block;
                if (isNear && isSmall)
                {
                    tree.Columns.Measure(Queries[query], start, end, squares, root: false);
                    sums[i] += Add(query, squares.AsSpan(start), search.Rows.AsSpan(start..end));
                }

                node = isNear && !isSmall ? node + 1 : after;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private unsafe double Add(int query, Span<double> squares, ReadOnlySpan<long> rows)
    {
        squares = squares[..Lanes.RoundUp(rows.Length, Lanes.Doubles)];
        squares[rows.Length..].Fill(double.MaxValue);
        if (OwnRows[query] >= 0 && rows.IndexOf(OwnRows[query]) is int own and >= 0)
        {
            squares[own] = double.MaxValue;
        }

        double* lanes = stackalloc double[Lanes.Doubles];
        fixed (double* values = squares)
        {
            Lanes.Run<double, Terms>(new(Kernel, Bandwidth * Bandwidth, Shifts[query], values, squares.Length, lanes));
        }

        return Lanes.Sum(lanes);
    }

    private readonly unsafe struct Terms(DensityKernel kernel, double reach, double shift, double* squares, int count, double* lanes)
        : ILaneKernel<double>
    {
        [MethodImpl(Lanes.Hot)]
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double>
        {
            TLanes one = TLanes.All(1), edge = TLanes.All(reach), rate = TLanes.All(-0.5 / reach), least = TLanes.All(shift);
            for (int lane = 0; lane < Lanes.Doubles; lane += TLanes.Count)
            {
                TLanes sum = default;
                for (int i = lane; i < count; i += Lanes.Doubles)
                {
                    TLanes square = TLanes.Load(squares + i);
                    sum += kernel == DensityKernel.Gaussian ? Lanes.Exp(TLanes.Min((square - least) * rate, default), Floor)
                        : TLanes.IfLess(edge, square, default, kernel == DensityKernel.Flat ? one : one - (square / edge));
                }

                TLanes.Store(sum, lanes + lane);
            }
        }
    }
}
