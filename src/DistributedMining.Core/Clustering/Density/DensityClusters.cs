using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Density;

/// <summary>The clusters of all points, the largest first; -1 is noise.</summary>
/// <param name="Labels">By point.</param>
/// <param name="Reaches">As <see cref="DensityRule"/> takes them.</param>
/// <param name="Exits">For HDBSCAN, the distance at which each point leaves the hierarchy.</param>
/// <param name="Peaks">For HDBSCAN, the least distance at which a point or a child leaves each cluster itself.</param>
internal sealed record DensityClusters(int[] Labels, double[] Reaches, double[]? Exits = null, double[]? Peaks = null)
{
    /// <summary>DBSCAN's clusters.</summary>
    /// <param name="edges">Those within the radius connect the core points of each cluster.</param>
    /// <param name="anchors">For each point: itself if it is a core point, or else the nearest within the radius, or -1.</param>
    /// <param name="radius">The radius.</param>
    public static DensityClusters Connect(IEnumerable<WeightedEdge> edges, int[] anchors, double radius)
    {
        var sets = new DenseUnionFind(anchors.Length);
        foreach (WeightedEdge edge in edges)
        {
            sets.Union(edge.From, edge.To);
        }

        int[] labels = Array.ConvertAll(anchors, anchor => anchor < 0 ? -1 : sets.Find(anchor));
        return new DensityClusters(labels, Array.ConvertAll(Renumber(labels, labels.Length), _ => radius));
    }

    /// <summary>
    /// The knee of the sorted core distances, where they lie farthest below the line between their ends. The top hundredth is left out,
    /// as a few remote points would otherwise decide it.
    /// </summary>
    public static double GuessRadius(double[] cores)
    {
        double[] sorted = [.. cores];
        Array.Sort(sorted);
        int last = (int)((sorted.Length - 1) * 0.99);
        int knee =
            Enumerable.Range(0, last + 1).MaxBy(at => double.Lerp(sorted[0], sorted[last], (double)at / Math.Max(1, last)) - sorted[at]);

        // Evenly rising distances have no knee, and most points should then be core points.
        return sorted[Math.Max(knee, last * 3 / 4)];
    }

    /// <summary>Renumbers labels in place, by falling size and then by first point, and gives the old label of each new one.</summary>
    [MethodImpl(Lanes.Hot)]
    public static int[] Renumber(int[] labels, int count)
    {
        (int[] sizes, List<int> met) = (new int[count], []);
        foreach (int label in labels)
        {
            if (label >= 0 && sizes[label]++ == 0)
            {
                met.Add(label);
            }
        }

        int[] order = [.. met.OrderByDescending(label => sizes[label])], numbers = new int[count];
        Array.ForEach([.. order.Index()], cluster => numbers[cluster.Item] = cluster.Index);
        foreach (ref int label in labels.AsSpan())
        {
            label = label < 0 ? label : numbers[label];
        }

        return order;
    }
}
