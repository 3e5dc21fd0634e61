using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Models;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>An encoder in a model's JSON. Its kind says which of the other fields it has.</summary>
internal sealed record EncoderDocument
{
    private const int MaxBuckets = 1 << 16;

    /// <summary>A place has the kind of its first column.</summary>
    [JsonPropertyName("kind")]
    public required FeatureKind Kind { get; init; }

    /// <summary>How many of the model's features a place or a text reads.</summary>
    [JsonPropertyName("columns")]
    public int? Columns { get; init; }

    /// <summary>A vector's length, or 0 for a number.</summary>
    [JsonPropertyName("dimension")]
    public int? Dimension { get; init; }

    /// <summary>The listed categories, or the vocabulary.</summary>
    [JsonPropertyName("values")]
    public string[]? Values { get; init; }

    [JsonPropertyName("buckets")]
    public int? Buckets { get; init; }

    [JsonPropertyName("nulls")]
    public NullCategory? Nulls { get; init; }

    [JsonPropertyName("parts")]
    public TimeParts[]? Parts { get; init; }

    [JsonPropertyName("zone")]
    public string? Zone { get; init; }

    [JsonPropertyName("idf")]
    public float[]? Idf { get; init; }

    /// <summary>Flat: by word, then by coordinate.</summary>
    [JsonPropertyName("basis")]
    public float[]? Basis { get; init; }

    public FeatureEncoder ToEncoder()
    {
        ModelJson.Require(
            Values is null || (Values.All(value => value is not null) && Values.Distinct().Count() == Values.Length),
            "an encoder's 'values' must differ");
        ModelJson.Require(Zone is null || Tables.Zone.Find(Zone) is not null, "an encoder's 'zone' is unknown");
        return this switch
        {
            { Kind: FeatureKind.Number, Dimension: >= 0 and int dimension } => new NumberEncoder(dimension),
            { Kind: FeatureKind.Category, Values: { } values, Buckets: >= 0 and <= MaxBuckets and int buckets, Nulls: { } nulls } =>
                new CategoryEncoder(values, buckets, nulls),
            { Kind: FeatureKind.Time, Parts: [_, ..] parts } when !parts.Contains(TimeParts.None) =>
                new TimeEncoder(parts.Aggregate((a, b) => a | b), Zone),
            { Kind: FeatureKind.Latitude, Columns: (1 or 2) and int inputs } => new PlaceEncoder(inputs),
            { Kind: FeatureKind.Text or FeatureKind.Html, Columns: > 0 and int inputs, Idf: [_, ..] idf, Basis: [_, ..] basis }
                when Values?.Length == idf.Length && basis.Length % idf.Length == 0 && idf.All(weight => weight is > 0 and < 100)
                    && basis.All(value => Math.Abs(value) <= 2) =>
                new TextEncoder(inputs, Kind == FeatureKind.Html, TextDictionary.Of(Values), idf, basis),
            _ => throw new JsonException($"an encoder of the kind '{Display.Word(Kind)}' lacks a field, or has one out of range"),
        };
    }
}
