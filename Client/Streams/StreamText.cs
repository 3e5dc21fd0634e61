using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Streams;

/// <summary>A stream in words and tables.</summary>
internal static class StreamText
{
    public const int ChangesShown = 10;

    public static string Status(long rows, StreamPhase phase) => phase switch
    {
        StreamPhase.Empty => "no rows yet",
        StreamPhase.Warmup => $"{Cells.Count(rows, "row")} and is warming up, so its clusters are provisional",
        StreamPhase.Refitting => $"{Cells.Count(rows, "row")} and is refitting, so its clusters are still those from before the change",
        _ => Cells.Count(rows, "row"),
    };

    public static string Describe(StreamChange change) =>
        $"Change at row {change.Row:N0}, since about row {change.SinceRow:N0}: {change.Sign}.";

    /// <summary>A column for each feature if they are few and plain, or else one for the whole centre.</summary>
    public static SummaryTable Clusters(
        IReadOnlyList<string> features, IReadOnlyList<double> weights, IReadOnlyList<IReadOnlyList<double>> means, int mostColumns = 8)
    {
        bool isSpread = features.Count <= mostColumns && means.All(mean => mean.Count == features.Count);
        return new SummaryTable(
            ["_cluster", "_weight", .. isSpread ? features : ["mean"]],
            weights.Select(
                (weight, c) => (IReadOnlyList<object?>)[c, weight, .. isSpread ? means[c].Cast<object>() : [means[c].ToArray()]]));
    }
}
