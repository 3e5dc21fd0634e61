using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Duplicates;

internal sealed class DecontaminateCommand() : JobCommand<DecontaminateOptions, DecontaminateResult>(
    HelpSection.Duplicates, "decontaminate", "Remove documents that contain an item of a test set.",
    "dmine decontaminate crawl.jsonl --against questions.jsonl --out clean.jsonl --removed why.csv")
{
    private readonly Option<string?> removed = Flags.Text("--removed", "FILE", "Write each match's document, item and share.");

    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override Option[] FlagsByHand => [removed];

    protected override Task<DecontaminateOptions> OptionsAsync(Invocation run) =>
        Task.FromResult(Given(run) with { ListRemoved = run.OutputPath(removed) is not null });

    protected override Task WriteFilesAsync(Invocation run, DecontaminateResult result) => run.WriteAsync(removed, result.RemovedRows);

    protected override void Summarize(Invocation run, DecontaminateResult result, Summary summary)
    {
        summary.Csv = new SummaryTable(
            ["documents", "kept", "removed", "items", "items_found"],
            [[result.Documents, result.Kept, result.Removed, result.Items, result.ItemsFound]]);
        summary.Line($"Kept {result.Kept:N0} of {Display.Count(result.Documents, "document")} and removed {result.Removed:N0}. "
            + $"Found {result.ItemsFound:N0} of {Display.Count(result.Items, "item")}.");
        if (result.MostFound.Count > 0)
        {
            summary.Table(
                ["documents", "item", "begins"], result.MostFound.Select(item => new[] { item.Documents, item.Item, item.Excerpt }));
        }

        if (!IsKept(run) && run.Get(removed) is null)
        {
            summary.Line("Nothing was written. --out FILE gives the kept rows, and --removed FILE the items in each removed one.");
        }
    }
}
