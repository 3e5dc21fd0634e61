using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

/// <summary>A stream in words and tables.</summary>
internal static class StreamText
{
    private const int ChangesShown = 10;

    public static string Status(long rows, StreamPhase phase) => phase switch
    {
        StreamPhase.Empty => "no rows yet",
        StreamPhase.Warmup => $"{Display.Count(rows, "row")} and is warming up, so its clusters are provisional",
        StreamPhase.Refitting => $"{Display.Count(rows, "row")} and is refitting, so its clusters are still those from before the change",
        _ => Display.Count(rows, "row"),
    };

    public static string Describe(StreamChange change) =>
        $"Change at row {change.Row:N0}{(change.Time is null ? "" : $" ({TerminalText.Format(change.Time)})")}, "
        + $"since about row {change.SinceRow:N0}: {change.Description}.";

    /// <summary>Counts the changes and lists the last few, saying how many those are and where the others can be had.</summary>
    /// <param name="summary">Where the lines go.</param>
    /// <param name="kept">The latest changes, oldest first.</param>
    /// <param name="count">How many there were in all.</param>
    public static void AddChanges(Summary summary, IReadOnlyList<StreamChange> kept, long count)
    {
        string inJson = kept.Count == count ? "all" : $"the last {kept.Count:N0}";
        summary.Line(count <= ChangesShown
            ? $"{Display.Count(count, "change")}, the latest last:"
            : $"{Display.Count(count, "change")}, of which these are the last {ChangesShown} (--format json has {inJson}):");
        foreach (StreamChange change in kept.TakeLast(ChangesShown))
        {
            summary.Line(Describe(change));
        }
    }

    /// <summary>A column for each feature if they are few and plain, or else one for the whole centre.</summary>
    public static SummaryTable Clusters(
        IReadOnlyList<string> features, IReadOnlyList<double> weights, IReadOnlyList<IReadOnlyList<double>> means, int maxColumns = 8)
    {
        bool isSpread = features.Count <= maxColumns && means.All(mean => mean.Count == features.Count);
        return new SummaryTable(
            ["_cluster", "_weight", .. isSpread ? features : ["mean"]],
            weights.Select(
                (weight, c) => (IReadOnlyList<object?>)[c, weight, .. isSpread ? means[c].Cast<object>() : [means[c].ToArray()]]));
    }
}
