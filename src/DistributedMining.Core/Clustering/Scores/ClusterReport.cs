using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Scores;

/// <summary>What every method says of its clusters, measured on all the rows.</summary>
internal sealed record ClusterReport(
    long Rows, long[] Sizes, double[] Weights, double Cost, double Radius, (double Ari, double Nmi)? Agreement)
{
    // In standard deviations. A cluster's mean that is nearer to the table's differs by rounding.
    private const double MinContrast = 1e-6;

    private const int MaxContrastCells = 250_000, ContrastsPerCluster = 3;

    public SilhouetteScore? Silhouette { get; init; }

    /// <summary>By cluster; null when clusters times features are too many.</summary>
    public FeatureContrast[][]? Contrasts { get; init; }

    /// <summary>By cluster; null unless some features are categories, times or places.</summary>
    public UsualValue[][]? Profiles { get; init; }

    public static ClusterReport Of(Tally tally, long rows)
    {
        double[] weights = tally.Weights.ToArray();
        return new ClusterReport(rows, tally.Sizes, weights[..^1], weights[^1], tally.Radius, tally.Agreement.Score());
    }

    /// <summary>The weight of each cluster's rows.</summary>
    public static async Task<double[]> WeighAsync(PointTable table, ClusterRule rule) =>
        Of(await table.ReduceAsync(new TallyPass(rule)), table.Count).Weights;

    public static async Task<ClusterReport> MeasureAsync(PointTable table, ClusterRule rule, string? labelColumn)
    {
        table.Runner.Report("describing the clusters", 1);
        int size = Scores.Silhouette.SampleSize(table.Count, table.Dimension, rule.Count);
        var pass = new TallyPass(rule)
        {
            SumsFeatures = (long)rule.Count * table.Dimension <= MaxContrastCells,
            LabelColumn = labelColumn,
            Random = new RowRandom(table.Runner.Seed, "silhouette"),
            SampleRate = PointSample.Rate(table, size),
        };
        Tally tally = await table.ReduceAsync(pass);
        ClusterReport report = Of(tally, table.Count);
        var silhouette = new Silhouette(tally.Sample.Join(), tally.Sample.JoinTags(), table.Distance, table.Count <= size);
        double[][]? means = pass.SumsFeatures ? MeansOf(table, tally.Sums.ToArray(), report.Weights) : null;
        return report with
        {
            Silhouette = size == 0 ? null : (await table.Runner.ComputeAsync(silhouette))[0],
            Radius = table.Space.Reported(report.Radius),
            Contrasts = means is null ? null : Contrast(table, means),
            Profiles = means is null ? null : Profile(table.Space, means),
        };
    }

    private static double[][] MeansOf(PointTable table, double[] sums, double[] weights)
    {
        Matrix means = Matrix.Of(table.Dimension, weights.Select(_ => table.Source.Means));
        GappedSums.Means(sums, weights, means.Values);
        return means.ToRows();
    }

    private static UsualValue[][]? Profile(FeatureSpace space, double[][] means) =>
        Array.FindAll(space.Parts(), part => part.Encoder is not (NumberEncoder or TextEncoder)) is [_, ..] parts
            ? Array.ConvertAll(means, mean => parts
                .Select(part => part.Encoder.Describe(mean[part.Coordinates]) is { } usual ? new UsualValue(part.Name, usual) : null)
                .OfType<UsualValue>().ToArray())
            : null;

    private static FeatureContrast[][] Contrast(PointTable table, double[][] means)
    {
        (string[] names, int[] plain, FeatureProfile all) = (table.Space.Names(), table.Space.PlainCoordinates(), table.Source);
        return [.. means.Select(mean => plain
            .Where(j => all.Variances[j] > 0)
            .Select(j => new FeatureContrast(names[j], mean[j], (mean[j] - all.Means[j]) / Math.Sqrt(all.Variances[j])))
            .Where(contrast => Math.Abs(contrast.Deviations) > MinContrast)
            .OrderByDescending(contrast => Math.Abs(contrast.Deviations))
            .Take(ContrastsPerCluster)
            .ToArray())];
    }
}
