using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

internal sealed class NeighborsCommand() : SearchCommand<NeighborsOptions, NeighborsResult>(
    "neighbors",
    "Find the rows nearest to each query.",
    "dmine neighbors photos --queries new.npy -k 10 --recall 0.95 --out found.csv")
{
    protected override IEnumerable<string> Aliases => ["neighbours"];

    protected override void Summarize(Invocation run, NeighborsResult result, Summary summary) => SummarizeSearch(result, summary.Line(
        $"Found the {result.K:N0} nearest of {Display.Count(result.SearchedRows, "row")} "
        + $"for {result.QueryCount:N0} {(result.QueryCount == 1 ? "query" : "queries")}."));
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
