using System.CommandLine;
using DistributedMining.Client.Commands;

namespace DistributedMining.Client.Clustering;

internal static class ClusterFlags
{
    /// <summary>Stands for the options K and MaxK.</summary>
    public static readonly Option<(int Least, int? Most)?> Counts = Flags.Parsed(
        "-k", "K|A..B", "The number of clusters, or a range to choose from.", "a whole number or a range such as 2..20", ParseCounts);

    public static (int Least, int? Most)? ParseCounts(string text) =>
        text.Split("..").Select(part => int.TryParse(part, CultureInfo.InvariantCulture, out int k) && k > 0 ? k : (int?)null)
            .ToArray() switch
        {
            [int k] => (k, null),
            [int least, int most] => (least, most),
            _ => null,
        };
}
