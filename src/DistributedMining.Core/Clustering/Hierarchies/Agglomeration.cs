using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Hierarchies;

/// <summary>The joining of two clusters, each named by any of its leaves.</summary>
internal readonly record struct Join(int A, int B, double Height);

/// <summary>Clusters that can find their nearest and be joined. Each is named by one of its leaves.</summary>
internal interface IClusterSpace
{
    int Leaves { get; }

    /// <summary>The nearest other cluster, or -1. Before the first join, it may look only at those on one side.</summary>
    (int Other, double Height) Nearest(int cluster);

    /// <summary>The union takes the first one's name.</summary>
    void Join(int kept, int gone);
}

/// <summary>Always joins the closest pair, for any linkage (the generic algorithm of Müllner, 2011).</summary>
internal static class Agglomeration
{
    /// <summary>
    /// Each cluster queues the nearest that it last saw. Of any two clusters, the one that looked later saw the other, so the
    /// least entry is the closest pair, unless its partner has changed since.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public static List<Join> Run(IClusterSpace space, int until, CancellationToken cancellation)
    {
        int[] versions = new int[space.Leaves];
        var queue = new PriorityQueue<Entry, Entry>(space.Leaves);
        List<Join> joins = [];
        for (int leaf = 0; leaf < space.Leaves; leaf++)
        {
            Look(leaf);
        }

        while (joins.Count < space.Leaves - until && queue.TryDequeue(out Entry entry, out _))
        {
            if (versions[entry.Cluster] != entry.Version)
            {
                continue;
            }

            if (versions[entry.Other] == entry.OtherVersion)
            {
                space.Join(entry.Cluster, entry.Other);
                joins.Add(new Join(entry.Cluster, entry.Other, entry.Height));
                versions[entry.Cluster]++;
                versions[entry.Other]++;
            }

            Look(entry.Cluster);
        }

        return joins;

        void Look(int cluster)
        {
            cancellation.ThrowIfCancellationRequested();
            if (space.Nearest(cluster) is (int other and >= 0, double height))
            {
                var entry = new Entry(height, cluster, versions[cluster], other, versions[other]);
                queue.Enqueue(entry, entry);
            }
        }
    }

    private readonly record struct Entry(double Height, int Cluster, int Version, int Other, int OtherVersion) : IComparable<Entry>
    {
        public int CompareTo(Entry other) => Height != other.Height ? Height.CompareTo(other.Height) : Cluster.CompareTo(other.Cluster);
    }
}
