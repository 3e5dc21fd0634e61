using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>An edge between two points.</summary>
internal readonly record struct WeightedEdge(int From, int To, double Weight);

/// <summary>What a round of Borůvka's method knows of a tree's points, and of its nodes.</summary>
internal readonly ref struct Labelling
{
    /// <summary>A node's component if its points have several.</summary>
    public const int Mixed = -1;

    public ReadOnlySpan<int> Components { get; init; }

    public ReadOnlySpan<int> NodeComponents { get; init; }

    public ReadOnlySpan<double> Cores { get; init; }

    /// <summary>The least core cost in each node.</summary>
    public ReadOnlySpan<double> NodeCores { get; init; }
}

/// <summary>
/// Finds the lightest edges that leave components, where an edge weighs the greatest of its cost and its two ends' core costs. It skips
/// the nodes that lie within the component, or can't beat the best edge so far. It serves one thread.
/// </summary>
internal ref struct EdgeSearch<TNorm>(TreeView tree, Labelling known)
    where TNorm : INorm
{
    private readonly TreeView tree = tree;
    private readonly Labelling known = known;
    private readonly double[] point = new double[tree.Dimension], costs = new double[TreeView.MaxLeaf];
    private int component, partner;
    private double floor, best;

    /// <summary>Improves the lightest edges of a leaf's components.</summary>
    /// <param name="leaf">The leaf.</param>
    /// <param name="floors">For each of its points, a weight below which no edge leaves it. They are raised.</param>
    /// <param name="bounds">For each component, the weight to beat.</param>
    /// <param name="found">By component.</param>
    [MethodImpl(Lanes.Hot)]
    public void Improve(int leaf, Span<double> floors, ReadOnlySpan<double> bounds, Dictionary<int, WeightedEdge> found)
    {
        (KdTree.Node node, bool isChecked) = (tree.Nodes[leaf], known.NodeComponents[leaf] == Labelling.Mixed);
        component = Labelling.Mixed;
        for (int i = 0, place = node.Start; place < node.End; i++, place++)
        {
            if (component != known.Components[place])
            {
                component = known.Components[place];
                best = found.TryGetValue(component, out WeightedEdge edge) ? edge.Weight : bounds[component];
            }

            floor = double.MaxNative(floors[i], known.Cores[place]);
            if (floor >= best)
            {
                continue;
            }

            if (!isChecked && !HasStrangerNear(leaf))
            {
                TensorPrimitives.Max(floors[..(node.End - node.Start)], best, floors);
                return;
            }

            (isChecked, partner) = (true, -1);
            tree.CopyPoint(place, point);
            Visit(leaf, 0, skipped: -1);
            Visit(0, 0, skipped: leaf);
            floors[i] = best;
            if (partner >= 0)
            {
                found[component] = new WeightedEdge(place, partner, best);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private readonly bool HasStrangerNear(int leaf)
    {
        for (int node = 0; node < tree.Nodes.Length;)
        {
            bool isNear = known.NodeComponents[node] != component && known.NodeCores[node] < best
                && tree.CostBetweenBoxes<TNorm>(leaf, node) < best;
            if (isNear && tree.Nodes[node].IsLeaf)
            {
                return true;
            }

            node = isNear ? node + 1 : tree.Nodes[node].After;
        }

        return false;
    }

    [MethodImpl(Lanes.Inline)]
    private readonly double Bound(int node) => known.NodeComponents[node] == component
        ? double.PositiveInfinity
        : double.MaxNative(known.NodeCores[node], tree.CostToBox<TNorm>(point, node));

    [MethodImpl(Lanes.Hot)]
    private void Visit(int node, double bound, int skipped)
    {
        if (double.MaxNative(bound, floor) >= best || node == skipped)
        {
            return;
        }

        KdTree.Node own = tree.Nodes[node];
        if (!own.IsLeaf)
        {
            (int first, int second) = (node + 1, tree.Nodes[node + 1].After);
            (double near, double far) = (Bound(first), Bound(second));
            (first, second, near, far) = near <= far ? (first, second, near, far) : (second, first, far, near);
            Visit(first, near, skipped);
            Visit(second, far, skipped);
            return;
        }

        for (uint below = tree.Measure<TNorm>(point, own, best, costs); below != 0; below &= below - 1)
        {
            int i = BitOperations.TrailingZeroCount(below), other = own.Start + i;
            double weight = double.MaxNative(double.MaxNative(costs[i], floor), known.Cores[other]);
            if (weight < best && known.Components[other] != component)
            {
                (best, partner) = (weight, other);
            }
        }
    }
}
