using System.Text.Json.Serialization;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Models;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>The part of a model's JSON that says how rows become points.</summary>
internal abstract record FeaturesDocument
{
    // Leaves room for a sum of such values.
    private const double MaxValue = 1e300;

    [JsonPropertyName("features")]
    [JsonRequired]
    [JsonPropertyOrder(-1)]
    public Field[] Features { get; init; } = [];

    [JsonPropertyName("feature_means")]
    [JsonRequired]
    [JsonPropertyOrder(-1)]
    public double[] FeatureMeans { get; init; } = [];

    /// <summary>Present if the features were standardised.</summary>
    [JsonPropertyName("feature_deviations")]
    [JsonPropertyOrder(-1)]
    public double[]? FeatureDeviations { get; init; }

    [JsonPropertyName("feature_weights")]
    [JsonPropertyOrder(-1)]
    public double[]? FeatureWeights { get; init; }

    [JsonPropertyName("missing")]
    [JsonPropertyOrder(-1)]
    public MissingValues Missing { get; init; }

    [JsonPropertyName("metric")]
    [JsonPropertyOrder(-1)]
    public Metric Metric { get; init; }

    /// <summary>Of two rows with no feature in common, if the points themselves have gaps.</summary>
    [JsonPropertyName("unrelated_distance")]
    [JsonPropertyOrder(-1)]
    public double? UnrelatedDistance { get; init; }

    /// <summary>Present unless every feature holds numbers. They take the features in turn.</summary>
    [JsonPropertyName("encoders")]
    public EncoderDocument[]? Encoders { get; init; }

    public FeaturesDocument With(FeatureSpace space, MissingValues missing, double[] means) => this with
    {
        Features = space.Fields,
        Encoders = space.Encoders is null ? null : Array.ConvertAll(space.Encoders, encoder => encoder.ToDocument()),
        FeatureMeans = means,
        FeatureDeviations = space.Scales,
        FeatureWeights = space.Distance.ColumnWeights,
        Missing = missing,
        Metric = space.IsGeodesic ? Metric.Haversine : space.Distance.Metric,
        UnrelatedDistance = space.Distance.HasGaps ? space.Distance.Unrelated : null,
    };

    protected static bool IsUsable(double value) => Math.Abs(value) <= Moments.Largest;

    protected static bool ArePositive(double[]? values, long length) =>
        values?.Length == length && values.All(value => value is > 0 and < MaxValue);

    protected FeatureSpace ToSpace()
    {
        FeatureEncoder[]? encoders = Encoders?.Select(encoder => encoder?.ToEncoder()).OfType<FeatureEncoder>().ToArray();
        ModelJson.Require(
            Features.Length > 0 && Features.All(field => field is { Name: not null, Dimension: >= 0 })
            && (encoders is null ? Features.All(FeatureChoice.CanBeFeature) : encoders.Sum(encoder =>
                (long)encoder.Inputs) == Features.Length),
            "'features' must list columns of numbers, or one for each that 'encoders' reads");
        long dimension = encoders?.Sum(encoder => (long)encoder.Width) ?? Features.Sum(field => (long)FeatureSpace.Width(field));
        ModelJson.Require(
            dimension == FeatureMeans.Length && FeatureMeans.All(IsUsable), "'feature_means' must have a number for each feature");
        ModelJson.Require(
            new[] { FeatureDeviations, FeatureWeights }.All(values => values is null || ArePositive(values, dimension)),
            "'feature_deviations' and 'feature_weights' must have a positive number for each feature");
        bool isGeodesic = Metric == Metric.Haversine;
        ModelJson.Require(!isGeodesic || encoders is [PlaceEncoder], "the metric 'haversine' needs the encoder of a place");
        return new FeatureSpace(Features)
        {
            Encoders = encoders,
            IsGeodesic = isGeodesic,
            Offsets = FeatureDeviations is null ? null : FeatureMeans,
            Scales = FeatureDeviations,
            Distance =
                new Distance(isGeodesic ? Metric.Euclidean : Metric, FeatureWeights, UnrelatedDistance is not null, UnrelatedDistance ?? 0),
        };
    }
}
