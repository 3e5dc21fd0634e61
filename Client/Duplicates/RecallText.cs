using DistributedMining.Core;

namespace DistributedMining.Client.Duplicates;

/// <summary>The chance of finding a match, in words.</summary>
internal static class RecallText
{
    public static string Promise(double threshold, double recall) =>
        string.Create(CultureInfo.InvariantCulture, $"at the threshold of {threshold} is found with a chance of {Percent(recall)}");

    public static string OfCells(DedupResult result) => result is not { Cells: { } cells, CellsPerVector: { } each }
        ? "Every pair was compared."
        : $"A pair {Promise(result.Threshold, result.RecallAtThreshold)} ({Display.Whole(each)} of {Display.Count(cells, "cell")} for "
            + "each vector), and every match is verified. " + (result.RecallPairs is int pairs and > 0
                ? $"The recall on a sample of {Display.Count(pairs, "true pair")} is {Percent(result.MeasuredRecall!.Value)}."
                : "The vectors sampled had no true pair to measure a recall on.");

    /// <summary>Rounded down, so that only a certainty reads 100%.</summary>
    public static string Percent(double chance) =>
        string.Create(CultureInfo.InvariantCulture, $"{Math.Floor(chance * 10_000) / 100:0.##}%");
}
