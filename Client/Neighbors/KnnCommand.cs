using System.CommandLine;
using DistributedMining.Client.Clustering;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

internal sealed class KnnCommand() : SearchCommand<KnnOptions, KnnResult>(
    "knn",
    "Predict a class or a number from the nearest rows.",
    "dmine knn digits.csv --label digit --test-fraction 0.2 -k 1..15")
{
    private const int MaxPrintedClasses = 20;

    private readonly Option<(int Least, int? Most)?> k = Flags.Parsed(
        "-k",
        "N|A..B|sqrt",
        "Neighbours that vote, or a range to compare. Default: 5.",
        "a whole number above 0, a range such as 1..20, or sqrt",
        text => text == "sqrt" ? (0, null) : ClusterFlags.ParseCounts(text));

    // A test's answer is its score, so a table of all its predictions would only push that off the screen.
    protected override bool PrintsRows(Invocation run) => run.Format != OutputFormat.Table || Given(run).TestFraction is null;

    protected override Option[] FlagsByHand => [k];

    protected override Task<KnnOptions> OptionsAsync(Invocation run) => Task.FromResult(Given(run) with
    {
        K = run.Get(k) is ( > 0 and int least, _) ? least : null,
        MaxK = run.Get(k)?.Most,
        SquareRootK = run.Get(k)?.Least == 0,
    });

    protected override void Summarize(Invocation run, KnnResult result, Summary summary)
    {
        string condensed = Given(run).Condense ? $", condensed from {result.TrainingRows:N0}" : "";
        SummarizeSearch(result, summary.Line(
            $"Predicted {Display.Count(result.QueryCount, "row")} from the {result.K:N0} nearest of {result.SearchedRows:N0}{condensed}."));
        if (result.ScoredRows > 0)
        {
            string score = result.Accuracy is { } accuracy ? $"Accuracy {accuracy:0.0000}" : $"RMSE {Display.Value(result.Rmse)}";
            summary.Line($"{score} on {Display.Count(result.ScoredRows, "row")}.");
        }

        if (result.Candidates is { } candidates)
        {
            summary.Table(["k", result.Classes is null ? "rmse" : "accuracy"],
                candidates.Select(score => new object?[] { (long)score.K, score.Accuracy ?? score.Rmse }));
        }

        if (result is { Confusion: { Count: <= MaxPrintedClasses } confusion, Classes: { } classes })
        {
            summary.Table(
                ["true \\ predicted", .. classes.Select(TerminalText.Format)],
                classes.Zip(confusion, (label, counts) => (IReadOnlyList<object?>)[label, .. counts.Cast<object>()]));
        }

        if (Given(run).Probabilities && result.Classes is { Count: <= MaxPrintedClasses } listed)
        {
            summary.Line($"Shares: {string.Join(", ", listed.Select((label, place) => $"_p{place} is {TerminalText.Format(label)}"))}.");
        }
    }
}
