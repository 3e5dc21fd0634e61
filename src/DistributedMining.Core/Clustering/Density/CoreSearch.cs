using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>Finds the cost from points of a tree to their k-th nearest, themselves included. It serves one thread.</summary>
internal ref struct CoreSearch<TNorm>(TreeView tree, int k)
    where TNorm : INorm
{
    // Up to so many neighbours, a sorted list beats a heap.
    private const int MaxSorted = 32;

    private readonly TreeView tree = tree;
    private readonly double[] point = new double[tree.Dimension], costs = new double[TreeView.MaxLeaf];

    // The k least costs, the greatest first.
    private readonly double[] nearest = new double[k];

    // The siblings of the nodes from the leaf up to the root, and their costs from the leaf.
    private readonly List<(int Node, double Cost)> siblings = [];

    /// <summary>Appends the costs of a leaf's points. One that would reach the limit is given as the limit.</summary>
    [MethodImpl(Lanes.Hot)]
    public readonly void Add(int leaf, double limit, List<double> cores)
    {
        siblings.Clear();
        for (int node = 0; node != leaf;)
        {
            int right = tree.Nodes[node + 1].After;
            (node, int other) = leaf < right ? (node + 1, right) : (right, node + 1);
            siblings.Insert(0, (other, tree.CostBetweenBoxes<TNorm>(leaf, other)));
        }

        for (int place = tree.Nodes[leaf].Start; place < tree.Nodes[leaf].End; place++)
        {
            tree.CopyPoint(place, point);
            nearest.AsSpan().Fill(limit);
            Visit(leaf);
            foreach ((int node, double cost) in CollectionsMarshal.AsSpan(siblings))
            {
                if (cost < nearest[0] && tree.CostToBox<TNorm>(point, node) < nearest[0])
                {
                    Visit(node);
                }
            }

            cores.Add(nearest[0]);
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static void ReplaceGreatest(Span<double> nearest, double cost)
    {
        if (nearest.Length <= MaxSorted)
        {
            // Without branches, which would be taken at random.
            for (int place = 0; place < nearest.Length - 1; place++)
            {
                nearest[place] = double.MaxNative(nearest[place + 1], double.MinNative(nearest[place], cost));
            }

            nearest[^1] = double.MinNative(nearest[^1], cost);
            return;
        }

        int at = 0;
        for (int child = 1; child < nearest.Length; child = (2 * at) + 1)
        {
            child += child + 1 < nearest.Length && nearest[child + 1] > nearest[child] ? 1 : 0;
            if (nearest[child] <= cost)
            {
                break;
            }

            (nearest[at], at) = (nearest[child], child);
        }

        nearest[at] = cost;
    }

    [MethodImpl(Lanes.Hot)]
    private readonly void Visit(int node)
    {
        if (tree.Nodes[node].IsLeaf)
        {
            for (uint below = tree.Measure<TNorm>(point, tree.Nodes[node], nearest[0], costs); below != 0; below &= below - 1)
            {
                if (costs[BitOperations.TrailingZeroCount(below)] is var cost && (k <= MaxSorted || cost < nearest[0]))
                {
                    ReplaceGreatest(nearest, cost);
                }
            }

            return;
        }

        (int first, int second) = (node + 1, tree.Nodes[node + 1].After);
        (double near, double far) = (tree.CostToBox<TNorm>(point, first), tree.CostToBox<TNorm>(point, second));
        (first, second, near, far) = near <= far ? (first, second, near, far) : (second, first, far, near);
        if (near < nearest[0])
        {
            Visit(first);
        }

        if (far < nearest[0])
        {
            Visit(second);
        }
    }
}
