using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Datasets;

internal static class TableFigures
{
    public const int MostColumns = 200;

    public static Chapter Distributions(this Chapter chapter, RowSample? sample) => sample is null ? chapter : chapter.Figure(
        "How the values are spread",
        Tables.Panels(sample.Columns.Select(column => Distribution.Panel(new Series(column, Colors.Main)))),
        Captions.DrawnFrom(sample.Count, sample.Total) + Captions.LeftOut(sample.Columns.Length, sample.ColumnCount, "columns"),
        wide: true);

    public static Chapter Columns(this Chapter chapter, IReadOnlyList<Field> columns) => chapter.Figure(
        "Columns",
        Tables.Of(["name", "type"], columns.Take(MostColumns).Select(field => new[] { Display.Value(field.Name), TypeOf(field) })),
        Captions.LeftOut(MostColumns, columns.Count, "columns"));

    public static Chapter Synopsis(this Chapter chapter, SynopsisDescription? synopsis) => synopsis is null ? chapter : chapter
        .Fact("Synopsis", Display.Count(synopsis.SampleRows, "row"), $"and exact totals, in {Sizes.Format(synopsis.Bytes)}")
        .Figure(
            "The synopsis's strata",
            Bars.Of(synopsis.Strata.Take(40).Select(stratum => new BarRow(
                string.Join(" + ", stratum.Columns), Display.Count(stratum.Values, "value") + (stratum.Chosen ? ", chosen" : ""),
                new Bar(stratum.Values)))),
            "Each value of these columns has exact totals, and a fair share of the sample."
            + (synopsis.Measures.Count > 0 ? $" Large and rare values are favoured in {Display.List(synopsis.Measures)}." : "")
            + Captions.LeftOut(40, synopsis.Strata.Count, "strata"));

    public static string TypeOf(Field field) => field.TypeName + (field.Dimension > 0 ? $"({Display.Value(field.Dimension)})" : "");
}

internal sealed class DescribeIllustrator : Illustrator<DescribeResult>
{
    protected override Chapter Draw(DescribeResult result, Evidence evidence)
    {
        IEnumerable<string[]> rows = result.Columns.Take(TableFigures.MostColumns).Select(column => new[]
        {
            Display.Value(column.Name),
            TableFigures.TypeOf(new Field("", column.Type, column.Dimension ?? 0)),
            Display.Whole(column.Nulls),
            column.Min is null ? "" : Display.Cut(Display.Value(column.Min), 30),
            column.Max is null ? "" : Display.Cut(Display.Value(column.Max), 30),
            column.Mean is { } mean ? Display.Number(mean, 6) : "",
            column.Distinct is { } distinct ? Display.WithError(distinct, Math.Ceiling(column.DistinctStandardError ?? 0)) : "",
        });
        return new Chapter("Description", $"{Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Columns", Display.Whole(result.Columns.Count))
            .Fact("Stored size", Sizes.Format(result.Bytes))
            .Figure(
                "Columns",
                Tables.Of(["name", "type", .. ((string[])["NULLs", "least", "greatest", "mean", "distinct"]).Select(Heading.Number)], rows),
                "Over all the rows. Only a count with ± its standard error is an estimate."
                + Captions.LeftOut(TableFigures.MostColumns, result.Columns.Count, "columns"),
                wide: true)
            .Distributions(evidence.Source).Synopsis(result.Synopsis);
    }
}

internal sealed class SynopsisIllustrator : Illustrator<SynopsisResult>
{
    protected override Chapter Draw(SynopsisResult result, Evidence evidence) => new Chapter(
            "Synopsis", result.Synopsis is null
                ? "The dataset is too small to need one." : "What answers queries without reading the dataset.")
        .Fact("Rows", result.Output is { } rows ? Display.Whole(rows.RowCount) : null).Synopsis(result.Synopsis).Distributions(evidence.Source);
}

internal sealed class LoadIllustrator : Illustrator<LoadResult>
{
    protected override Chapter Draw(LoadResult result, Evidence evidence) => new Chapter(
            $"Load · {result.Dataset}", $"{Display.Count(result.RowCount, "row")} and {Display.Count(result.Columns.Count, "column")}.")
        .Fact("Rows", Display.Whole(result.RowCount)).Fact("Rows read", Display.Whole(result.RowsRead), "by this load")
        .Fact("Columns", Display.Whole(result.Columns.Count)).Fact("Shards", Display.Whole(result.Shards))
        .Distributions(evidence.Output).Columns(result.Columns);
}

internal sealed class ExportIllustrator : Illustrator<ExportResult>
{
    protected override Chapter Draw(ExportResult result, Evidence evidence)
    {
        IReadOnlyList<Field> columns = result.Output?.Columns ?? [];
        return new Chapter("Export", $"{Display.Count(result.RowCount, "row")} and {Display.Count(columns.Count, "column")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Columns", Display.Whole(columns.Count))
            .Distributions(evidence.Output).Columns(columns);
    }
}
