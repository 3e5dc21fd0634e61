using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Exact Euclidean search of one shard in few dimensions. Threads may share it.</summary>
internal sealed class TreeSearch
{
    public const int MaxDimensions = 8;

    // A box's distance is summed in another order than a point's.
    private const double Slack = 1 + 1e-12;

    private readonly long[] earliest;

    public TreeSearch(SearchedPoints part)
    {
        var points = new Matrix(part.Points.Count, part.Points.Dimension);
        for (int start = 0; start < points.Count; start += part.Points.BlockRows)
        {
            part.Points.Read(start, Math.Min(part.Points.BlockRows, points.Count - start))
                .CopyTo(points.Values.AsSpan(start * points.Dimension));
        }

        Tree = new KdTree(points);
        Rows = Array.ConvertAll(Tree.Order, point => part.Row(point));
        earliest = new long[Tree.Nodes.Length];
        for (int node = earliest.Length - 1; node >= 0; node--)
        {
            KdTree.Node box = Tree.Nodes[node];
            earliest[node] = box.IsLeaf
                ? Rows[box.Start..box.End].Min()
                : Math.Min(earliest[node + 1], earliest[Tree.Nodes[node + 1].After]);
        }
    }

    public KdTree Tree { get; }

    /// <summary>By place in the tree.</summary>
    public long[] Rows { get; }

    public static long BytesFor(int points, int dimension) => KdTree.BytesFor(points, dimension) + (points * (16 + (8L * dimension)));

    public NeighborLists Run(Matrix queries, int k, CancellationToken cancellation)
    {
        var heaps = new NeighborHeaps(queries.Count, k);
        for (int query = 0; query < queries.Count; query++)
        {
            cancellation.ThrowIfCancellationRequested();
            Visit(0, 0, query, queries[query], heaps);
        }

        return heaps.ToLists();
    }

    [MethodImpl(Lanes.Hot)]
    private void Visit(int node, double near, int query, ReadOnlySpan<double> point, NeighborHeaps heaps)
    {
        Neighbor worst = heaps.Worst(query);
        double limit = worst.Distance * worst.Distance * Slack;

        // Among many copies of the query, only the earliest matter.
        if (near > limit || (worst.Distance == 0 && earliest[node] > worst.Row))
        {
            return;
        }

        KdTree.Node box = Tree.Nodes[node];
        if (!box.IsLeaf)
        {
            (int left, int right) = (node + 1, Tree.Nodes[node + 1].After);
            (double toLeft, double toRight) = (Tree.Reach(left, point).Near, Tree.Reach(right, point).Near);
            bool leftFirst = toLeft < toRight || (toLeft == toRight && earliest[left] < earliest[right]);
            Visit(leftFirst ? left : right, Math.Min(toLeft, toRight), query, point, heaps);
            Visit(leftFirst ? right : left, Math.Max(toLeft, toRight), query, point, heaps);
            return;
        }

        for (int place = box.Start; place < box.End; place++)
        {
            double squared = VectorMath.SquaredDistance(point, Tree.Points[place]);
            if (squared <= limit)
            {
                double reach = heaps.Offer(query, Math.Sqrt(squared), Rows[place]);
                limit = reach * reach * Slack;
            }
        }
    }
}
