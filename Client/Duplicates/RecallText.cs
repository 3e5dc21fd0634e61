namespace DistributedMining.Client.Duplicates;

/// <summary>The chance of finding a match, in words.</summary>
internal static class RecallText
{
    public static string Promise(double threshold, double recall) =>
        string.Create(CultureInfo.InvariantCulture, $"at the threshold of {threshold} is found with a chance of {Percent(recall)}");

    /// <summary>Rounded down, so that only a certainty reads 100%.</summary>
    public static string Percent(double chance) =>
        string.Create(CultureInfo.InvariantCulture, $"{Math.Floor(chance * 10_000) / 100:0.##}%");
}
