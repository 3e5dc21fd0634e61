using DistributedMining.Core;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Models;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Neighbors;

internal sealed class OutliersRenderer : ReportRenderer<OutliersResult>
{
    protected override ReportSection Draw(OutliersResult result, Evidence evidence)
    {
        string score = result.Method == OutlierMethod.Lof ? "local outlier factor" : $"distance to neighbour {Display.Whole(result.K)}";
        ReportSection section = new ReportSection(
            "Outliers",
            $"The oddest {Display.Whole(result.Outliers)} of {Display.Count(result.RowCount, "row")}, by {Display.List(result.Features)}.")
            .Fact("Outliers", Display.Whole(result.Outliers), Display.Percent((double)result.Outliers / result.RowCount))
            .Fact("Least score", Display.Number(result.Threshold), score)
            .Fact("Recall of the neighbours", result.MeasuredRecall is { } recall ? Display.Fixed(recall, 3) : null)
            .Figure(
                "The oddest rows",
                Tables.Of(
                    [(evidence.Options as OutliersOptions)?.Id ?? "row", Heading.Number("score"), "why"],
                    result.Oddest.Select(each => new[] { Display.Value(each.Id), Display.Number(each.Score), each.Reason })),
                $"The columns named are those in which a row differs most from its "
                + $"neighbours.{Captions.LeftOut(result.Oddest.Count, result.Outliers, "outliers")}",
                wide: true);
        AddMap(section, evidence);
        ModelFigures.Histogram(section, evidence.Source, "_score", "The scores", score);
        return section;
    }

    private static void AddMap(ReportSection section, Evidence evidence)
    {
        double[] marks = evidence.Source?.Find("_outlier")?.Numbers ?? [];
        int[] rows = [.. Enumerable.Range(0, marks.Length).Where(row => !double.IsNaN(marks[row]))];
        if (evidence is { Source: { } sample, Space: { } space } && rows.Length > 0)
        {
            // UMAP would draw an outlier in among its nearest rows.
            var cloud = new Cloud(sample, space, rows, needsPlane: true);
            ILookup<bool, Point> points = rows.Zip(cloud.Points).ToLookup(pair => marks[pair.First] > 0, pair => pair.Second);
            Plot plot = cloud.NewPlot([.. points[true]]).Dots(points[false], Colors.Grey).Dots(points[true], Colors.Alert, "beads");
            section.Figure("Where they lie", plot.Key("outliers", Colors.Alert).ToMarkup(), cloud.Caption(plot));
        }
    }
}
