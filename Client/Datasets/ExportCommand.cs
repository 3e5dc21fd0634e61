using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Datasets;

internal sealed class ExportCommand() : JobCommand<ExportResult>(
    Section.Data, "export", "Print or write a source's rows.", "dmine export flights --where \"delay > 60\" --out late.parquet")
{
    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override Task<JobOptions<ExportResult>> OptionsAsync(Invocation run) =>
        Task.FromResult<JobOptions<ExportResult>>(new ExportOptions());

    protected override void Summarize(Invocation run, ExportResult result, Summary summary) =>
        summary.Line($"{Cells.Count(result.RowCount, "row")}.");
}
