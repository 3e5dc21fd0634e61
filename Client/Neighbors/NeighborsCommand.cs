using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Neighbors;

internal sealed class NeighborsCommand() : SearchCommand<NeighborsResult>(
    "neighbors",
    "Find the rows nearest to each query.",
    "dmine neighbors photos --queries new.npy -k 10 --recall 0.95 --out found.csv",
    "The rows to find neighbours for. Default: the source's own.")
{
    private readonly Option<int?> k = Flags.Number<int>("-k", "Neighbours for each query. Default: 10.");

    protected override IEnumerable<string> Aliases => ["neighbours"];

    protected override IEnumerable<Symbol> FirstFlags => [k];

    protected override SearchOptions<NeighborsResult> Read(Invocation run) =>
        run.Get(k) is { } count ? new NeighborsOptions { K = count } : new NeighborsOptions();

    protected override void Summarize(Invocation run, NeighborsResult result, Summary summary) => SummarizeSearch(result, summary.Line(
        $"Found the {result.K:N0} nearest of {Cells.Count(result.SearchedRows, "row")} "
        + $"for {result.QueryCount:N0} {(result.QueryCount == 1 ? "query" : "queries")}."));
}

internal sealed class IndexCommand() : SearchCommand<IndexResult>(
    "index",
    "Build and tune a dataset's index for approximate searches.",
    "dmine index photos --recall 0.95",
    "Tune on these, if they are unlike the dataset's rows.")
{
    private readonly Option<int?> k = Flags.Number<int>("-k", "The neighbours to tune for. Default: 10.");

    protected override RowsAre Rows => RowsAre.Absent;

    protected override IEnumerable<Symbol> FirstFlags => [k];

    protected override SearchOptions<IndexResult> Read(Invocation run) =>
        run.Get(k) is { } count ? new IndexOptions { K = count } : new IndexOptions();

    protected override void Summarize(Invocation run, IndexResult result, Summary summary) => SummarizeSearch(result, summary.Line(
        $"Indexed {Cells.Count(result.SearchedRows, "row")} in {Core.Sizes.Format(result.IndexBytes)}, tuned for -k {result.K}."));
}
