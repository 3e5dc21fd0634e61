using System.CommandLine;
using DistributedMining.Client.Commands;

namespace DistributedMining.Client.Clustering;

/// <summary>Flags that several ways of clustering have.</summary>
internal static class ClusterFlags
{
    public static readonly Option<string?> Save = Flags.Text("--save", "MODEL", "Keep the model under this name, for `predict`.");
    public static readonly Option<int?> Count = Flags.Number<int>("-k", "The number of clusters.");
    public static readonly Option<int?> Restarts = Flags.Number<int>("--restarts", "Keep the best of this many runs.");
    public static readonly Option<bool> Probabilities =
        Flags.Switch("--probabilities", "Add every cluster's probability: _p0, _p1 and so on.");
    public static readonly Option<Metric?> Metric = Flags.Choice<Metric>("--metric", "The distance. Default: euclidean.");

    public static readonly Option<(int Least, int? Most)?> Counts = Flags.Parsed(
        "-k", "K|A..B", "The number of clusters, or a range to choose from.", "a whole number or a range such as 2..20", ParseCounts);

    public static readonly Option<double[]?> ColumnWeights = Flags.Parsed(
        "--column-weights", "X,X,...", "How much each feature column counts in a distance.", "numbers between commas", ParseNumbers);

    public static Option<int?> MaxIterations(int usual) => Flags.Number<int>("--max-iterations", $"The most rounds. Default: {usual}.");

    public static (int Least, int? Most)? ParseCounts(string text) =>
        text.Split("..").Select(part => int.TryParse(part, CultureInfo.InvariantCulture, out int k) && k > 0 ? k : (int?)null)
            .ToArray() switch
        {
            [int k] => (k, null),
            [int least, int most] => (least, most),
            _ => null,
        };

    private static double[]? ParseNumbers(string text)
    {
        double[] numbers =
            [.. text.Split(',').Select(part => double.TryParse(part, CultureInfo.InvariantCulture, out double x) ? x : double.NaN)];
        return numbers.All(double.IsFinite) ? numbers : null;
    }
}
