using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>A number for every pair, such as a distance.</summary>
internal sealed class PairMatrix(int count)
{
    private readonly double[][] rows = [.. Enumerable.Range(0, count).Select(row => new double[row])];

    public int Count => rows.Length;

    /// <summary>For two different items, in either order.</summary>
    public ref double this[int a, int b] => ref a > b ? ref rows[a][b] : ref rows[b][a];

    public static long BytesFor(long count) => 4 * count * count;

    public static PairMatrix Of(Matrix points, Distance distance, CancellationToken cancellation)
    {
        var matrix = new PairMatrix(points.Count);
        var columns = new PointColumns(points, distance);
        double[] distances = new double[columns.Padded];
        for (int point = 0; point < points.Count; point++)
        {
            cancellation.ThrowIfCancellationRequested();
            columns.Measure(points[point], 0, point, distances, root: true);
            distances.AsSpan(0, point).CopyTo(matrix.Before(point));
        }

        return matrix;
    }

    /// <summary>An item's numbers with the items before it.</summary>
    public double[] Before(int item) => rows[item];

    public void Transform(Func<double, double> change)
    {
        foreach (double[] row in rows)
        {
            foreach (ref double value in row.AsSpan())
            {
                value = change(value);
            }
        }
    }
}

/// <summary>Clusters as a matrix of distances, which Lance and Williams's formulas update in place.</summary>
internal sealed class MatrixSpace(PairMatrix distances, double[] weights, Linkage linkage) : IClusterSpace
{
    private readonly List<int> living = [.. Enumerable.Range(0, distances.Count)];

    public int Leaves => distances.Count;

    [MethodImpl(Lanes.Hot)]
    public (int Other, double Height) Nearest(int cluster)
    {
        (int best, double least) = (-1, double.PositiveInfinity);
        foreach (int other in living)
        {
            if (other == cluster && living.Count == Leaves)
            {
                break;
            }

            if (other != cluster && distances[cluster, other] < least)
            {
                (best, least) = (other, distances[cluster, other]);
            }
        }

        return (best, least);
    }

    [MethodImpl(Lanes.Hot)]
    public void Join(int kept, int gone)
    {
        living.RemoveAt(living.BinarySearch(gone));
        double between = distances[kept, gone], u = weights[kept], v = weights[gone];
        foreach (int other in living)
        {
            if (other != kept)
            {
                double a = distances[kept, other], b = distances[gone, other], w = weights[other];
                distances[kept, other] = linkage switch
                {
                    Linkage.Single => Math.Min(a, b),
                    Linkage.Complete => Math.Max(a, b),
                    Linkage.Average => ((u * a) + (v * b)) / (u + v),
                    Linkage.Ward => Root((((u + w) * a * a) + ((v + w) * b * b) - (w * between * between)) / (u + v + w)),
                    _ => Root(((u * a * a) + (v * b * b) - (u / (u + v) * v * between * between)) / (u + v)),
                };
            }
        }

        weights[kept] = u + v;

        static double Root(double squared) => Math.Sqrt(Math.Max(0, squared));
    }
}
