using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Formats.Sampling;

namespace DistributedMining.Client.Sampling;

internal sealed class SampleCommand() : JobCommand<SampleResult>(
    Section.Queries, "sample", "Draw rows at random, each with its _weight.", "dmine sample flights -n 1000 --by carrier --out sample.csv")
{
    private readonly Option<long?> rows = Flags.Number<long>("-n", "Exactly this many rows.");
    private readonly Option<double?> fraction = Flags.Share("--fraction", "Each row with this chance.");
    private readonly Option<long?> perGroup = Flags.Number<long>("--per-group", "This many rows from each stratum.");
    private readonly Option<bool> withReplacement = Flags.Switch("--with-replacement", "A row may repeat.");
    private readonly Option<string?> proportionalTo =
        Flags.Text("--proportional-to", "COL", "Chances in proportion to this column, capped at 1.");
    private readonly Option<string[]?> by = Flags.Columns("--by", "Stratify by these columns.");
    private readonly Option<Allocation?> allocation =
        Flags.Choice<Allocation>("--allocation", "How strata share the rows. Default: proportional.");
    private readonly Option<string?> measure = Flags.Text("--measure", "COL", "The column whose spread steers a Neyman allocation.");
    private readonly Option<string?> key = Flags.Text("--key", "COL", "Draw this column's values, each with all its rows.");

    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected override IEnumerable<Symbol> OwnFlags =>
        [rows, fraction, perGroup, withReplacement, proportionalTo, by, allocation, measure, key];

    protected override Task<JobOptions<SampleResult>> OptionsAsync(Invocation run) =>
        Task.FromResult<JobOptions<SampleResult>>(new SampleOptions
        {
            Rows = run.Get(rows),
            Fraction = run.Get(fraction),
            PerGroup = run.Get(perGroup),
            WithReplacement = run.Get(withReplacement),
            ProportionalTo = run.Get(proportionalTo),
            By = run.Get(by) ?? [],
            Allocation = run.Get(allocation) ?? Allocation.Proportional,
            Measure = run.Get(measure),
            Key = run.Get(key),
        });

    public override async Task RunAsync(Invocation run)
    {
        var sample = (SampleOptions)WithCommonFlags(run, await OptionsAsync(run));
        (await run.ClientAsync()).Jobs.Check(sample, run.Submission);
        run.Reservoir = sample.IsPlainReservoir ? new PipeReservoir(sample.Lottery, (int)sample.Rows!.Value) : null;
        Dataset source = await run.OpenAsync(run.Get(Source));
        await SubmitAsync(run, source, sample with { DrawnFrom = run.Reservoir?.SourceRows });
    }

    protected override void Summarize(Invocation run, SampleResult result, Summary summary) =>
        summary.Line($"Drew {Cells.Count(result.RowCount, "row")} of {result.SourceRowCount:N0}.");
}
