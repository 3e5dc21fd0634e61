using System.CommandLine;
using System.Globalization;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

internal sealed class NeighborsCommand() : SearchCommand<NeighborsOptions, NeighborsResult>(
    "neighbors",
    "Find the rows nearest to each query.",
    "dmine neighbors photos --queries new.npy -k 10 --recall 0.95 --out found.csv")
{
    private readonly Option<string?> to = Flags.Text("--to", "X,Y,...", "One query, in place of --queries.");

    protected override IEnumerable<string> Aliases => ["neighbours"];

    protected override Option[] FlagsByHand => [to];

    /// <summary>One query of a stored dataset needs no job, unless it asks for more than a search gives.</summary>
    public override async Task RunAsync(Invocation run)
    {
        var given = (NeighborsOptions)WithCommonFlags(run, Given(run));
        var plain = new NeighborsOptions { K = given.K, Recall = given.Recall, Metric = given.Metric, Id = given.Id };
        if (VectorOf(run) is not { } vector || IsKept(run) || run.Get(CommonFlags.Detach) || given.Output!.RowNumbers
            || given with { Where = null, TimeZone = null, Output = null } != plain
            || await run.FindDatasetAsync(run.Get(Source)) is not { Name: { } name })
        {
            await base.RunAsync(run);
            return;
        }

        var options = new VectorSearchOptions
        {
            K = given.K,
            Recall = given.Recall,
            Metric = given.Metric,
            Id = given.Id,
            Where = given.Where,
            TimeZone = given.TimeZone,
            Select = given.Output.Select,
        };
        VectorSearchResult result = await (await run.ClientAsync()).SearchAsync(name, [vector], options, run.Cancellation);
        Summary summary = new Summary().Line(result.Method == SearchMethod.Exact
            ? $"Found the {result.Rows.Count:N0} nearest."
            : $"Found {Display.Count(result.Rows.Count, "row")} by the index, at a recall of {result.MeasuredRecall:0.000}.");
        run.Warn(result.Warnings);
        run.Print(new Answer(result, summary) { Rows = TableRows.Of(result) });
    }

    protected override async Task<NeighborsOptions> OptionsAsync(Invocation run) =>
        VectorOf(run) is { } vector ? Given(run) with { Queries = await run.HoldAsync(new Query(vector)) } : Given(run);

    protected override void Summarize(Invocation run, NeighborsResult result, Summary summary) => SummarizeSearch(result, summary.Line(
        $"Found the {result.K:N0} nearest of {Display.Count(result.SearchedRows, "row")} "
        + $"for {result.QueryCount:N0} {(result.QueryCount == 1 ? "query" : "queries")}."));

    private double[]? VectorOf(Invocation run)
    {
        UsageRules.Check((run.Has(to) && Given(run).Queries is not null, "Give either --to or --queries."));
        return run.Get(to)?.Trim().TrimStart('[').TrimEnd(']').Split(',').Select(text =>
            double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
                ? value
                : throw MiningException.Usage($"--to takes numbers with commas between, but has '{Display.Cut(text, 40)}'.")).ToArray();
    }

    private sealed record Query(double[] Vector);
}

internal sealed class IndexCommand() : SearchCommand<IndexOptions, IndexResult>(
    "index",
    "Build and tune a dataset's index for approximate searches.",
    "dmine index photos --recall 0.95")
{
    protected override RowsAre Rows => RowsAre.Absent;

    protected override void Summarize(Invocation run, IndexResult result, Summary summary) => SummarizeSearch(result, summary.Line(
        $"Indexed {Display.Count(result.SearchedRows, "row")} in {Core.Sizes.Format(result.IndexBytes)}, tuned for -k {result.K}."));
}
