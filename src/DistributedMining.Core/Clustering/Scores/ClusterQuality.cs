using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A feature in which a cluster differs from all the rows.</summary>
/// <param name="Feature">The column, or a vector's element such as <c>embedding[3]</c>.</param>
/// <param name="Mean">The cluster's mean, in the source's units.</param>
/// <param name="Deviations">How far that lies above the mean of all rows, in their standard deviations.</param>
[Stored("FeatureContrast")]
public sealed record FeatureContrast(
    [Stored("Feature")] string Feature,
    [Stored("Mean")] double Mean,
    [Stored("Deviations")] double Deviations);

/// <summary>How much nearer rows are to their own cluster than to the next, from -1 to 1.</summary>
/// <param name="Value">The mean over the rows.</param>
/// <param name="StandardError">Of a sample's mean; 0 when every row was used.</param>
/// <param name="Rows">How many rows it was measured on.</param>
internal sealed record SilhouetteScore(double Value, double StandardError, int Rows);

/// <summary>What a cluster's rows mostly have in a column.</summary>
/// <param name="Column">The column, or the two of a place.</param>
/// <param name="Value">In words, such as "cash 80%, card 20%" or "around 08:30".</param>
[Stored("UsualValue")]
public sealed record UsualValue([Stored("Column")] string Column, [Stored("Value")] string Value);
