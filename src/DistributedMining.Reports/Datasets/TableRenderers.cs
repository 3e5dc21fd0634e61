using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Datasets;

internal static class TableFigures
{
    public const int MaxColumns = 200;

    public static ReportSection Distributions(this ReportSection section, RowSample? sample) => sample is null ? section : section.Figure(
        "How the values are spread",
        Tables.Panels(sample.Columns.Select(column => Distribution.Panel(new Series(column, Colors.Main)))),
        Captions.DrawnFrom(sample.Count, sample.Total) + Captions.LeftOut(sample.Columns.Length, sample.ColumnCount, "columns"),
        wide: true);

    public static ReportSection Columns(this ReportSection section, IReadOnlyList<Field> columns) => section.Figure(
        "Columns",
        Tables.Of(["name", "type"], columns.Take(MaxColumns).Select(field => new[] { Display.Value(field.Name), TypeOf(field) })),
        Captions.LeftOut(MaxColumns, columns.Count, "columns"));

    public static ReportSection Synopsis(this ReportSection section, SynopsisDescription? synopsis) => synopsis is null ? section : section
        .Fact("Synopsis", Display.Count(synopsis.SampleRows, "row"), $"and exact totals, in {Sizes.Format(synopsis.Bytes)}")
        .Figure(
            "The synopsis's strata",
            Bars.Of(synopsis.Strata.Take(40).Select(stratum => new BarRow(
                string.Join(" + ", stratum.Columns), Display.Count(stratum.Values, "value") + (stratum.Chosen ? ", chosen" : ""),
                new Bar(stratum.Values)))),
            "Each value of these columns has exact totals, and a fair share of the sample."
            + (synopsis.Measures.Count > 0 ? $" Large and rare values are favoured in {Display.List(synopsis.Measures)}." : "")
            + Captions.LeftOut(40, synopsis.Strata.Count, "strata"));

    public static string TypeOf(Field field) =>
        field.Dimension > 0 ? $"{field.TypeName}({Display.Value(field.Dimension)})" : Display.Value(field.ExactType);
}

internal sealed class DescribeRenderer : ReportRenderer<DescribeResult>
{
    protected override ReportSection Draw(DescribeResult result, Evidence evidence)
    {
        IEnumerable<string[]> rows = result.Columns.Take(TableFigures.MaxColumns).Select(column => new[]
        {
            Display.Value(column.Name),
            TableFigures.TypeOf(new Field("", column.Type, column.Dimension ?? 0)),
            Display.Whole(column.Nulls),
            column.Min is null ? "" : Display.Cut(Display.Value(column.Min), 30),
            column.Max is null ? "" : Display.Cut(Display.Value(column.Max), 30),
            column.Mean is { } mean ? Display.Number(mean, 6) : "",
            column.Distinct is { } distinct ? Display.WithError(distinct, Math.Ceiling(column.DistinctStandardError ?? 0)) : "",
        });
        return new ReportSection(
            "Description", $"{Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Columns", Display.Whole(result.Columns.Count))
            .Fact("Stored size", Sizes.Format(result.Bytes))
            .Figure(
                "Columns",
                Tables.Of(["name", "type", .. ((string[])["NULLs", "least", "greatest", "mean", "distinct"]).Select(Heading.Number)], rows),
                "Over all the rows. Only a count with ± its standard error is an estimate."
                + Captions.LeftOut(TableFigures.MaxColumns, result.Columns.Count, "columns"),
                wide: true)
            .Distributions(evidence.Source).Synopsis(result.Synopsis);
    }
}

internal sealed class SynopsisRenderer : ReportRenderer<SynopsisResult>
{
    protected override ReportSection Draw(SynopsisResult result, Evidence evidence) => new ReportSection(
            "Synopsis", result.Synopsis is null
                ? "The dataset is too small to need one." : "What answers queries without reading the dataset.")
        .Fact("Rows", result.Output is { } rows ? Display.Whole(rows.RowCount) : null).Synopsis(result.Synopsis)
        .Distributions(evidence.Source);
}

internal sealed class CompactRenderer : ReportRenderer<CompactResult>
{
    protected override ReportSection Draw(CompactResult result, Evidence evidence) => new ReportSection(
            $"Compact · {result.Dataset}", $"{Display.Count(result.RowCount, "row")} in {Display.Count(result.Shards, "shard")}.")
        .Fact("Rows", Display.Whole(result.RowCount)).Fact("Shards before", Display.Whole(result.ShardsBefore))
        .Fact("Shards", Display.Whole(result.Shards)).Distributions(evidence.Source);
}

internal sealed class LoadRenderer : ReportRenderer<LoadResult>
{
    protected override ReportSection Draw(LoadResult result, Evidence evidence) => new ReportSection(
            $"Load · {result.Dataset}", $"{Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")}.")
        .Fact("Rows", Display.Whole(result.RowCount)).Fact("Rows read", Display.Whole(result.RowsRead), "by this load")
        .Fact("Columns", Display.Whole(result.Columns.Count)).Fact("Shards", Display.Whole(result.Shards))
        .Distributions(evidence.Output).Columns(result.Columns);
}

internal sealed class ExportRenderer : ReportRenderer<ExportResult>
{
    protected override ReportSection Draw(ExportResult result, Evidence evidence)
    {
        IReadOnlyList<Field> columns = result.Output?.Columns ?? [];
        return new ReportSection("Export", $"{Display.Count(result.RowCount, "row")} and {Display.Count(columns.Count, "column")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Columns", Display.Whole(columns.Count))
            .Distributions(evidence.Output).Columns(columns);
    }
}
