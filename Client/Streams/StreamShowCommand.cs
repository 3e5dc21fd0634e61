using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

internal sealed class StreamShowCommand() : StreamCommand(
    "show", "Show a stream's clusters, mean and changes.", "dmine stream show sensors --estimate \"load > 0.9\"")
{
    private const int EstimatesShown = 20;

    private readonly Option<string?> estimate = Flags.Text("--estimate", "EXPR", "Estimate this SQL expression's mean, not the features'.");

    protected override IEnumerable<Symbol> Symbols => [Name, estimate];

    protected override bool HasReport => true;

    public override async Task RunAsync(Invocation run)
    {
        StreamHandle stream = await OpenAsync(run);
        StreamSnapshot shown = await stream.ShowAsync(run.Get(estimate), run.Cancellation);
        var summary = new Summary().Line($"The stream '{stream.Name}' has {StreamText.Status(shown.RowCount, shown.Phase)}.");
        if (shown.Estimate is { } mean)
        {
            SummaryTable clusters = StreamText.Clusters(shown.Coordinates ?? shown.Features, shown.Weights, shown.Means);
            var estimates = new SummaryTable(
                ["of", "mean", "standard_error", "plain_mean", "plain_standard_error"],
                mean.Names.Select((name, j) =>
                    new object?[] { name, mean.Mean[j], mean.StandardError[j], mean.PlainMean[j], mean.PlainStandardError[j] }));
            summary.Table(clusters.Headings, clusters.Rows)
                .Line($"The {(mean.Stratified ? "stratified" : "plain")} estimate from the last {Display.Count(mean.WindowRows, "row")}"
                    + (mean.Names.Count > EstimatesShown ? $" (the first {EstimatesShown} features; --format json has all):" : ":"))
                .Table(estimates.Headings, estimates.Rows.Take(EstimatesShown));
            if (shown.ChangeCount == 0)
            {
                summary.Line("No change has been found.");
            }
            else
            {
                StreamText.AddChanges(summary, shown.Changes, shown.ChangeCount);
            }

            summary.Csv = run.Get(estimate) is null
                ? StreamText.Clusters(shown.Coordinates ?? shown.Features, shown.Weights, shown.Means, int.MaxValue)
                : estimates;
        }

        if (shown.OutlierCount > 0)
        {
            summary.Line($"The clusters did not learn from {Display.Count(shown.OutlierCount, "row")} that lay far from all of them.");
        }

        if (shown.Phase is not (StreamPhase.Empty or StreamPhase.Warmup) && shown.Weights.Count < stream.Options.K)
        {
            run.Warn([$"The warm-up gave only {shown.Weights.Count} of the {stream.Options.K} clusters. A refit looks for all again."]);
        }

        run.Report.Add(stream, run.Get(estimate));
        run.Print(new Answer(shown, summary) { Run = new RunInfo(null!, stream.Options.Seed, 0, 0, 0) });
    }
}
