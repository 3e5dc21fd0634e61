namespace DistributedMining.Core.Clustering.Scores;

/// <summary>How many rows each cluster has of each known class.</summary>
internal sealed class Agreement : ISummary<Agreement>
{
    private const int MaxCells = 1_000_000;
    private readonly Dictionary<string, Dictionary<int, long>> classes = [];
    private int cells;

    public void Add(string label, int cluster, long rows)
    {
        if (!classes.TryGetValue(label, out Dictionary<int, long>? clusters))
        {
            clusters = [];
            classes[label] = clusters;
        }

        cells += clusters.TryGetValue(cluster, out long before) ? 0 : 1;
        if (cells > MaxCells)
        {
            throw MiningException.Limit(
                $"Over {MaxCells} pairs of a label and a cluster occur. Give `Label` a column of classes, not of ids.");
        }

        clusters[cluster] = before + rows;
    }

    public Agreement Merge(Agreement other)
    {
        foreach ((string label, int cluster, long rows) in other.Cells())
        {
            Add(label, cluster, rows);
        }

        return this;
    }

    /// <summary>
    /// The adjusted Rand index, and the mutual information over the mean of the two entropies; null with no labelled row.
    /// </summary>
    public (double Ari, double Nmi)? Score()
    {
        (string Label, int Cluster, long Rows)[] all =
            [.. Cells().OrderBy(cell => cell.Label, StringComparer.Ordinal).ThenBy(cell => cell.Cluster)];
        long[] both = [.. all.Select(cell => cell.Rows)];
        long[] byLabel = [.. all.GroupBy(cell => cell.Label).Select(group => group.Sum(cell => cell.Rows))];
        long[] byCluster = [.. all.GroupBy(cell => cell.Cluster).Select(group => group.Sum(cell => cell.Rows))];
        double total = both.Sum();
        if (both.Length == byLabel.Length && both.Length == byCluster.Length)
        {
            return total == 0 ? null : (1, 1);
        }

        double chance = Pairs(byLabel) * Pairs(byCluster) / (total * (total - 1) / 2);
        double entropies = Entropy(byLabel) + Entropy(byCluster);
        return ((Pairs(both) - chance) / (((Pairs(byLabel) + Pairs(byCluster)) / 2) - chance), Math.Max(
            0, 2 - (2 * Entropy(both) / entropies)));

        static double Pairs(long[] counts) => counts.Sum(count => count * (count - 1.0) / 2);

        double Entropy(long[] counts) => -counts.Sum(count => count / total * Math.Log(count / total));
    }

    public IEnumerable<(string Label, int Cluster, long Rows)> Cells() =>
        classes.SelectMany(label => label.Value.Select(cluster => (label.Key, cluster.Key, cluster.Value)));
}
