using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Duplicates;

internal sealed class RepeatsCommand() : JobCommand<RepeatsOptions, RepeatsResult>(
    HelpSection.Duplicates, "repeats", "Cut repeated paragraphs, lines or spans out of documents.",
    "dmine repeats crawl.jsonl --unit line --min-documents 10 --out trimmed.jsonl")
{
    protected override RowsAre Rows => RowsAre.OnRequest;

    protected override void Summarize(Invocation run, RepeatsResult result, Summary summary)
    {
        summary.Csv = new SummaryTable(
            ["documents", "changed", "emptied", "removed_characters"],
            [[result.Documents, result.Changed, result.Emptied, result.RemovedCharacters]]);
        summary.Line($"Cut {Display.Count(result.RemovedCharacters, "character")} from {result.Changed:N0} of "
            + $"{Display.Count(result.Documents, "document")}." + (result.Emptied > 0 ? $" Emptied, and kept: {result.Emptied:N0}." : ""));
        if (result.MostRepeated.Count > 0)
        {
            summary.Table(
                ["documents", "first in", "text"],
                result.MostRepeated.Select(repeat => new[] { repeat.Documents, repeat.First, repeat.Text }));
        }

        if (!IsKept(run))
        {
            summary.Line("Nothing was written. --out FILE gives every row, with what is left of its text.");
        }
    }
}
