namespace DistributedMining;

/// <summary>A chart of one numeric column of a query's answer.</summary>
/// <param name="Column">The column's name.</param>
/// <param name="Html">A whole page without scripts, to show in a frame.</param>
/// <param name="Height">About how many pixels high the frame must be.</param>
public sealed record QueryChart(string Column, string Html, int Height);
