using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Sampling;

internal sealed class SplitCommand() : JobCommand<SplitOptions, SplitResult>(
    HelpSection.Queries, "split", "Deal every row to a _part at random.",
    "dmine split flights --parts train=0.8,test=0.2 --by carrier --as dealt")
{
    private readonly Option<SplitPart[]?> parts =
        Flags.Parsed("--parts", "NAME=SHARE,...", "The parts and their shares.", "pairs such as train=0.8,test=20%", ParseParts);

    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override Option[] FlagsByHand => [parts];

    protected override Task<SplitOptions> OptionsAsync(Invocation run) =>
        Task.FromResult(Given(run) with { Parts = run.Get(parts) ?? [] });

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
