using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;
using DistributedMining.Formats.Sampling;

namespace DistributedMining.Client.Sampling;

internal sealed class SampleCommand() : JobCommand<SampleOptions, SampleResult>(
    HelpSection.Queries, "sample", "Draw rows at random, each with its _weight.",
    "dmine sample flights -n 1000 --by carrier --out sample.csv")
{
    protected override RowsAre Rows => RowsAre.TheAnswer;

    public override async Task RunAsync(Invocation run)
    {
        var sample = (SampleOptions)WithCommonFlags(run, Given(run));
        (await run.ClientAsync()).Jobs.Check(sample, run.Submission);
        run.Reservoir = sample.IsPlainReservoir ? new PipeReservoir(sample.Sampler, (int)sample.Rows!.Value) : null;
        Dataset source = await run.OpenAsync(run.Get(Source));
        await SubmitAsync(run, source, sample with { DrawnFrom = run.Reservoir?.SourceRows });
    }

    protected override void Summarize(Invocation run, SampleResult result, Summary summary) =>
        summary.Line($"Drew {Display.Count(result.RowCount, "row")} of {result.SourceRowCount:N0}.");
}
