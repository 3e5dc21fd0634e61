namespace DistributedMining.Tests.Clustering;

/// <summary>DBSCAN and HDBSCAN by their definitions, on the whole matrix of distances.</summary>
internal sealed class PlainDensity
{
    private readonly double[][] distances;
    private readonly double[] cores;

    public PlainDensity(double[][] points, int minSamples, Func<double[], double[], double> distance)
    {
        distances = Array.ConvertAll(points, a => Array.ConvertAll(points, b => distance(a, b)));
        cores = Array.ConvertAll(distances, row => row.Order().ElementAt(minSamples - 1));
    }

    private int[] All => [.. Enumerable.Range(0, cores.Length)];

    /// <summary>Labels that are equal if they group the points alike.</summary>
    public static int[] Canonical(IEnumerable<double> labels)
    {
        double[] all = [.. labels];
        return Array.ConvertAll(all, label => label < 0 ? -1 : Array.IndexOf(all, label));
    }

    public (int[] Labels, bool[] IsCore) Dbscan(double radius)
    {
        int[] core = Array.FindAll(All, point => cores[point] <= radius);
        List<int[]> clusters = Components(core, weight => weight <= radius);
        return (
            Canonical(All.Select(point => core.Where(other => distances[point][other] <= radius).OrderBy(other => distances[point][other])
                .Select(nearest => (double)clusters.FindIndex(cluster => cluster.Contains(nearest))).FirstOrDefault(-1))),
            Array.ConvertAll(cores, own => own <= radius));
    }

    public int[] Hdbscan(int minSize)
    {
        List<int[]> chosen = Descend(All, double.PositiveInfinity, minSize).Chosen;
        return Canonical(All.Select(point => (double)chosen.FindIndex(cluster => cluster.Contains(point))));
    }

    private double Weight(int a, int b) => Math.Max(distances[a][b], Math.Max(cores[a], cores[b]));

    /// <summary>Lowers the distance until the cluster splits or ends, and compares its stability with its children's.</summary>
    private (double Stability, List<int[]> Chosen) Descend(int[] cluster, double birth, int minSize)
    {
        double stability = 0;
        List<int[]> large = [cluster];
        double level = birth;
        while (large is [var left])
        {
            level = Bottleneck(left);
            large = Components(left, weight => weight < level).FindAll(part => part.Length >= minSize);
            stability += (left.Length - (large.Count == 1 ? large[0].Length : 0)) * ((1 / level) - (1 / birth));
        }

        (double Stability, List<int[]> Chosen)[] children = [.. large.Select(child => Descend(child, level, minSize))];
        double below = children.Sum(child => child.Stability);
        return double.IsInfinity(birth) || below > stability
            ? (below, [.. children.SelectMany(child => child.Chosen)])
            : (stability, [cluster]);
    }

    /// <summary>The least weight at which the points are connected, by Prim's method.</summary>
    private double Bottleneck(int[] points)
    {
        Dictionary<int, double> outside = points.Skip(1).ToDictionary(point => point, point => Weight(points[0], point));
        double heaviest = 0;
        while (outside.Count > 0)
        {
            (int next, double weight) = outside.MinBy(pair => pair.Value);
            outside.Remove(next);
            heaviest = Math.Max(heaviest, weight);
            outside.Keys.ToList().ForEach(point => outside[point] = Math.Min(outside[point], Weight(next, point)));
        }

        return heaviest;
    }

    private List<int[]> Components(int[] points, Func<double, bool> joins)
    {
        List<int[]> components = [];
        for (List<int> left = [.. points]; left.Count > 0;)
        {
            List<int> reached = [left[0]];
            left.RemoveAt(0);
            for (int at = 0; at < reached.Count; at++)
            {
                int from = reached[at];
                reached.AddRange(left.FindAll(point => joins(Weight(from, point))));
                left.RemoveAll(point => joins(Weight(from, point)));
            }

            components.Add([.. reached]);
        }

        return components;
    }
}
