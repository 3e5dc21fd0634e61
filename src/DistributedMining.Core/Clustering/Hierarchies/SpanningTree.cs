using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>
/// Single linkage as a minimum spanning tree (Gower and Ross, 1969) by Prim's method, in linear memory and for any distance.
/// </summary>
internal static class SpanningTree
{
    [MethodImpl(Lanes.Hot)]
    public static List<Join> Build(Matrix points, Distance distance, CancellationToken cancellation)
    {
        // The points outside the tree fill the first places, each with its least cost to the tree and the point that gives it.
        var columns = new PointColumns(points, distance);
        int[] outside = [.. Enumerable.Range(0, points.Count)];
        double[] costs = new double[columns.Padded], least = new double[columns.Padded];
        long[] links = new long[columns.Padded];
        Array.Fill(least, double.PositiveInfinity);
        List<Join> joins = [];
        for (int count = points.Count - 1, added = count; count > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            columns.Measure(points[added], 0, count, costs, root: false);
            costs.AsSpan(count, Lanes.RoundUp(count, PointColumns.Tile) - count).Fill(double.PositiveInfinity);
            var lowest = new Vector<double>(double.PositiveInfinity);
            for (int i = 0; i < count; i += Vector<double>.Count)
            {
                Vector<double> cost = new(costs, i), known = new(least, i), lower = Vector.MinNative(cost, known);
                Vector.ConditionalSelect(Vector.LessThan(cost, known), new Vector<long>(added), new Vector<long>(links, i))
                    .CopyTo(links, i);
                lower.CopyTo(least, i);
                lowest = Vector.MinNative(lowest, lower);
            }

            double next = lowest[0];
            for (int lane = 1; lane < Vector<double>.Count; lane++)
            {
                next = Math.Min(next, lowest[lane]);
            }

            int place = MemoryMarshal.Cast<double, long>(least.AsSpan()).IndexOf(BitConverter.DoubleToInt64Bits(next));
            added = outside[place];
            joins.Add(new Join((int)links[place], added, distance.FromCost(next)));
            count--;
            (outside[place], least[place], links[place]) = (outside[count], least[count], links[count]);
            least[count] = double.PositiveInfinity;
            columns.Set(place, points[outside[place]]);
        }

        return [.. joins.OrderBy(join => join.Height)];
    }
}
