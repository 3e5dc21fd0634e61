using DistributedMining.Core.Serialization;

namespace DistributedMining.Jobs.Sampling;

/// <summary>How a dataset was drawn as a sample. It is kept among the dataset's properties, for estimates of the population.</summary>
/// <param name="Rows">The rows that were drawn.</param>
/// <param name="IsFixed">Whether the number of draws in each stratum, or of keys, was fixed.</param>
/// <param name="WithReplacement">Whether a row may repeat.</param>
/// <param name="Strata">The columns of the strata.</param>
/// <param name="Key">The column whose values were drawn with all their rows.</param>
/// <param name="IsBySize">Whether the chances differ within a stratum.</param>
[Stored("DrawRecord")]
internal sealed record DrawRecord(
    [Stored("Rows")] long Rows,
    [Stored("IsFixed")] bool IsFixed,
    [Stored("WithReplacement")] bool WithReplacement,
    [Stored("Strata")] string[] Strata,
    [Stored("Key")] string? Key,
    [Stored("IsBySize")] bool IsBySize)
{
    public const string WeightName = "_weight";

    private const string Property = "draw";

    public static DrawRecord? Of(Dataset? dataset) => dataset?.Properties.FirstOrDefault(each => each.Key == Property).Value is { } text
        ? Codec.Decode<DrawRecord>(Convert.FromBase64String(text))
        : null;

    /// <summary>The position of the weights, if a table has them.</summary>
    public static int? WeightColumnOf(Schema schema) =>
        schema.IndexOf(WeightName) is int column and >= 0 && schema[column].IsNumeric ? column : null;

    public KeyValuePair<string, string> ToProperty() => new(Property, Convert.ToBase64String(Codec.EncodeStored(this)));
}
