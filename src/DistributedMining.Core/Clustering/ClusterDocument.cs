using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Clustering.Density;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>
/// A cluster model as JSON. Its points are as the method saw them: standardised, and of unit length under an angular metric.
/// </summary>
internal sealed record ClusterDocument : FeaturesDocument
{
    // Leaves room for weights that were written with three decimals.
    private const double WeightSumTolerance = 1e-3;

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

    /// <summary>These three are those of <see cref="DensityRule"/>.</summary>
    [JsonPropertyName("reaches")]
    public double[]? Reaches { get; init; }

    [JsonPropertyName("cores")]
    public double[]? Cores { get; init; }

    [JsonPropertyName("peaks")]
    public double[]? Peaks { get; init; }

    public static ClusterDocument Of(ClusterModel model)
    {
        var (center, exemplars, mixture) = (model.Rule as CenterRule, model.Rule as ExemplarRule, model.Rule as Mixture);
        var dense = model.Rule as DensityRule;
        Matrix points = center?.Centers ?? (exemplars?.Exemplars ?? dense?.Members)?.Centers ?? mixture!.Means;
        return (ClusterDocument)new ClusterDocument
        {
            Points = [.. points.ToRows().Select(row => Array.ConvertAll(row, value => double.IsNaN(value) ? null : (double?)value))],
            Fuzziness = center?.Fuzziness,
            Clusters = exemplars?.Labels ?? dense?.Labels,
            Family = mixture?.Family,
            Weights = mixture?.Weights,
            Covariance = mixture?.Family == MixtureFamily.Gaussian ? mixture.Covariances.Form : null,
            Covariances = mixture?.Family == MixtureFamily.Gaussian ? mixture.Covariances.Values : null,
            Reaches = dense?.Reaches,
            Peaks = dense?.Peaks,
            Cores = dense?.Cores,
        }.With(model.Space, model.Missing, model.Means);
    }

    public ClusterModel ToModel(string kind)
    {
        (FeatureSpace space, int dimension) = (ToSpace(), FeatureMeans.Length);
        ModelJson.Require(
            Points.Length > 0
                && Points.All(row => row?.Length == dimension && row.All(x => x is null ? UnrelatedDistance >= 0 : IsUsable(x.Value))),
            "each of 'points' must have a number for each feature");
        ModelJson.Require(Fuzziness is null or > 1, "'fuzziness' must be above 1");

        var points = new Matrix(dimension, [.. Points.SelectMany(row => row).Select(value => value ?? double.NaN)]);
        return new ClusterModel(
            kind, space, Missing, FeatureMeans, kind == ClusterKinds.Mixture ? ToMixture(points) : ToNearest(new(points, space.Distance)));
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
        int count = Clusters.Max() + 1;
        ModelJson.Require(
            Reaches is null || (Reaches.Length == count && Peaks?.Length == (Cores is null ? null : count)
                && (Cores is null || Cores.Length == points.Count)
                && Reaches.Concat(Peaks ?? []).Concat(Cores ?? []).All(value => value >= 0)),
            "'reaches' and 'peaks' must have a distance for each cluster, and 'cores' for each point");
        return Reaches is null ? new ExemplarRule(points, Clusters, count) : new DensityRule(points, Clusters, Reaches, Cores, Peaks);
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
                ClusterKinds.KCenter, ClusterKinds.Hdbscan, ClusterKinds.Dbscan];

        public Model Read(string kind, JsonElement document) => document.Deserialize<ClusterDocument>(ModelJson.Options)!.ToModel(kind);
    }
}
