using System.CommandLine;
using DistributedMining.Client.Clustering;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Neighbors;

internal sealed class KnnCommand() : SearchCommand<KnnResult>(
    "knn",
    "Predict a class or a number from the nearest rows.",
    "dmine knn digits.csv --label digit --test-fraction 0.2 -k 1..15",
    "The rows to predict.")
{
    private const int MostPrintedClasses = 20;

    private readonly Option<string?> target = Flags.Text("--target", "COL", "A column of numbers to predict; for classes, use --label.");
    private readonly Option<double?> testFraction = Flags.Share("--test-fraction", "Hold out this share of the rows, and predict them.");
    private readonly Option<(int Least, int? Most)?> k = Flags.Parsed(
        "-k",
        "N|A..B|sqrt",
        "Neighbours that vote, or a range to compare. Default: 5.",
        "a whole number above 0, a range such as 1..20, or sqrt",
        text => text == "sqrt" ? (0, null) : ClusterFlags.ParseCounts(text));

    private readonly Option<Vote?> vote = Flags.Choice<Vote>("--vote", "A neighbour counts 1, 1/d or 1/d². Default: uniform.");
    private readonly Option<bool> condense = Flags.Switch("--condense", "Keep only the rows needed to classify the rest. -k is then 1.");
    private readonly Option<bool> probabilities = Flags.Switch("--probabilities", "Add each class's share: _p0, _p1 and so on.");

    // A test's answer is its score, so a table of all its predictions would only push that off the screen.
    protected override bool PrintsRows(Invocation run) => run.Format != OutputFormat.Table || run.Get(testFraction) is null;

    protected override IEnumerable<Symbol> FirstFlags => [target, testFraction, k, vote, condense, probabilities];

    protected override SearchOptions<KnnResult> Read(Invocation run) => new KnnOptions
    {
        Target = run.Get(target),
        TestFraction = run.Get(testFraction),
        K = run.Get(k) is ( > 0 and int least, _) ? least : null,
        MaxK = run.Get(k)?.Most,
        SquareRootK = run.Get(k)?.Least == 0,
        Vote = run.Get(vote) ?? default,
        Condense = run.Get(condense),
        Probabilities = run.Get(probabilities),
    };

    protected override void Summarize(Invocation run, KnnResult result, Summary summary)
    {
        string condensed = run.Get(condense) ? $", condensed from {result.TrainingRows:N0}" : "";
        SummarizeSearch(result, summary.Line(
            $"Predicted {Cells.Count(result.QueryCount, "row")} from the {result.K:N0} nearest of {result.SearchedRows:N0}{condensed}."));
        if (result.ScoredRows > 0)
        {
            string score = result.Accuracy is { } accuracy ? $"Accuracy {accuracy:0.0000}" : $"RMSE {Cells.Format(result.Rmse)}";
            summary.Line($"{score} on {Cells.Count(result.ScoredRows, "row")}.");
        }

        if (result.Candidates is { } candidates)
        {
            summary.Table(["k", result.Classes is null ? "rmse" : "accuracy"],
                candidates.Select(score => new object?[] { (long)score.K, score.Accuracy ?? score.Rmse }));
        }

        if (result is { Confusion: { Count: <= MostPrintedClasses } confusion, Classes: { } classes })
        {
            summary.Table(
                ["true \\ predicted", .. classes.Select(Cells.Format)],
                classes.Zip(confusion, (label, counts) => (IReadOnlyList<object?>)[label, .. counts.Cast<object>()]));
        }

        if (run.Get(probabilities) && result.Classes is { Count: <= MostPrintedClasses } listed)
        {
            summary.Line($"Shares: {string.Join(", ", listed.Select((label, place) => $"_p{place} is {Cells.Format(label)}"))}.");
        }
    }
}
