using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>For each label, the <see cref="GappedSums"/> of its points, and last their weight.</summary>
internal sealed record LabelSums(Dictionary<string, SumArray> Labels) : ISummary<LabelSums>
{
    public LabelSums Merge(LabelSums other)
    {
        foreach ((string label, SumArray sums) in other.Labels)
        {
            Labels[label] = Labels.TryGetValue(label, out SumArray? own) ? own.Merge(sums) : sums;
        }

        LabelMeansPass.RequireFew(Labels.Count);
        return this;
    }
}

/// <summary>Starting centres from a column of labels. Rows whose label is NULL take no part.</summary>
internal sealed record LabelMeansPass(string Column) : IPass<LabelSums>
{
    /// <summary>One centre for each label, in the labels' order: numbers by value, texts by code.</summary>
    public static async Task<Matrix> CentersAsync(PointTable table, string column)
    {
        bool isNumeric = table.Runner.Schema[table.Runner.Schema.Require(column)].IsNumeric;
        double[][] sums = [.. (await table.ReduceAsync(new LabelMeansPass(column))).Labels
            .OrderBy(pair => isNumeric ? double.Parse(pair.Key, CultureInfo.InvariantCulture) : 0)
            .ThenBy(pair => pair.Key, StringComparer.Ordinal)
            .Select(pair => pair.Value.ToArray())];
        if (sums.Length == 0)
        {
            throw MiningException.BadInput($"The column '{column}' labels no row. Give `InitialLabels` a column with values.");
        }

        Matrix centers = Matrix.Of(table.Dimension, sums.Select(_ => table.Profile.Means));
        for (int center = 0; center < centers.Count; center++)
        {
            GappedSums.Means(sums[center], [sums[center][^1]], centers[center]);
            table.Distance.Normalize(centers[center]);
        }

        return centers;
    }

    public static void RequireFew(int labels)
    {
        if (labels > KMeansPlan.MaxClusters)
        {
            throw MiningException.Limit(
                $"There are over {KMeansPlan.MaxClusters} starting labels. Give `InitialLabels` a column of classes.");
        }
    }

    public LabelSums Run(PointShard shard)
    {
        var labels = new RowLabels(shard, Column);
        RequireFew(labels.Names.Count);
        int dimension = shard.Points.Dimension;
        shard.Rows.Reserve(72L * dimension * labels.Names.Count);
        var sums = new Matrix(labels.Names.Count, (2 * dimension) + 1);
        for (int point = 0; point < shard.Points.Count; point++)
        {
            if (labels.Codes[point] is int code and >= 0)
            {
                GappedSums.Add(
                    sums[code], dimension, 0, shard.Points.Read(point), shard.Points.Weight(point), shard.Space.Distance.HasGaps);
                sums[code][^1] += shard.Points.Weight(point);
            }
        }

        return new LabelSums(labels.Names.Index().ToDictionary(label => label.Item, label => new SumArray(sums[label.Index])));
    }
}
