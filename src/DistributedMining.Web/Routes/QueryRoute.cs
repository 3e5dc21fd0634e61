using System.ComponentModel;
using DistributedMining.Core;
using DistributedMining.Web.Replies;
using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

internal sealed record QueryAnswerParameters
{
    [Description("`json` gives the usual answer; any other, a file with `NAME_low` and `NAME_high` beside each estimate.")]
    public RowFormat Format { get; init; }

    [Description("The most rows to give. The default is all; `row_count` counts them all in any case.")]
    public long? Limit { get; init; }

    [Description("Whether CSV keeps a text that a spreadsheet would run as a formula.")]
    public bool RawText { get; init; }
}

internal sealed record ChartParameters
{
    [Description("Whether a query's JSON answer also has `charts`: a page for each of its first 30 measures.")]
    public bool Charts { get; init; }
}

internal static class QueryRoute
{
    private const int MaxCharts = 30;
    private static readonly JobKind Kind = JobKind.All.Single(kind => kind.Options == typeof(QueryOptions));

    public static Route Route { get; } = new("POST", "/query", "query", "Answer SQL. Hanging up cancels the query.", AnswerAsync)
    {
        Query = [typeof(QueryAnswerParameters), typeof(ChartParameters)],
        Kind = Kind,
        Body = Kind.Options,
        Result = [Kind.Result],
        Runs = true,
        Draws = true,
        OnlyReads = true,
        Files = RowSet.FileTypes.Values,
    };

    public static Reply ReplyOf(ApiCall call, QueryResult result, long shown) => Reply.Of(result) with
    {
        Result = null,
        WriteMore = json => ResultJson.WriteQuery(json, result, shown, call.Cancellation),
        Charts = call.Query<ChartParameters>().Charts ? result.ToCharts().Take(MaxCharts) : null,
    };

    /// <summary>The rows as a file has them.</summary>
    public static RowSet WithBounds(QueryResult result) => new(TableRows.Of(result, withBounds: true), result.RowCount);

    private static async Task AnswerAsync(ApiCall call)
    {
        RowParameters asked = RowParameters.Of(call);
        var options = (QueryOptions)(await Kind.ReadAsync(await call.ReadObjectAsync(), call.Client, call.Cancellation)).Options;
        call.CheckAccess(options);
        UsageRules.Check(
            (options.Explain && asked.Format != RowFormat.Json, "A plan comes as JSON. Leave out 'format'."),
            (options.KeepsUnderAName() && options.Output is null && asked.Format != RowFormat.Json,
                "A statement that writes has no rows to send. Leave out 'format'."));
        var result = (QueryResult)await (await call.Client.Jobs.PrepareAsync(null, options)).RunAsync(null, call.Cancellation);
        // As in the console, rows that were kept elsewhere come along only if they are few.
        long rows = result.IsInMemory || options.Output is null ? result.RowCount : 0;
        if (asked.Format != RowFormat.Json)
        {
            await WithBounds(result).SendAsync(call, asked, "query", Reply.Of(result));
            return;
        }

        await ReplyOf(call, result, Math.Min(rows, asked.Limit ?? rows)).SendAsync(call);
    }
}
