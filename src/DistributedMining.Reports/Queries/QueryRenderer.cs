using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Tables;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Queries;

internal sealed class QueryRenderer : ReportRenderer<QueryResult>
{
    private const int MaxTableRows = 20, MaxColumns = 30, MaxMeasures = 6, MaxTextLength = 20_000;

    protected override ReportSection Draw(QueryResult result, Evidence evidence)
    {
        var options = evidence.Options as QueryOptions;
        var section = new ReportSection(
            options?.Tables.Count > 0 ? $"Query · {Display.List(TablesOf(options), 3)}" : "Query",
            Display.Cut(options?.Sql.Trim() ?? "", 600));
        if (result.Plan is { } plan)
        {
            return section.Fact("Rows needed", Display.Whole(result.RowsNeeded ?? 0), $"of {Display.Whole(result.SourceRowCount)}")
                .Figure("The plan", Markup.Of($"<pre>{Display.Cut(string.Join('\n', plan), MaxTextLength)}</pre>"),
                    "The query was not run.", wide: true);
        }

        if (result.Statement is { } statement)
        {
            return section.Fact("Statement", statement, result.Target).Fact("Rows written or changed", Display.Whole(result.RowCount));
        }

        if (options?.Time is not null)
        {
            section.Note("This is the best answer within a time, so another run may give another.");
        }

        double widest = result.Held is null ? 0 : WidestError(result);
        section.Fact(
            "Answer", result.Exact ? "Exact" : "Estimated", result.Complete ? "no group is missing" : "a rare group may be missing")
            .Fact("Rows in the answer", Display.Whole(result.RowCount))
            .Fact("Rows read", Display.Whole(result.RowsRead), $"of {Display.Whole(result.SourceRowCount)}"
                + (result is { RowsRead: 0, SourceRowCount: > 0, RowCount: > 0 } ? "; stored totals sufficed" : ""))
            .Fact("Widest error", widest == 0 ? null : widest <= 1 ? $"± {Display.Percent(widest)}" : "over 100%", "of its estimate")
            .Fact("Confidence", result.Exact ? null : Display.Percent(result.Confidence), "for each interval");
        if ((result.Held ?? evidence.Head) is not { RowCount: > 0 } rows)
        {
            return section.Note(result.RowCount == 0 ? "The answer has no rows." : "The answer is too large to show here.");
        }

        EstimateChart[] charts = EstimateChart.AllOf(result);
        foreach (EstimateChart chart in charts.Take(MaxMeasures))
        {
            chart.AddTo(section);
        }

        if (charts.Length > MaxMeasures)
        {
            section.Note($"Only the first {Display.Whole(MaxMeasures)} of {Display.Whole(charts.Length)} numeric columns are drawn.");
        }

        return section.Figure("The answer", Table(result, rows),
            (result.Exact ? "" : $"Brackets hold the {Display.Percent(result.Confidence)} interval; a value without them is exact.")
            + Captions.LeftOut(Math.Min(rows.RowCount, MaxTableRows), result.RowCount, "rows")
            + Captions.LeftOut(MaxColumns, result.Columns.Count, "columns"),
            wide: rows.Schema.Count > 2);
    }

    private static string[] TablesOf(QueryOptions options) =>
        [.. options.Tables.Keys.Select(name => Path.GetFileName(name.Trim('\''))).Order(StringComparer.Ordinal)];

    private static double WidestError(QueryResult result) => result.Estimates.Index()
        .SelectMany(column => (column.Item ?? []).Select((estimate, row) => !estimate.IsEstimated ? 0
            : EstimateChart.Reach(estimate, result.Held!.Columns[column.Index], row)
                / Math.Abs(SampledColumn.ToNumber(result.Held.Columns[column.Index].GetValue(row)))))
        .Where(share => !double.IsNaN(share)).DefaultIfEmpty().Max();

    private static Markup? Table(QueryResult result, Batch rows)
    {
        Field[] fields = [.. (result.Held is null ? rows.Schema.Fields : result.Columns).Take(MaxColumns)];
        return Tables.Of(
            [.. fields.Select(field => new Heading(field.Name, field.IsNumeric))],
            Enumerable.Range(0, Math.Min(rows.RowCount, MaxTableRows)).Select(
                row => fields.Select((_, column) => Cell(row, column)).ToArray()));

        string Cell(int row, int column)
        {
            object? value = rows.Columns[column].GetValue(row);
            if (result.Held is null || result.EstimateAt(row, column) is not { IsEstimated: true } estimate)
            {
                return value is long count && result.Aggregates?.Contains(column) == true ? Display.Whole(count)
                    : value is double ? Display.Cell(rows.Columns[column].GetExactValue(row))
                    : Display.Value(value);
            }

            double reach = EstimateChart.Reach(estimate, rows.Columns[column], row);
            return $"{(value is double or long ? Number(SampledColumn.ToNumber(value)) : Display.Value(value))} "
                + $"[{Bound(estimate.Low)} to {Bound(estimate.High)}]";

            string Number(double number) => value is long ? Display.Fixed(number, 0) : Display.ToPrecision(number, reach);

            string Bound(double end) => double.IsFinite(end) ? Number(end) : "open";
        }
    }
}
