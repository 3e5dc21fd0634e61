using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>
/// A cluster model as JSON. Its points are as the method saw them: standardised, and of unit length under an angular metric.
/// </summary>
internal sealed record ClusterDocument
{
    // Leaves room for a sum of such values, and for weights that were written with three decimals.
    private const double MaxValue = 1e300, WeightSumTolerance = 1e-3;

    [JsonPropertyName("features")]
    public required Field[] Features { get; init; }

    [JsonPropertyName("feature_means")]
    public required double[] FeatureMeans { get; init; }

    /// <summary>Present if the features were standardised.</summary>
    [JsonPropertyName("feature_deviations")]
    public double[]? FeatureDeviations { get; init; }

    [JsonPropertyName("feature_weights")]
    public double[]? FeatureWeights { get; init; }

    [JsonPropertyName("missing")]
    public MissingValues Missing { get; init; }

    [JsonPropertyName("metric")]
    public Metric Metric { get; init; }

    /// <summary>Of two rows with no feature in common, if the points themselves have gaps.</summary>
    [JsonPropertyName("unrelated_distance")]
    public double? UnrelatedDistance { get; init; }

    /// <summary>The centres, a mixture's means, or rows of known cluster; null is a gap.</summary>
    [JsonPropertyName("points")]
    public required double?[][] Points { get; init; }

    [JsonPropertyName("fuzziness")]
    public double? Fuzziness { get; init; }

    /// <summary>Each point's cluster, if that is not its number.</summary>
    [JsonPropertyName("clusters")]
    public int[]? Clusters { get; init; }

    [JsonPropertyName("family")]
    public MixtureFamily? Family { get; init; }

    [JsonPropertyName("weights")]
    public double[]? Weights { get; init; }

    [JsonPropertyName("covariance")]
    public CovarianceForm? Covariance { get; init; }

    /// <summary>Flat: by component, then by row.</summary>
    [JsonPropertyName("covariances")]
    public double[]? Covariances { get; init; }

    public static ClusterDocument Of(ClusterModel model)
    {
        var (center, exemplars, mixture) = (model.Rule as CenterRule, model.Rule as ExemplarRule, model.Rule as Mixture);
        Matrix points = center?.Centers ?? exemplars?.Exemplars.Centers ?? mixture!.Means;
        return new ClusterDocument
        {
            Features = model.Space.Fields,
            FeatureMeans = model.Means,
            FeatureDeviations = model.Space.Scales,
            FeatureWeights = model.Space.Distance.ColumnWeights,
            Missing = model.Missing,
            Metric = model.Space.Distance.Metric,
            UnrelatedDistance = model.Space.Distance.HasGaps ? model.Space.Distance.Unrelated : null,
            Points = [.. points.ToRows().Select(row => Array.ConvertAll(row, value => double.IsNaN(value) ? null : (double?)value))],
            Fuzziness = center?.Fuzziness,
            Clusters = exemplars?.Labels,
            Family = mixture?.Family,
            Weights = mixture?.Weights,
            Covariance = mixture?.Family == MixtureFamily.Gaussian ? mixture.Covariances.Form : null,
            Covariances = mixture?.Family == MixtureFamily.Gaussian ? mixture.Covariances.Values : null,
        };
    }

    private static bool IsUsable(double value) => Math.Abs(value) <= Moments.Largest;

    private static bool ArePositive(double[]? values, long length) =>
        values?.Length == length && values.All(value => value is > 0 and < MaxValue);

    public ClusterModel ToModel(string kind)
    {
        ModelJson.Require(
            Features.Length > 0
                && Features.All(field => field?.Name is not null && FeatureChoice.CanBeFeature(field) && field.Dimension >= 0),
            "'features' must list columns of numbers");
        int dimension = FeatureMeans.Length;
        ModelJson.Require(
            Features.Sum(field => (long)FeatureSpace.Width(field)) == dimension && FeatureMeans.All(IsUsable),
            "'feature_means' must have a number for each feature");
        ModelJson.Require(
            new[] { FeatureDeviations, FeatureWeights }.All(values => values is null || ArePositive(values, dimension)),
            "'feature_deviations' and 'feature_weights' must have a positive number for each feature");
        ModelJson.Require(
            Points.Length > 0
                && Points.All(row => row?.Length == dimension && row.All(x => x is null ? UnrelatedDistance >= 0 : IsUsable(x.Value))),
            "each of 'points' must have a number for each feature");
        ModelJson.Require(Fuzziness is null or > 1, "'fuzziness' must be above 1");

        var distance = new Distance(Metric, FeatureWeights, UnrelatedDistance is not null, UnrelatedDistance ?? 0);
        var points = new Matrix(dimension, [.. Points.SelectMany(row => row).Select(value => value ?? double.NaN)]);
        var space = new FeatureSpace(
            Features)
        { Offsets = FeatureDeviations is null ? null : FeatureMeans, Scales = FeatureDeviations, Distance = distance };
        return new ClusterModel(
            kind, space, Missing, FeatureMeans, kind == ClusterKinds.Mixture ? ToMixture(points) : ToNearest(new(points, distance)));
    }

    private ClusterRule ToNearest(CenterSet points)
    {
        if (Clusters is null)
        {
            return new CenterRule(points, Fuzziness);
        }

        ModelJson.Require(
            Clusters.Length == points.Count && Clusters.All(cluster => cluster >= -1 && cluster < points.Count),
            "'clusters' must have a cluster, or -1, for each point");
        return new ExemplarRule(points, Clusters, Clusters.Max() + 1);
    }

    private Mixture ToMixture(Matrix means)
    {
        ModelJson.Require(UnrelatedDistance is null && Missing != MissingValues.Pairwise, "a mixture can't have gaps");
        ModelJson.Require(
            ArePositive(Weights, means.Count)
                && Math.Abs(Weights!.Sum() - 1) < WeightSumTolerance, "'weights' must have a positive share for each point");
        if (Family == MixtureFamily.Poisson)
        {
            return Mixture.Poisson(Weights!, means);
        }

        int dimension = means.Dimension;
        var covariances = new Covariances(Covariance ?? default, dimension, Covariances ?? []);
        ModelJson.Require(
            covariances.Values.Length == DistributedMining.Covariances.Length(covariances.Form, means.Count, dimension)
                && (covariances.IsDense
                ? covariances.Values.Chunk(dimension * dimension).All(matrix => Cholesky.Factor(matrix, dimension) is not null)
                : ArePositive(Covariances, covariances.Values.Length)),
            "'covariances' must be positive definite, and of the length that 'covariance' implies");
        return new Mixture(MixtureFamily.Gaussian, Weights!, means, covariances);
    }

    private sealed class Reader : IModelReader
    {
        public IReadOnlyList<string> Kinds { get; } =
            [ClusterKinds.KMeans, ClusterKinds.Mixture, ClusterKinds.MeanShift, ClusterKinds.Hierarchy, ClusterKinds.KMedoids,
                ClusterKinds.KCenter];

        public Model Read(string kind, JsonElement document) => document.Deserialize<ClusterDocument>(ModelJson.Options)!.ToModel(kind);
    }
}
