using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

internal sealed class OutliersCommand() : JobCommand<OutliersOptions, OutliersResult>(
    HelpSection.Neighbors, "outliers", "Find the oddest rows, and say what makes them odd.", "dmine outliers trips.csv --standardize -n 20")
{
    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override void Summarize(Invocation run, OutliersResult result, Summary summary)
    {
        summary.Line($"{Display.Count(result.Outliers, "outlier")} among {Display.Count(result.RowCount, "row")}, with scores from "
            + $"{Display.Value(result.Threshold)}.");

        // Lines, as a table would cut the reasons short.
        foreach (Outlier outlier in result.Oddest)
        {
            summary.Line(
                $"  {Given(run).Id ?? "row"} {TerminalText.Format(outlier.Id)}, score {Display.Number(outlier.Score)}: {outlier.Reason}");
        }

        if (result.Outliers > result.Oddest.Count)
        {
            summary.Line($"And {result.Outliers - result.Oddest.Count:N0} more: --out writes every row with its score.");
        }

        summary.Csv = new SummaryTable(["id", "score", "reason"], result.Oddest.Select(each => new[] { each.Id, each.Score, each.Reason }));
    }
}
