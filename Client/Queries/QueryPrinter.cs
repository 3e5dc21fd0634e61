using System.Text.Json;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Queries;

/// <summary>Shows a query's answer in each format. A large one streams from its dataset.</summary>
/// <param name="result">The answer.</param>
/// <param name="kept">Whether its rows went to a file or a dataset.</param>
/// <param name="cancellation">Stops the reading.</param>
internal sealed class QueryPrinter(QueryResult result, bool kept, CancellationToken cancellation)
{
    private IEnumerable<object?[]> Rows => TableRows.Of(result).ReadExact(cancellation);

    public Answer ToAnswer()
    {
        var summary = new Summary();
        if (result.Plan is { } plan)
        {
            summary.Line(string.Join('\n', plan)).Csv = new SummaryTable(["plan"], plan.Select(line => new object?[] { line }));
            return new Answer(null, summary) { Run = result.Run, WriteJson = WriteJson };
        }

        if (result.Statement is not null)
        {
            summary.Line(Outcome()).Csv = new SummaryTable(["row_count"], [[result.RowCount]]);
            return new Answer(null, summary) { Run = result.Run, Notices = result.Notices, WriteJson = WriteJson };
        }

        if (!kept)
        {
            summary.Table([.. result.Columns.Select(column => column.Name)], Rows.Select((row, number) => row.Select((value, column) =>
                result.Intervals?[number][column] is { } interval && value is not null
                    ? new Figure(Display.Estimate(
                        Convert.ToDouble(result.Rows![number][column], CultureInfo.InvariantCulture), interval.Low, interval.High,
                        value is long))
                    : value).ToArray()));
        }

        return new Answer(null, summary.Line(Footer()))
        {
            Run = result.Run,
            Notices = result.Notices,
            WriteJson = WriteJson,
            Csv = kept ? null : TableRows.Of(result, withBounds: true),
        };
    }

    private string Outcome() => result.Statement is "CREATE TABLE" or "INSERT" or "UPDATE" or "DELETE" or "COPY"
        ? $"{result.Statement} '{result.Target}': {Display.Count(result.RowCount, "row")}."
        : $"{result.Statement} '{result.Target}'.";

    private string Footer()
    {
        string rows = Display.Count(result.RowCount, "row");
        string read = string.Create(CultureInfo.InvariantCulture, $"{result.RowsRead:N0} of {Display.Count(result.SourceRowCount, "row")}");
        read += result.IsPreview ? " so far" : "";
        return result.MeasuredRecall is { } recall
            ? string.Create(CultureInfo.InvariantCulture, $"{rows}, from neighbours with a recall of {recall:0.000}. Read {read}.")
            : !result.Exact ? string.Create(
            CultureInfo.InvariantCulture, $"{rows}, estimated at {100 * result.Confidence:0.####}% confidence. Read {read}.")
            : result is { RowsRead: 0, SourceRowCount: > 0 } ? $"{rows}, exact, from stored totals. Read {read}."
            : $"{rows}, exact. Read {read}.";
    }

    private void WriteJson(Utf8JsonWriter json) =>
        ResultJson.WriteQuery(json, result, kept && !result.IsInMemory ? 0 : result.RowCount, cancellation);
}
