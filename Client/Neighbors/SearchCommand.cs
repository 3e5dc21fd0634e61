using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Features;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Neighbors;

/// <summary>A command on nearest neighbours: a source, perhaps queries, and how to search.</summary>
internal abstract class SearchCommand<TResult>(string name, string description, string example, string queriesAre)
    : JobCommand<TResult>(Section.Neighbors, name, description, example)
    where TResult : SearchResult
{
    // Stands in for the queries while the options are checked, before any file is read.
    private static readonly Dataset Unread = new(new Core.Tables.StoredTable("", new Core.Tables.Schema([]), [], 0));

    private readonly Option<string?> queries = Flags.Text("--queries", "SOURCE", queriesAre);
    private readonly Option<NeighborMetric?> metric = Flags.Choice<NeighborMetric>("--metric", "The distance. Default: euclidean.");
    private readonly Option<double?> recall = Flags.Share("--recall", "Search by an index that finds this share of the true neighbours.");
    private readonly Option<SearchMethod?> method = Flags.Choice<SearchMethod>("--method", "Default: exact, or ivf with --recall.");
    private readonly Option<int?> bits = Flags.Number<int>("--bits", "Hyperplanes in a SimHash table. Default: what the recall needs.");
    private readonly Option<int?> tables = Flags.Number<int>("--tables", "SimHash tables. Default: 16.");

    protected override RowsAre Rows => RowsAre.TheAnswer;

    /// <summary>The flags that come first in the help.</summary>
    protected abstract IEnumerable<Symbol> FirstFlags { get; }

    protected virtual IEnumerable<Symbol> MethodFlags => [method, bits, tables];

    protected sealed override IEnumerable<Symbol> OwnFlags =>
        [queries, .. FirstFlags, metric, recall, .. MethodFlags, .. FeatureFlags.All.Where(flag => flag.Name != "--weight")];

    public sealed override async Task RunAsync(Invocation run)
    {
        (string source, string? asked) = (run.Get(Source), run.Get(queries));
        UsageRules.Check((source == "-" && asked == "-", "Standard input can't be both the source and --queries."));
        var options = (SearchOptions<TResult>)WithCommonFlags(run, FeatureFlags.Apply(run, Read(run) with
        {
            Queries = asked is null ? null : Unread,
            Metric = run.Get(metric) ?? default,
            Method = run.Get(method),
            Recall = run.Get(recall),
            Bits = run.Get(bits),
            Tables = run.Get(tables),
        }));
        (await run.ClientAsync()).Jobs.Check(options, run.Submission);
        Dataset rows = await run.OpenAsync(source);

        // The reading flags are for the queries too, unless they were meant for a source of another format.
        bool isAlike = rows.Name is not null || (Path.GetExtension(source) == Path.GetExtension(asked) && !ReadFlags.AreForOneFile(run));
        await SubmitAsync(
            run, rows, options with { Queries = asked is null ? null : asked == source ? rows : await run.OpenAsync(asked, !isAlike) });
    }

    /// <summary>Says how good an approximate search is.</summary>
    protected static void SummarizeSearch(SearchResult result, Summary summary)
    {
        string? effort = result.Cells is { } cells ? $"{result.Probes:N0} of {Cells.Count(cells, "cell")}"
            : result.Tables is { } count ? $"{Cells.Count(count, "table")} of {Cells.Count(result.Bits ?? 0, "bit")}"
            : null;
        if (effort is not null)
        {
            summary.Line(result.RecallQueries == 0
                ? "Every row is searched, as nothing less was sure to give the recall."
                : $"Recall {result.MeasuredRecall:0.000} (standard error {result.RecallStandardError:0.000}) "
                    + $"on {result.RecallQueries:N0} {(result.RecallQueries == 1 ? "query" : "queries")}, looking in {effort}.");
        }
    }

    /// <summary>Reads the command's own flags.</summary>
    protected abstract SearchOptions<TResult> Read(Invocation run);
}
