using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Streams;

/// <summary>Exports the sample, so that it has every output that a dataset has.</summary>
internal sealed class StreamSampleCommand() : JobCommand<ExportOptions, ExportResult>(
    HelpSection.Streams, "sample", "Give a stream's representative sample.", "dmine stream sample sensors --out sample.csv")
{
    private readonly Argument<string> name = new("NAME") { Description = "The stream." };

    public override (string Name, string Description)? Parent => StreamCommand.Group;

    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override IEnumerable<Symbol> Symbols => [name, Where, .. OutputFlags.All];

    public override async Task RunAsync(Invocation run)
    {
        JobOptions options = WithCommonFlags(run, new ExportOptions());
        RowOutput output = options.Output!;
        // The sample's own _row counts from the stream's start, and its columns stay whatever else is selected.
        string[]? selected = output.Select is null ? null : [.. output.Select, "_row", "_cluster", "_weight"];
        options = options with { ForReport = false, Output = output with { RowNumbers = false, Select = selected } };
        MiningClient client = await run.ClientAsync();
        await run.CheckAsync(options);
        StreamHandle stream = await client.OpenStreamAsync(run.Get(name), run.Cancellation);
        await SubmitAsync(run, await stream.SampleAsync(run.Cancellation), options);
    }

    /// <summary>The stream's own report draws its sample.</summary>
    protected override async Task ReportAsync(Invocation run, JobResult result)
    {
        if (run.Report.IsWanted)
        {
            run.Report.Add(await (await run.ClientAsync()).OpenStreamAsync(run.Get(name), run.Cancellation));
        }
    }

    protected override void Summarize(Invocation run, ExportResult result, Summary summary) =>
        summary.Line($"{Display.Count(result.RowCount, "row")}.");
}
