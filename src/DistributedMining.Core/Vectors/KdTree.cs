using System.Runtime.CompilerServices;
using DistributedMining.Core.Numerics;

namespace DistributedMining.Core.Vectors;

/// <summary>A k-d tree (Bentley, 1975) with bounding boxes, for Euclidean searches in few dimensions. Threads may share it.</summary>
internal sealed class KdTree
{
    public const int LeafSize = 2 * PointColumns.Tile;
    private readonly List<Node> building = [];
    private readonly double[] boxes;
    private readonly int dimension, grain;

    /// <param name="points">The points.</param>
    /// <param name="grain">Every node starts at a multiple of it, and a leaf has at most twice as many points.</param>
    public KdTree(Matrix points, int grain = PointColumns.Tile)
    {
        (dimension, this.grain, Order) = (points.Dimension, grain, [.. Enumerable.Range(0, points.Count)]);
        boxes = new double[checked(((2 * points.Count / grain) + 2) * 2 * dimension)];
        Build(points, new double[points.Count], 0, points.Count);
        Nodes = [.. building];
        Points = points.Take(Order);
        Columns = new PointColumns(Points, Distance.Euclidean);
    }

    /// <summary>The number of the point in each place.</summary>
    public int[] Order { get; }

    /// <summary>By place.</summary>
    public Matrix Points { get; }

    /// <summary>By place.</summary>
    public PointColumns Columns { get; }

    /// <summary>The root comes first, and each node before its two children.</summary>
    public Node[] Nodes { get; }

    /// <summary>For each node and each coordinate, the least and the greatest value.</summary>
    public ReadOnlyMemory<double> Boxes => boxes.AsMemory(0, 2 * dimension * Nodes.Length);

    public static long BytesFor(int points, int dimension) => points * ((18L * dimension) + 16);

    /// <summary>The least and the greatest squared distance from a point to a node's box.</summary>
    [MethodImpl(Lanes.Inline)]
    public (double Near, double Far) Reach(int node, ReadOnlySpan<double> point)
    {
        ReadOnlySpan<double> box = boxes.AsSpan(2 * node * dimension, 2 * dimension);
        double near = 0, far = 0;
        for (int j = 0; j < point.Length; j++)
        {
            double below = box[2 * j] - point[j], above = point[j] - box[(2 * j) + 1];
            double gap = double.MaxNative(double.MaxNative(below, above), 0), span = double.MinNative(below, above);
            (near, far) = (near + (gap * gap), far + (span * span));
        }

        return (near, far);
    }

    /// <summary>The k-th nearest point, or the farthest if there are fewer. Of equally near points, the lower number comes first.</summary>
    [MethodImpl(Lanes.Hot)]
    public (double SquaredDistance, int Point) Nearest(ReadOnlySpan<double> point, int k = 1)
    {
        var found = new TopK<HighestFirst>(k);
        double limit = double.PositiveInfinity;
        Search(0, point, k, found, ref limit);
        return found.Count == 0 ? (0, 0) : (-found.Last.Score, (int)found.Last.Number);
    }

    /// <summary>Adds the numbers of the points at no more than this squared distance.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Within(ReadOnlySpan<double> point, double squaredRadius, List<int> found)
    {
        for (int node = 0; node < Nodes.Length;)
        {
            bool reaches = Reach(node, point).Near <= squaredRadius * Tolerances.BoxRadius;
            for (int place = Nodes[node].Start; reaches && Nodes[node].IsLeaf && place < Nodes[node].End; place++)
            {
                if (VectorMath.SquaredDistance(point, Points[place]) <= squaredRadius)
                {
                    found.Add(Order[place]);
                }
            }

            node = reaches ? node + 1 : Nodes[node].After;
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Search(int node, ReadOnlySpan<double> point, int k, TopK<HighestFirst> found, ref double limit)
    {
        if (!Nodes[node].IsLeaf)
        {
            (int first, int second) = (node + 1, Nodes[node + 1].After);
            (double a, double b) = (Reach(first, point).Near, Reach(second, point).Near);
            (first, second) = a <= b ? (first, second) : (second, first);
            Search(first, point, k, found, ref limit);
            if (Math.Max(a, b) <= limit * Tolerances.BoxRadius)
            {
                Search(second, point, k, found, ref limit);
            }

            return;
        }

        for (int place = Nodes[node].Start; place < Nodes[node].End; place++)
        {
            double squared = VectorMath.SquaredDistance(point, Points[place]);
            if (squared <= limit)
            {
                found.Add(new HighestFirst(-squared, Order[place]));
                limit = found.IsFull ? -found.Last.Score : limit;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Build(Matrix points, double[] keys, int start, int end)
    {
        int node = building.Count, widest = 0;
        building.Add(default);
        Span<double> box = boxes.AsSpan(2 * node * dimension, 2 * dimension);
        double[] values = points.Values;
        for (int j = 0; j < dimension; j++)
        {
            double low = double.PositiveInfinity, high = double.NegativeInfinity;
            for (int place = start; place < end; place++)
            {
                double value = values[(Order[place] * dimension) + j];
                (low, high) = (double.MinNative(low, value), double.MaxNative(high, value));
            }

            (box[2 * j], box[(2 * j) + 1]) = (low, high);
            widest = high - low > box[(2 * widest) + 1] - box[2 * widest] ? j : widest;
        }

        if (end - start > 2 * grain)
        {
            for (int place = start; place < end; place++)
            {
                keys[place] = values[(Order[place] * dimension) + widest];
            }

            int middle = start + ((end - start + grain) / (2 * grain) * grain);
            Select(keys, start, end - 1, middle);
            Build(points, keys, start, middle);
            Build(points, keys, middle, end);
        }

        building[node] = new Node(start, end, building.Count, end - start <= 2 * grain);
    }

    /// <summary>Hoare's selection: no key before the wanted place is greater than one after it.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Select(double[] keys, int low, int high, int wanted)
    {
        while (low < high)
        {
            double pivot = keys[low + (int)(Randomness.RowRandom.Mix((ulong)(low + high)) % (ulong)(high - low + 1))];
            int i = low, j = high;
            while (i <= j)
            {
                if (keys[i] < pivot)
                {
                    i++;
                }
                else if (keys[j] > pivot)
                {
                    j--;
                }
                else
                {
                    (keys[i], keys[j], Order[i], Order[j]) = (keys[j], keys[i], Order[j], Order[i]);
                    (i, j) = (i + 1, j - 1);
                }
            }

            (low, high) = wanted <= j ? (low, j) : wanted >= i ? (i, high) : (0, 0);
        }
    }

    /// <summary>The places from start to end. <paramref name="After"/> is the first node that is not below this one.</summary>
    public readonly record struct Node(int Start, int End, int After, bool IsLeaf);
}
