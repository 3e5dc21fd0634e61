using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Sampling;

internal sealed class SampleCommand() : JobCommand<SampleOptions, SampleResult>(
    HelpSection.Queries, "sample", "Draw rows at random, each with its _weight.",
    "dmine sample flights -n 1000 --by carrier --out sample.csv")
{
    protected override RowsAre Rows => RowsAre.TheAnswer;

    public override async Task RunAsync(Invocation run)
    {
        var sample = (SampleOptions)WithCommonFlags(run, Given(run));
        await run.CheckAsync(sample);
        run.Sample = sample;
        await SubmitAsync(run, await run.OpenAsync(run.Get(Source)), sample);
    }

    protected override void Summarize(Invocation run, SampleResult result, Summary summary) =>
        summary.Line($"Drew {Display.Count(result.RowCount, "row")} of {result.SourceRowCount:N0}.");
}
