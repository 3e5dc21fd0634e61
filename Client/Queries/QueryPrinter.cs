using System.Text.Json;
using DistributedMining.Client.Printing;
using DistributedMining.Core.Tables;
using DistributedMining.Queries;

namespace DistributedMining.Client.Queries;

/// <summary>Shows a query's answer in each format. A large one streams from its dataset.</summary>
/// <param name="result">The answer.</param>
/// <param name="kept">Whether its rows went to a file or a dataset.</param>
/// <param name="cancellation">Stops the reading.</param>
internal sealed class QueryPrinter(QueryResult result, bool kept, CancellationToken cancellation)
{
    private IEnumerable<Batch> Batches => result.Held is { } held ? [held] : kept ? [] : result.Output?.ReadBatches(cancellation) ?? [];

    private IEnumerable<object?[]> Rows => Batches.SelectMany(batch => Enumerable.Range(0, batch.RowCount).Select(batch.GetRow));

    /// <summary>
    /// An estimate with as many digits as its error leaves meaning: <c>1,234 ± 12</c>, or with both ends if they are far from even.
    /// </summary>
    public static string Format(double value, Interval interval, bool isWhole)
    {
        (double below, double above) = (value - interval.Low ?? double.NaN, interval.High - value ?? double.NaN);
        double reach = Math.Max(below, above), scale = reach > 0 ? reach : Math.Abs(value) / 100;
        int decimals = isWhole || !(scale > 0) ? 0 : Math.Max(0, 1 - (int)Math.Floor(Math.Log10(scale)));
        return reach <= 1.5 * Math.Min(below, above) || (reach <= 1 && isWhole)
            ? $"{Number(value)} ± {Number(reach)}"
            : $"{Number(value)} [{Number(interval.Low)}, {Number(interval.High)}]";

        string Number(double? number) => number is not { } known ? "?"
            : decimals > 9 || Math.Abs(known) >= 1e18 ? Cells.Format(known) : known.ToString($"N{decimals}", CultureInfo.InvariantCulture);
    }

    public Answer ToAnswer()
    {
        var summary = new Summary();
        if (result.Plan is { } plan)
        {
            summary.Line(string.Join('\n', plan)).Csv = new SummaryTable(["plan"], plan.Select(line => new object?[] { line }));
            return new Answer(null, summary) { Run = result.Run, WriteJson = WriteJson };
        }

        if (!kept)
        {
            summary.Table([.. result.Columns.Select(column => column.Name)], Rows.Select((row, number) => row.Select((value, column) =>
                result.EstimateAt(number, column).Interval is { } interval && value is not null
                    ? new Figure(Format(Convert.ToDouble(value, CultureInfo.InvariantCulture), interval, value is long))
                    : value).ToArray()));
        }

        return new Answer(null, summary.Line(Footer()))
        {
            Run = result.Run,
            WriteJson = WriteJson,
            Csv = kept ? null : (result.SchemaWithBounds(), Batches.Select(result.WithBounds)),
        };
    }

    private string Footer()
    {
        string rows = Cells.Count(result.RowCount, "row");
        string read = string.Create(CultureInfo.InvariantCulture, $"{result.RowsRead:N0} of {Cells.Count(result.SourceRowCount, "row")}");
        return !result.Exact ? string.Create(
            CultureInfo.InvariantCulture, $"{rows}, estimated at {100 * result.Confidence:0.####}% confidence. Read {read}.")
            : result is { RowsRead: 0, SourceRowCount: > 0 } ? $"{rows}, exact, from stored totals. Read {read}."
            : $"{rows}, exact. Read {read}.";
    }

    private void WriteJson(Utf8JsonWriter json) =>
        QueryJson.Write(json, result, Batches, result.Held?.RowCount ?? (kept ? 0 : result.RowCount));
}
