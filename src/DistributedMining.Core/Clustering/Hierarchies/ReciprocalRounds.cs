using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>
/// Ward's tree (1963) by reciprocal nearest neighbours (Murtagh, 1983), in rounds.
/// A join brings no cluster nearer to a third, so two that are each other's nearest will be joined whatever
/// happens first. Each round joins all such pairs, and the clusters that must then look again do so together, which is far faster.
/// </summary>
internal static class ReciprocalRounds
{
    // Chains and heaps of equal points yield few pairs a round, and are left to the closest-pair algorithm.
    private const int MaxLooksPerJoin = 24, MinClusters = 128;

    /// <summary>Takes over the points and their weights, which must be positive.</summary>
    [MethodImpl(Lanes.Hot)]
    public static List<Join> Ward(Matrix points, double[] weights, PartRunner runParts, CancellationToken cancellation)
    {
        var space = new CentroidSpace(points, weights, isWard: true);
        var nearest = new (int Other, double Height)[points.Count];
        bool[] changed = new bool[points.Count];
        List<Join> joins = [];
        for (int[] seekers = space.Living.ToArray(); space.Living.Length > MinClusters;)
        {
            space.NearestOfEach(seekers, nearest, runParts, cancellation);
            int before = joins.Count;
            Array.Clear(changed);
            foreach (int cluster in seekers)
            {
                (int other, double height) = nearest[cluster];
                if (other >= 0 && !changed[cluster] && nearest[other].Other == cluster)
                {
                    (int kept, int gone) = (Math.Min(cluster, other), Math.Max(cluster, other));
                    space.Join(kept, gone);
                    joins.Add(new Join(kept, gone, height));
                    changed[kept] = changed[gone] = true;
                }
            }

            seekers = Array.FindAll(space.Living.ToArray(), cluster => nearest[cluster].Other < 0 || changed[nearest[cluster].Other]);
            int joined = joins.Count - before;
            if (joined * MaxLooksPerJoin <= seekers.Length || joined * 1000L < space.Living.Length)
            {
                break;
            }
        }

        int[] left = [.. space.Living.ToArray().Order()];
        var rest = new CentroidSpace(points.Take(left), Array.ConvertAll(left, space.Weight), isWard: true);
        joins.AddRange(Agglomeration.Run(rest, 1, cancellation).Select(join => join with { A = left[join.A], B = left[join.B] }));
        return ByHeight(joins, points.Count);
    }

    /// <summary>Sorts the joins as the closest-pair algorithm would make them. Rounding can't put one before its own parts.</summary>
    [MethodImpl(Lanes.Hot)]
    private static List<Join> ByHeight(List<Join> joins, int leaves)
    {
        double[] reached = new double[leaves];
        for (int i = 0; i < joins.Count; i++)
        {
            (int a, int b, double height) = joins[i];
            reached[a] = Math.Max(height, Math.Max(reached[a], reached[b]));
            joins[i] = new Join(a, b, reached[a]);
        }

        return [.. joins.OrderBy(join => join.Height)];
    }
}
