using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>
/// HDBSCAN's hierarchy of the clusters that have enough points (Campello, Moulavi and Sander, 2013), built upwards from a spanning tree.
/// Edges of equal weight act at once, so neither the order of the rows nor the choice of tree matters.
/// </summary>
internal sealed class CondensedTree
{
    private const int None = -1;

    private readonly int minSize;
    private readonly DenseUnionFind sets;
    private readonly List<Cluster> clusters = [];

    // By root: the set's cluster, if it is large enough. The points of smaller sets lie in rings.
    private readonly int[] clusterOfRoot, nextInRing;

    // By point: the smallest cluster that has it, and the distance at which it joined that.
    private readonly int[] owners;
    private readonly double[] exits;

    private CondensedTree(int count, int minSize)
    {
        (this.minSize, sets, nextInRing, exits) = (minSize, new DenseUnionFind(count), [.. Enumerable.Range(0, count)], new double[count]);
        Array.Fill(clusterOfRoot = new int[count], None);
        Array.Fill(owners = new int[count], None);
    }

    /// <summary>Chooses clusters by excess of mass. As in scikit-learn, all the points together are no cluster.</summary>
    /// <param name="edges">They connect all the points, and may be more than a tree needs. They are sorted in place.</param>
    /// <param name="count">How many points.</param>
    /// <param name="minSize">The least points in a cluster; at least 2.</param>
    [MethodImpl(Lanes.Hot)]
    public static DensityClusters Select(WeightedEdge[] edges, int count, int minSize)
    {
        Array.Sort(Array.ConvertAll(edges, edge => edge.Weight), edges);
        (var tree, List<Member> members) = (new CondensedTree(count, minSize), []);
        for (int start = 0, end; start < edges.Length; start = end)
        {
            for (end = start + 1; end < edges.Length && edges[end].Weight == edges[start].Weight;)
            {
                end++;
            }

            tree.Merge(edges.AsSpan(start..end), members);
        }

        return tree.Choose();
    }

    [MethodImpl(Lanes.Hot)]
    private void Merge(ReadOnlySpan<WeightedEdge> equal, List<Member> members)
    {
        members.Clear();
        foreach (WeightedEdge edge in equal)
        {
            (int a, int b) = (sets.Find(edge.From), sets.Find(edge.To));
            members.AddRange(a == b ? [] : [new Member(0, a), new Member(0, b)]);
        }

        foreach (WeightedEdge edge in equal)
        {
            sets.Union(edge.From, edge.To);
        }

        Span<Member> all = CollectionsMarshal.AsSpan(members);
        foreach (ref Member member in all)
        {
            member = member with { Whole = sets.Find(member.Root) };
        }

        all.Sort();
        int count = 0;
        foreach (Member member in all)
        {
            count += count == 0 || all[count - 1] != member ? 1 : 0;
            all[count - 1] = member;
        }

        for (int start = 0, end = 1; start < count; end++)
        {
            if (end == count || all[end].Whole != all[start].Whole)
            {
                Join(all[start..end], equal[0].Weight);
                start = end;
            }
        }
    }

    /// <summary>Makes one set of some that a distance connects.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Join(ReadOnlySpan<Member> parts, double distance)
    {
        (int whole, int large, int cluster) = (parts[0].Whole, 0, None);
        if (sets.SizeOf(whole) < minSize)
        {
            foreach (Member part in parts)
            {
                (nextInRing[whole], nextInRing[part.Root]) = (nextInRing[part.Root], nextInRing[whole]);
            }

            return;
        }

        foreach (Member part in parts)
        {
            (large, cluster) = clusterOfRoot[part.Root] == None ? (large, cluster) : (large + 1, clusterOfRoot[part.Root]);
        }

        if (large != 1)
        {
            cluster = clusters.Count;
            clusters.Add(new Cluster { Peak = distance });
        }

        (Cluster own, int before) = (clusters[cluster], clusters[cluster].Size);
        own.Size = sets.SizeOf(whole);
        own.Mass += (own.Size - before) / distance;
        foreach (Member part in parts)
        {
            if (clusterOfRoot[part.Root] == None)
            {
                for (int point = part.Root; owners[point] == None; point = nextInRing[point])
                {
                    (owners[point], exits[point]) = (cluster, distance);
                }
            }
            else if (large > 1)
            {
                Cluster child = clusters[clusterOfRoot[part.Root]];
                (child.Parent, child.Birth) = (cluster, distance);
            }
        }

        clusterOfRoot[whole] = cluster;
    }

    [MethodImpl(Lanes.Hot)]
    private DensityClusters Choose()
    {
        // Children come before their parents. Their stabilities are added in an order that the edges' has no part in.
        (bool[] isKept, var below) = (new bool[clusters.Count], new List<double>?[clusters.Count]);
        foreach ((int number, Cluster cluster) in clusters.Index().Where(each => each.Item.Parent != None))
        {
            (double own, double ofChildren) = (cluster.Mass - (cluster.Size / cluster.Birth), below[number]?.Order().Sum() ?? 0);
            isKept[number] = !(ofChildren > own);
            (below[cluster.Parent] ??= []).Add(Math.Max(own, ofChildren));
        }

        int[] chosen = new int[clusters.Count];
        for (int number = chosen.Length - 1; number >= 0; number--)
        {
            int above = clusters[number].Parent == None ? None : chosen[clusters[number].Parent];
            chosen[number] = above == None && isKept[number] ? number : above;
        }

        int[] labels = Array.ConvertAll(owners, owner => owner == None ? None : chosen[owner]);
        Cluster[] kept = Array.ConvertAll(DensityClusters.Renumber(labels, clusters.Count), number => clusters[number]);
        return new DensityClusters(labels, Array.ConvertAll(kept, each => each.Birth), exits, Array.ConvertAll(kept, each => each.Peak));
    }

    /// <summary>The root of a set before some merges, and after them.</summary>
    private readonly record struct Member(int Whole, int Root) : IComparable<Member>
    {
        public int CompareTo(Member other) => Whole != other.Whole ? Whole.CompareTo(other.Whole) : Root.CompareTo(other.Root);
    }

    private sealed class Cluster
    {
        public int Parent { get; set; } = None;

        public int Size { get; set; }

        /// <summary>The sum over its points of the inverse distance at which they leave it.</summary>
        public double Mass { get; set; }

        /// <summary>The distance at which it splits from its parent.</summary>
        public double Birth { get; set; }

        /// <summary>The distance at which it splits or ends itself.</summary>
        public double Peak { get; init; }
    }
}
