using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Sampling;

internal sealed class SplitCommand() : JobCommand<SplitResult>(
    Section.Queries, "split", "Deal every row to a _part at random.",
    "dmine split flights --parts train=0.8,test=0.2 --by carrier --as dealt")
{
    private readonly Option<SplitPart[]?> parts =
        Flags.Parsed("--parts", "NAME=SHARE,...", "The parts and their shares.", "pairs such as train=0.8,test=20%", ParseParts);
    private readonly Option<string[]?> by = Flags.Columns("--by", "Keep the shares within each group of these columns.");
    private readonly Option<string?> key = Flags.Text("--key", "COL", "Keep the rows with one value of this column together.");

    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override IEnumerable<Symbol> OwnFlags => [parts, by, key];

    protected override Task<JobOptions<SplitResult>> OptionsAsync(Invocation run) =>
        Task.FromResult<JobOptions<SplitResult>>(
            new SplitOptions { Parts = run.Get(parts) ?? [], By = run.Get(by) ?? [], Key = run.Get(key) });

    protected override void Summarize(Invocation run, SplitResult result, Summary summary) =>
        summary.Table(["part", "rows"], result.Parts.Select(part => new object?[] { part.Name, part.RowCount }));

    private static SplitPart[]? ParseParts(string text)
    {
        SplitPart?[] parsed =
            [.. text.Split(',').Select(pair => pair.Split('=', StringSplitOptions.TrimEntries) is [string name, string share]
                && Flags.ParseShare(share) is double value ? new SplitPart(name, value) : null)];
        return parsed.Contains(null) ? null : [.. parsed.OfType<SplitPart>()];
    }
}
