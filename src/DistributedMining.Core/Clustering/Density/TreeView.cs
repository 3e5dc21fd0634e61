using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>How the gaps in single coordinates add up to a cost.</summary>
internal interface INorm
{
    static abstract double Of(double gap);

    static abstract Vector256<double> Of(Vector256<double> gaps);
}

internal readonly struct SquaredNorm : INorm
{
    public static double Of(double gap) => gap * gap;

    public static Vector256<double> Of(Vector256<double> gaps) => gaps * gaps;
}

internal readonly struct AbsoluteNorm : INorm
{
    public static double Of(double gap) => Math.Abs(gap);

    public static Vector256<double> Of(Vector256<double> gaps) => Vector256.Abs(gaps);
}

/// <summary>
/// The arrays of a <see cref="KdTree"/>, wherever they lie. Costs are summed in the order of the coordinates, to boxes and to points
/// alike, so no box seems farther than a point within it.
/// </summary>
internal readonly ref struct TreeView(
    ReadOnlySpan<KdTree.Node> nodes, ReadOnlySpan<double> boxes, ReadOnlySpan<double> tiles, int dimension, bool isManhattan)
{
    public const int Grain = 16, MaxLeaf = 2 * Grain;

    private const int Tile = PointColumns.Tile;

    private readonly ReadOnlySpan<double> boxes = boxes, tiles = tiles;

    public ReadOnlySpan<KdTree.Node> Nodes { get; } = nodes;

    public int Dimension { get; } = dimension;

    public bool IsManhattan { get; } = isManhattan;

    /// <summary>The leaves that start within some places.</summary>
    public List<int> Leaves(int start, int end)
    {
        List<int> leaves = [];
        for (int node = 0; node < Nodes.Length && Nodes[node].Start < end; node = Nodes[node].End <= start ? Nodes[node].After : node + 1)
        {
            if (Nodes[node].IsLeaf && Nodes[node].Start >= start)
            {
                leaves.Add(node);
            }
        }

        return leaves;
    }

    [MethodImpl(Lanes.Inline)]
    public void CopyPoint(int place, Span<double> point)
    {
        ReadOnlySpan<double> first = tiles[((place / Tile * Tile * Dimension) + (place % Tile))..];
        for (int j = 0; j < point.Length; j++)
        {
            point[j] = first[j * Tile];
        }
    }

    [MethodImpl(Lanes.Inline)]
    public double CostToBox<TNorm>(ReadOnlySpan<double> point, int node)
        where TNorm : INorm
    {
        ReadOnlySpan<Extent> box = BoxOf(node)[..point.Length];
        double cost = 0;
        for (int j = 0; j < point.Length; j++)
        {
            cost += TNorm.Of(double.MaxNative(double.MaxNative(box[j].Low - point[j], point[j] - box[j].High), 0));
        }

        return cost;
    }

    [MethodImpl(Lanes.Inline)]
    public double CostBetweenBoxes<TNorm>(int a, int b)
        where TNorm : INorm
    {
        ReadOnlySpan<Extent> first = BoxOf(a), second = BoxOf(b);
        double cost = 0;
        for (int j = 0; j < first.Length; j++)
        {
            cost += TNorm.Of(double.MaxNative(double.MaxNative(first[j].Low - second[j].High, second[j].Low - first[j].High), 0));
        }

        return cost;
    }

    /// <summary>Writes the costs to a leaf's points, and gives a bit for each that is below a limit.</summary>
    [MethodImpl(Lanes.Inline)]
    public uint Measure<TNorm>(ReadOnlySpan<double> point, KdTree.Node leaf, double limit, Span<double> costs)
        where TNorm : INorm
    {
        (uint below, var bound) = (0, Vector256.Create(limit));
        for (int place = leaf.Start; place < leaf.End; place += Grain)
        {
            ref double first = ref MemoryMarshal.GetReference(
                tiles.Slice((place / Tile * Tile * Dimension) + (place % Tile), (Tile * (point.Length - 1)) + Grain));
            Vector256<double> a = default, b = default, c = default, d = default;
            for (int j = 0; j < point.Length; j++)
            {
                (var own, nuint at) = (Vector256.Create(point[j]), (nuint)(j * Tile));
                a += TNorm.Of(Vector256.LoadUnsafe(ref first, at) - own);
                b += TNorm.Of(Vector256.LoadUnsafe(ref first, at + 4) - own);
                c += TNorm.Of(Vector256.LoadUnsafe(ref first, at + 8) - own);
                d += TNorm.Of(Vector256.LoadUnsafe(ref first, at + 12) - own);
            }

            Span<Vector256<double>> sums = MemoryMarshal.Cast<double, Vector256<double>>(costs.Slice(place - leaf.Start, Grain));
            (sums[3], sums[2], sums[1], sums[0]) = (d, c, b, a);
            below |= (Below(a, bound) | (Below(b, bound) << 4) | (Below(c, bound) << 8) | (Below(d, bound) << 12)) << (place - leaf.Start);
        }

        return below & (uint)((1L << (leaf.End - leaf.Start)) - 1);
    }

    [MethodImpl(Lanes.Inline)]
    private static uint Below(Vector256<double> costs, Vector256<double> bound) =>
        Vector256.LessThan(costs, bound).ExtractMostSignificantBits();

    [MethodImpl(Lanes.Inline)]
    private ReadOnlySpan<Extent> BoxOf(int node) =>
        MemoryMarshal.Cast<double, Extent>(boxes.Slice(2 * node * Dimension, 2 * Dimension));

    private readonly record struct Extent(double Low, double High);
}
