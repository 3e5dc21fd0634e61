using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Clustering;

internal sealed class KMeansCommand() : ClusterCommand<KMeansOptions, KMeansResult>(
    "kmeans", "Cluster rows around k centres.", "dmine kmeans customers.csv -k 2..12 --standardize --out segments.csv")
{
    private static readonly Dictionary<string, KMeansInit> Starts = new(StringComparer.OrdinalIgnoreCase)
    {
        ["auto"] = KMeansInit.Auto,
        ["kmeans++"] = KMeansInit.KMeansPlusPlus,
        ["k-means++"] = KMeansInit.KMeansPlusPlus,
        ["random"] = KMeansInit.Random,
        ["farthest"] = KMeansInit.Farthest,
        ["ward"] = KMeansInit.Ward,
    };

    private readonly Option<string?> init =
        Flags.Text("--init", "auto|kmeans++|random|farthest|ward|FILE", "The first centres. Default: auto.");

    protected override Option[] FlagsByHand => [ClusterFlags.Counts, init];

    protected override async Task<KMeansOptions> OptionsAsync(Invocation run)
    {
        string start = run.Get(init) ?? "auto";
        return Given(run) with
        {
            K = run.Get(ClusterFlags.Counts)?.Least ?? 0,
            MaxK = run.Get(ClusterFlags.Counts)?.Most,
            Init = Starts.GetValueOrDefault(start),
            InitialTable = Starts.ContainsKey(start) ? null : await OpenStartAsync(run, start),
        };
    }

    protected override void Describe(Invocation run, KMeansResult result, Summary summary)
    {
        if (result.Candidates is { } candidates)
        {
            summary.Table(["k", "sse", "silhouette"], candidates.Select(
                candidate => new object?[] { candidate.K, candidate.Sse, candidate.Silhouette }));
        }

        string measure = Given(run).Metric is Metric.Euclidean or Metric.Haversine ? "squared errors" : "distances";
        summary.Line($"Sum of {measure} {Display.Value(result.Sse)}, {Rounds(result.Iterations, result.Converged)}.");
        AddRestarts(summary, result.Restarts, result.BestFound);
    }

    protected override (string Heading, Func<int, object?> Value)[] Columns(KMeansResult result) =>
        [("center", cluster => result.Centers[cluster])];

    private static async Task<Dataset> OpenStartAsync(Invocation run, string start)
    {
        try
        {
            return await run.OpenAsync(start, plain: true);
        }
        catch (MiningException error) when (error.Code is ErrorCodes.NotFound or ErrorCodes.Usage
            && start.All(c => char.IsLetter(c) || c is '+' or '-' or '|'))
        {
            throw MiningException.Usage(
                $"--init takes auto, kmeans++, random, farthest, ward, or a file or dataset of centres, not '{start}'.");
        }
    }
}
