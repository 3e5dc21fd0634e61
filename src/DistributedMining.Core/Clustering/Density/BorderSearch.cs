using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>Gives DBSCAN's other points their nearest core point.</summary>
internal static class BorderSearch
{
    /// <summary>
    /// The place of the nearest core point at a cost below a limit, or -1. Of equals, it is the one with the lowest number.
    /// </summary>
    /// <param name="tree">The points.</param>
    /// <param name="known">Their core costs. A core point's is below the limit.</param>
    /// <param name="numbers">Of the points, by place.</param>
    /// <param name="point">The point.</param>
    /// <param name="limit">The least cost beyond the radius.</param>
    [MethodImpl(Lanes.Hot)]
    public static int NearestCore<TNorm>(
        TreeView tree, Labelling known, ReadOnlySpan<int> numbers, ReadOnlySpan<double> point, double limit)
        where TNorm : INorm
    {
        Span<double> costs = stackalloc double[TreeView.MaxLeaf];
        (int nearest, double least) = (-1, Math.BitDecrement(limit));
        for (int node = 0; node < tree.Nodes.Length;)
        {
            KdTree.Node own = tree.Nodes[node];
            bool isNear = known.NodeCores[node] < limit && tree.CostToBox<TNorm>(point, node) <= least;
            for (uint below = isNear && own.IsLeaf ? tree.Measure<TNorm>(point, own, limit, costs) : 0; below != 0; below &= below - 1)
            {
                int i = BitOperations.TrailingZeroCount(below), other = own.Start + i;
                if (known.Cores[other] < limit
                    && (costs[i] < least || (costs[i] == least && (nearest < 0 || numbers[other] < numbers[nearest]))))
                {
                    (nearest, least) = (other, costs[i]);
                }
            }

            node = isNear ? node + 1 : own.After;
        }

        return nearest;
    }
}
