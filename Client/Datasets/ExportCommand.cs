using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Datasets;

internal sealed class ExportCommand() : JobCommand<ExportOptions, ExportResult>(
    HelpSection.Data, "export", "Print or write a source's rows.", "dmine export flights --where \"delay > 60\" --out late.parquet")
{
    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override void Summarize(Invocation run, ExportResult result, Summary summary) =>
        summary.Line($"{Display.Count(result.RowCount, "row")}.");
}
