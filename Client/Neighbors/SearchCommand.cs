using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Neighbors;

/// <summary>A command on nearest neighbours: a source, perhaps queries, and how to search.</summary>
internal abstract class SearchCommand<TOptions, TResult>(string name, string description, string example)
    : JobCommand<TOptions, TResult>(HelpSection.Neighbors, name, description, example)
    where TOptions : SearchOptions<TResult>
    where TResult : SearchResult
{
    protected override RowsAre Rows => RowsAre.TheAnswer;

    protected sealed override string[] OmittedOptions => [nameof(NeighborsOptions.Weight)];

    public override Task RunAsync(Invocation run)
    {
        bool readsInputTwice = run.Get(Source) == "-" && OwnFlags.SourceOf(run, nameof(NeighborsOptions.Queries)) == "-";
        UsageRules.Check((readsInputTwice, "Standard input can't be both the source and --queries."));
        return base.RunAsync(run);
    }

    protected sealed override async Task<Dataset> OpenOtherAsync(Invocation run, Dataset source, string other)
    {
        // The reading flags are for the queries too, unless they were meant for a source of another format.
        string written = run.Get(Source);
        bool isAlike = source.Name is not null || (Path.GetExtension(written) == Path.GetExtension(other) && !ReadFlags.AreForOneFile(run));
        return other == written ? source : await run.OpenAsync(other, plain: !isAlike);
    }

    /// <summary>Says how good an approximate search is.</summary>
    protected static void SummarizeSearch(SearchResult result, Summary summary)
    {
        string? effort = result.BeamWidth is { } width ? $"a graph with a beam of {width:N0}"
            : result.Cells is { } cells ? $"{result.Probes:N0} of {Display.Count(cells, "cell")}"
            : result.Tables is { } count ? $"{Display.Count(count, "table")} of {Display.Count(result.Bits ?? 0, "bit")}"
            : null;
        if (effort is not null)
        {
            summary.Line(result.RecallQueries == 0
                ? "Every row is searched, as nothing less was sure to give the recall."
                : $"Recall {result.MeasuredRecall:0.000} (standard error {result.RecallStandardError:0.000}) "
                    + $"on {result.RecallQueries:N0} {(result.RecallQueries == 1 ? "query" : "queries")}, looking in {effort}.");
        }
    }
}
