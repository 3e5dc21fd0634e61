using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.MeanShift;

/// <summary>Weighted points, each with its bandwidth, made ready to pull on seeds.</summary>
internal sealed unsafe class Neighborhoods
{
    private const int Tile = PointColumns.Tile, Eight = Lanes.Doubles;

    // In squared bandwidths.
    private const double GaussianReach = 36;
    private readonly KdTree tree;
    private readonly ShiftKernel kernel;

    // By place in the tree; the padding weighs nothing.
    private readonly AlignedBuffer<double> weights, squaredBandwidths;

    // By node: the least and greatest squared reach, the weight, and the weighted sum of offsets from the first point.
    private readonly Matrix nodes;

    [MethodImpl(Lanes.Hot)]
    public Neighborhoods(KdTree tree, ShiftKernel kernel, Func<int, double> weight, Func<int, double> bandwidth)
    {
        (this.tree, this.kernel) = (tree, kernel);
        (weights, squaredBandwidths) = (new(tree.Columns.Padded), new(tree.Columns.Padded));
        squaredBandwidths.Span.Fill(1);
        nodes = new Matrix(tree.Nodes.Length, 3 + tree.Points.Dimension);
        for (int node = nodes.Count - 1; node >= 0; node--)
        {
            (KdTree.Node range, nodes[node][0]) = (tree.Nodes[node], double.PositiveInfinity);
            for (int place = range.Start; range.IsLeaf && place < range.End; place++)
            {
                double squared = bandwidth(tree.Order[place]) * bandwidth(tree.Order[place]);
                double reach = squared * (kernel == ShiftKernel.Gaussian ? GaussianReach : 1);
                squaredBandwidths.Span[place] = squared;
                weights.Span[place] = weight(tree.Order[place]);
                Absorb(node, reach, reach, weights.Span[place], place, default);
            }

            for (int child = node + 1; child < range.After; child = tree.Nodes[child].After)
            {
                Absorb(node, nodes[child][0], nodes[child][1], nodes[child][2], tree.Nodes[child].Start, nodes[child][3..]);
            }
        }
    }

    /// <summary>For each seed: the weighted sum of its neighbours' offsets from it, and then their weight.</summary>
    public double[] Pull(Matrix seeds, CancellationToken cancellation)
    {
        double[] sums = new double[checked(seeds.Count * (seeds.Dimension + 1))];
        Lanes.Run<double, Kernel>(new(this, seeds, sums, cancellation));
        return sums;
    }

    [MethodImpl(Lanes.Hot)]
    private void Absorb(int node, double least, double greatest, double weight, int place, ReadOnlySpan<double> offsets)
    {
        Span<double> own = nodes[node], from = tree.Points[place], to = tree.Points[tree.Nodes[node].Start];
        (own[0], own[1], own[2]) = (Math.Min(own[0], least), Math.Max(own[1], greatest), own[2] + weight);
        for (int j = 0; j < from.Length; j++)
        {
            own[3 + j] += (weight * (from[j] - to[j])) + (offsets.IsEmpty ? 0 : offsets[j]);
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void PullAll<TLanes>(Matrix seeds, double[] sums, CancellationToken cancellation)
        where TLanes : struct, ILanes<TLanes, double>
    {
        int dimension = seeds.Dimension;
        var totals = new AlignedBuffer<double>((dimension + 1) * Eight);
        KdTree.Node[] ranges = tree.Nodes;
        fixed (double* tiles = tree.Columns.Tiles, weight = weights, squared = squaredBandwidths, lanes = totals, all = nodes.Values)
        fixed (double* points = tree.Points.Values, allSeeds = seeds.Values, allSums = sums)
        {
            for (int seed = 0; seed < seeds.Count; seed++)
            {
                cancellation.ThrowIfCancellationRequested();
                double* x = allSeeds + (seed * dimension), sum = allSums + (seed * (dimension + 1));
                for (int node = 0; node < ranges.Length;)
                {
                    (double near, double far) = tree.Reach(node, new ReadOnlySpan<double>(x, dimension));
                    double* own = all + (node * (dimension + 3));
                    KdTree.Node range = ranges[node];
                    bool isOutside = near > own[1], isInside = kernel == ShiftKernel.Flat && far < own[0];
                    node = isOutside || isInside ? range.After : node + 1;
                    if (isInside)
                    {
                        for (int j = 0; j < dimension; j++)
                        {
                            sum[j] += own[3 + j] + (own[2] * (points[(range.Start * dimension) + j] - x[j]));
                        }

                        sum[dimension] += own[2];
                    }
                    else if (!isOutside && range.IsLeaf)
                    {
                        for (int first = range.Start; first < range.End; first += Tile)
                        {
                            AddTile<TLanes>(x, dimension, tiles + (first * dimension), weight + first, squared + first, lanes);
                        }
                    }
                }

                for (int j = 0; j <= dimension; j++)
                {
                    sum[j] += Lanes.Sum(lanes + (j * Eight));
                }

                totals.Span.Clear();
            }
        }
    }

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private void AddTile<TLanes>(double* seed, int dimension, double* tile, double* weight, double* squared, double* lanes)
        where TLanes : struct, ILanes<TLanes, double>
    {
        for (int lane = 0; lane < Eight; lane += TLanes.Count)
        {
            TLanes a = default, b = default, c = default, d = default;
            double* y = tile + lane;
            for (int j = 0; j < dimension; j++, y += Tile)
            {
                TLanes x = TLanes.All(seed[j]), p = TLanes.Load(y) - x, q = TLanes.Load(y + 8) - x;
                TLanes r = TLanes.Load(y + 16) - x, s = TLanes.Load(y + 24) - x;
                (a, b, c, d) = (a + (p * p), b + (q * q), c + (r * r), d + (s * s));
            }

            a = Weigh(a, weight + lane, squared + lane);
            b = Weigh(b, weight + lane + 8, squared + lane + 8);
            c = Weigh(c, weight + lane + 16, squared + lane + 16);
            d = Weigh(d, weight + lane + 24, squared + lane + 24);
            double* sum = lanes + lane;
            y = tile + lane;
            for (int j = 0; j < dimension; j++, y += Tile, sum += Eight)
            {
                TLanes x = TLanes.All(seed[j]), low = (a * (TLanes.Load(y) - x)) + (b * (TLanes.Load(y + 8) - x));
                TLanes.Store(TLanes.Load(sum) + (low + ((c * (TLanes.Load(y + 16) - x)) + (d * (TLanes.Load(y + 24) - x)))), sum);
            }

            TLanes.Store(TLanes.Load(sum) + ((a + b) + (c + d)), sum);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private TLanes Weigh<TLanes>(TLanes distance, double* weight, double* squared)
        where TLanes : struct, ILanes<TLanes, double> => kernel == ShiftKernel.Flat
            ? TLanes.IfLess(TLanes.Load(squared), distance, default, TLanes.Load(weight))
            : TLanes.Load(weight) * Taper(distance / TLanes.Load(squared));

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private TLanes Taper<TLanes>(TLanes ratio)
        where TLanes : struct, ILanes<TLanes, double> =>
        kernel == ShiftKernel.Gaussian
            ? Lanes.Exp(ratio * TLanes.All(-0.5), -GaussianReach / 2)
            : TLanes.Max(TLanes.All(1) - ratio, default);

    private readonly struct Kernel(Neighborhoods owner, Matrix seeds, double[] sums, CancellationToken cancellation) : ILaneKernel<double>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, double> => owner.PullAll<TLanes>(seeds, sums, cancellation);
    }
}
