using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>
/// Average and complete linkage in linear memory. The distance of two clusters' means is a lower bound on both, so only a few
/// pairs of clusters are measured point by point. Once the clusters are few enough, a matrix takes over.
/// </summary>
internal sealed class MemberSpace : IClusterSpace
{
    public const int MatrixClusters = 2500;

    // A few large clusters remember their distances, or one that grows a point at a time would be measured anew each time.
    public const int MaxRemembered = 32;
    private const int MinRemembered = 48;
    private readonly Matrix points;
    private readonly double[] weights;
    private readonly Distance distance;
    private readonly bool isComplete;
    private readonly CentroidSpace means;
    private readonly List<int>[] members;
    private readonly List<(int Cluster, double[] Distances)> remembered = [];
    private readonly Func<int, int, double, double> refine;

    private MemberSpace(Matrix points, double[] weights, Distance distance, bool isComplete)
    {
        (this.points, this.weights, this.distance, this.isComplete) = (points, weights, distance, isComplete);
        means = new CentroidSpace(points.Copy(), [.. weights], isWard: false);
        members = [.. Enumerable.Range(0, points.Count).Select(point => new List<int>(1) { point })];
        refine = (a, b, least) => ToBound(Measure(a, b, FromBound(least)));
    }

    public int Leaves => points.Count;

    public static List<Join> Build(
        Matrix points, double[] weights, Distance distance, Linkage linkage, int switchAt, CancellationToken cancellation)
    {
        var space = new MemberSpace(points, weights, distance, linkage == Linkage.Complete);
        List<Join> joins = points.Count > switchAt ? Agglomeration.Run(space, switchAt, cancellation) : [];
        int[] clusters = [.. space.means.Living.ToArray().Order()];
        var rest = new MatrixSpace(space.MeasureAll(clusters, cancellation), Array.ConvertAll(clusters, space.means.Weight), linkage);
        joins.AddRange(Agglomeration.Run(rest, 1, cancellation).Select(join => new Join(clusters[join.A], clusters[join.B], join.Height)));
        return joins;
    }

    public (int Other, double Height) Nearest(int cluster)
    {
        (int other, _) = means.Nearest(cluster);
        if (other < 0)
        {
            return (other, 0);
        }

        double height = Measure(cluster, other, double.PositiveInfinity);
        if (height == 0 || (means.Living.Length == Leaves && distance.Metric == Metric.Euclidean))
        {
            return (other, height);
        }

        (int nearest, double bound) = means.Nearest(cluster, refine, other, ToBound(height));
        return (nearest, nearest == other ? height : FromBound(bound));
    }

    [MethodImpl(Lanes.Hot)]
    public void Join(int kept, int gone)
    {
        (int large, int small) = members[kept].Count >= members[gone].Count ? (kept, gone) : (gone, kept);
        double[]? own = Remembered(large);
        foreach (int other in own is null ? default : means.Living)
        {
            if (other != kept && other != gone && !double.IsNaN(own![other]))
            {
                own[other] = Combine(large, own[other], small, Measure(small, other, double.PositiveInfinity));
            }
        }

        remembered.RemoveAll(entry => entry.Cluster == kept || entry.Cluster == gone);
        foreach ((_, double[] distances) in remembered)
        {
            distances[kept] = Combine(kept, distances[kept], gone, distances[gone]);
        }

        members[large].AddRange(members[small]);
        (members[kept], members[gone]) = (members[large], []);
        means.Join(kept, gone);
        Remember(kept, own);
    }

    /// <summary>What the squared distance of the means can't exceed.</summary>
    private double ToBound(double height) => distance.IsAngular ? 2 * height : height * height;

    private double FromBound(double bound) => distance.IsAngular ? bound / 2 : Math.Sqrt(bound);

    private double Combine(int a, double fromA, int b, double fromB) =>
        isComplete ? Math.Max(fromA, fromB) : ((means.Weight(a) * fromA) + (means.Weight(b) * fromB)) / (means.Weight(a) + means.Weight(b));

    private double[]? Remembered(int cluster) =>
        members[cluster].Count < MinRemembered ? null : remembered.Find(entry => entry.Cluster == cluster).Distances;

    private void Remember(int cluster, double[]? known)
    {
        if (members[cluster].Count < MinRemembered)
        {
            return;
        }

        if (known is null && remembered.Count == MaxRemembered)
        {
            (int Cluster, double[] Distances) smallest = remembered.MinBy(entry => members[entry.Cluster].Count);
            if (members[smallest.Cluster].Count >= members[cluster].Count)
            {
                return;
            }

            remembered.Remove(smallest);
            known = smallest.Distances;
            Array.Fill(known, double.NaN);
        }

        remembered.Add((cluster, known ?? [.. Enumerable.Repeat(double.NaN, Leaves)]));
    }

    /// <summary>The linkage distance, or infinity as soon as it is sure to pass the limit.</summary>
    [MethodImpl(Lanes.Hot)]
    private double Measure(int a, int b, double limit)
    {
        (a, b) = members[a].Count >= members[b].Count ? (a, b) : (b, a);
        double[]? known = Remembered(a);
        if (known is not null && !double.IsNaN(known[b]))
        {
            return known[b];
        }

        double pairs = isComplete ? 1 : means.Weight(a) * means.Weight(b), total = 0;
        double enough = known is null ? limit * pairs : double.PositiveInfinity;
        foreach (int p in members[a])
        {
            foreach (int q in members[b])
            {
                double gap = distance.Between(points[p], points[q]);
                total = isComplete ? double.MaxNative(total, gap) : total + (weights[p] * weights[q] * gap);
            }

            if (total > enough)
            {
                return double.PositiveInfinity;
            }
        }

        known?[b] = total / pairs;
        return total / pairs;
    }

    /// <summary>All the clusters' distances, from one look at every pair of points.</summary>
    [MethodImpl(Lanes.Hot)]
    private PairMatrix MeasureAll(int[] clusters, CancellationToken cancellation)
    {
        int[] order = [.. clusters.SelectMany(cluster => members[cluster])];
        double[] sorted = Array.ConvertAll(order, point => weights[point]);
        var columns = new PointColumns(points.Take(order), distance);
        var matrix = new PairMatrix(clusters.Length);
        double[] gaps = new double[columns.Padded], totals = new double[columns.Padded];
        int stretch = Lanes.RoundUp(Math.Min(1024, 1 + (65536 / points.Dimension)), PointColumns.Tile);
        for (int a = 0, before = 0; a < clusters.Length; before += members[clusters[a++]].Count)
        {
            Array.Clear(totals, 0, before);
            for (int start = 0; start < before; start += stretch)
            {
                cancellation.ThrowIfCancellationRequested();
                int count = Math.Min(stretch, before - start);
                foreach (int point in members[clusters[a]])
                {
                    columns.Measure(points[point], start, start + count, gaps, root: true);
                    if (isComplete)
                    {
                        TensorPrimitives.Max(totals.AsSpan(start, count), gaps.AsSpan(start, count), totals.AsSpan(start, count));
                    }
                    else
                    {
                        VectorMath.AddScaled(totals.AsSpan(start), gaps.AsSpan(start, count), weights[point]);
                    }
                }
            }

            for (int b = 0, start = 0; b < a; start += members[clusters[b++]].Count)
            {
                ReadOnlySpan<double> own = totals.AsSpan(start, members[clusters[b]].Count);
                matrix[a, b] = isComplete
                    ? TensorPrimitives.Max(own)
                    : VectorMath.Dot(own, sorted.AsSpan(start)) / (means.Weight(clusters[a]) * means.Weight(clusters[b]));
            }
        }

        return matrix;
    }
}
