using System.ComponentModel;
using DistributedMining.Core;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Web.Requests;
using Microsoft.Net.Http.Headers;

namespace DistributedMining.Web.Replies;

internal enum RowFormat
{
    Json,
    Csv,
    Tsv,
    Jsonl,
    Parquet,
    Arrow,
}

internal sealed record RowParameters
{
    public const int PageRows = 1000;

    [Description("`json` gives the usual answer; any other, a file.")]
    public RowFormat Format { get; init; }

    [Description("The rows to pass over.")]
    public long Offset { get; init; }

    [Description("The most rows to give. The default is 1,000 for a page of stored rows in `json`, and otherwise all.")]
    public long? Limit { get; init; }

    [Description("Whether CSV keeps a text that a spreadsheet would run as a formula. By default it gets a leading apostrophe.")]
    public bool RawText { get; init; }

    [Description("An IANA name. Zoned times are then given in that zone, with its offset. By default they are in UTC, with none.")]
    public string? TimeZone { get; init; }

    public static RowParameters Of(ApiCall call)
    {
        RowParameters asked = call.Query<RowParameters>();
        UsageRules.Check((asked.Offset < 0 || asked.Limit < 0, "'offset' and 'limit' take 0 or more."));
        return asked;
    }

    /// <summary>For rows that can be asked for again.</summary>
    public RowParameters Paged() => Format == RowFormat.Json ? this with { Limit = Limit ?? PageRows } : this;
}

[Description("Some rows of a table.")]
internal sealed record RowPage(
    [property: Description("The rows of the whole table.")] long RowCount,
    [property: Description("The columns.")] IReadOnlyList<Field> Columns,
    [property: Description("The rows that were asked for.")] IReadOnlyList<IReadOnlyList<object?>> Rows);

/// <summary>Rows to send, a page at a time or as a file.</summary>
/// <param name="Rows">The rows.</param>
/// <param name="Count">How many there are.</param>
internal sealed record RowSet(TableRows Rows, long Count)
{
    public static readonly IReadOnlyDictionary<RowFormat, string> FileTypes = new SortedDictionary<RowFormat, string>
    {
        [RowFormat.Csv] = "text/csv; charset=utf-8",
        [RowFormat.Tsv] = "text/tab-separated-values; charset=utf-8",
        [RowFormat.Jsonl] = "application/x-ndjson",
        [RowFormat.Parquet] = "application/vnd.apache.parquet",
        [RowFormat.Arrow] = "application/vnd.apache.arrow.file",
    };

    public static RowSet Of(Dataset rows) => new(TableRows.Of(rows), rows.RowCount);

    /// <param name="call">The request.</param>
    /// <param name="asked">Which rows, and in what form.</param>
    /// <param name="name">The file's name, without an ending.</param>
    /// <param name="reply">What goes with the rows in JSON. A file gets its warnings and notices as headers.</param>
    public Task SendAsync(ApiCall call, RowParameters asked, string name, Reply? reply = null)
    {
        TableRows rows = Rows.Slice(asked.Offset, asked.Limit).InTimeZone(asked.TimeZone);
        if (asked.Format == RowFormat.Json)
        {
            reply ??= new Reply(new { RowCount = Count });
            return (reply with { WriteMore = json => rows.WriteJson(json, call.Cancellation) }).SendAsync(call);
        }

        string ending = RequestJson.WordOf(asked.Format);
        var attachment = new ContentDispositionHeaderValue("attachment");
        attachment.SetHttpFileName($"{name}.{ending}");
        call.Http.Response.Headers.ContentDisposition = attachment.ToString();
        reply?.AddHeaders(call);
        return Reply.StreamAsync(call, FileTypes[asked.Format], body =>
            rows.WriteTo(body, ending, new WriteOptions { RawText = asked.RawText }, call.Cancellation));
    }
}
