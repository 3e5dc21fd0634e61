using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Neighbors;

internal static class SearchFigures
{
    /// <summary>How good the search is, and what it cost.</summary>
    public static ReportSection Search(this ReportSection section, SearchResult result, JobOptions? options)
    {
        bool isMeasured = result.RecallQueries > 0;
        section.Fact("Rows searched", Display.Whole(result.SearchedRows))
            .Fact("Recall", isMeasured ? Display.Fixed(result.MeasuredRecall, 3) : "Exact", isMeasured
                ? $"standard error {Display.Number(result.RecallStandardError, 2)}, "
                    + $"on {Display.Count(result.RecallQueries, "query", "queries")}"
                : "every row is searched")
            .Fact(
                "SimHash tables",
                result.Tables is { } tables ? Display.Whole(tables) : null,
                $"of {Display.Count(result.Bits ?? 0, "bit")}");
        double? wanted = options switch
        {
            NeighborsOptions search => search.Recall,
            IndexOptions search => search.Recall,
            KnnOptions search => search.Recall,
            DensityOptions search => search.Recall,
            _ => null,
        };
        BarRow?[] rows =
        [
            wanted is null ? null : new("recall asked for", Display.Percent(wanted.Value), new Bar(wanted.Value, Colors.Grey)),
            new("recall measured", Display.Percent(result.MeasuredRecall),
                Bar.OfEstimate(result.MeasuredRecall, result.RecallStandardError, most: 1)),
            result is not { Cells: { } cells, Probes: { } probes } ? null
                : new(
                    "cells looked in",
                    $"{Display.Whole(probes)} of {Display.Whole(cells)}",
                    new Bar((double)probes / cells, Colors.Second)),
        ];
        return section.Figure(
            "Recall and effort",
            isMeasured || result is IndexResult ? Bars.Of(rows.OfType<BarRow>(), Scale.Percent, upTo: 1) : null,
            "Recall is the share of the true neighbours that are found."
                + (isMeasured ? " It is measured against an exact search, with a 95% interval." : ""));
    }
}

internal sealed class NeighborsRenderer : ReportRenderer<NeighborsResult>
{
    private const int MaxSteps = 40;

    protected override ReportSection Draw(NeighborsResult result, Evidence evidence)
    {
        ReportSection section = new ReportSection("Neighbours",
                $"The {Display.Whole(result.K)} nearest rows to each of {Display.Count(result.QueryCount, "query", "queries")}, "
                    + $"by {Display.List(result.Features)}.")
            .Fact("Queries", Display.Whole(result.QueryCount)).Fact("Neighbours each", Display.Whole(result.K));
        if (evidence.Output is { } sample && sample.Find("_rank") is { } ranks && sample.Find("_distance") is { } distances)
        {
            double step = Math.Ceiling((double)result.K / MaxSteps);
            (double Rank, double[] Sorted)[] steps = [.. ranks.Numbers.Zip(distances.Numbers).Where(pair => double.IsFinite(pair.Second))
                .GroupBy(pair => Math.Floor((pair.First - 1) / step)).OrderBy(same => same.Key)
                .Select(same => (same.Average(pair => pair.First), same.Select(pair => pair.Second).Order().ToArray()))];
            ErrorBar[] spreads = [.. steps.Select(
                each => new ErrorBar(each.Rank, each.Sorted[each.Sorted.Length / 10], each.Sorted[each.Sorted.Length * 9 / 10]))];
            Point[] medians = [.. steps.Select(each => new Point(each.Rank, each.Sorted[each.Sorted.Length / 2]))];
            Plot plot = new Plot(
                    Axis.Over(medians.Select(point => point.X), "rank", Scale.Whole),
                    Axis.Over([0, .. spreads.SelectMany(each => (double[])[each.Low, each.High])], "distance"))
                .Band(spreads, Colors.Main).Line(medians, Colors.Main).Dots(medians, Colors.Main, "beads");
            string origin = Captions.DrawnFrom(sample.Count, sample.Total, "pair");
            (Plot? histogram, string remark) = Distribution.Histogram([new Series(distances, Colors.Main)], "distance");
            section.Figure("Distance by rank", steps.Length > 1 ? plot.ToMarkup() : null,
                $"The median, in a band from the 10th to the 90th percentile. {origin}")
                .Figure("All the distances", histogram?.ToMarkup(), $"{origin} {remark}");
        }

        return section.Search(result, evidence.Options);
    }
}

internal sealed class IndexRenderer : ReportRenderer<IndexResult>
{
    protected override ReportSection Draw(IndexResult result, Evidence evidence) =>
        new ReportSection("Index", $"Tuned for {Display.Count(result.K, "neighbour")}, by {Display.List(result.Features)}.")
            .Fact("Method", result.Method == SearchMethod.Ivf ? "IVF" : "SimHash").Fact("Stored size", Sizes.Format(result.IndexBytes))
            .Search(result, evidence.Options);
}

internal sealed class DensityRenderer : ReportRenderer<DensityResult>
{
    private const int Shades = 6;

    protected override ReportSection Draw(DensityResult result, Evidence evidence)
    {
        ReportSection section = new ReportSection(
            "Density", $"At {Display.Count(result.QueryCount, "point")}, by {Display.List(result.Features)}.")
            .Fact("Points", Display.Whole(result.QueryCount))
            .Fact("Neighbour that sets the radius", result.K is { } k ? Display.Whole(k) : null)
            .Fact(
                "Bandwidth",
                result.Bandwidth is { } width ? Display.Number(width) : null,
                $"{Display.Word(result.Kernel ?? default)} kernel");
        if (evidence.Output is { } sample && sample.Find("_density") is { } densities)
        {
            // The logarithm stays in range where the density itself does not.
            double[] powers = evidence.Options is DensityOptions { Log: true }
                ? Array.ConvertAll(sample.Find("_log_density")!.Numbers, log => log / Math.Log(10))
                : Array.ConvertAll(densities.Numbers, Math.Log10);
            Map(section, sample, powers, evidence.Options is DensityOptions { Standardize: true });
            (Plot? plot, string remark) = Distribution.Histogram(
                [new Series(densities with { Numbers = powers }, Colors.Main)], "density", given: Scale.Powers);
            section.Figure("The densities", plot?.ToMarkup(),
                $"On a logarithmic scale, which has no place for 0; outliers lie at the "
                    + $"left. {Captions.DrawnFrom(sample.Count, sample.Total)} {remark}");
        }

        return section.Search(result, evidence.Options);
    }

    private static void Map(ReportSection section, RowSample sample, double[] powers, bool standardize)
    {
        int[] rows = [.. Enumerable.Range(0, sample.Count).Where(row => !double.IsNaN(powers[row])).OrderBy(row => powers[row])];
        if (sample.Points is not { } points || rows.Length == 0)
        {
            return;
        }

        (double Mean, double Deviation)[] moments = [.. Enumerable.Range(0, points.Dimension).Select(j => Cloud.Moments(points, j))];
        var space = new FeatureSpace(sample.Features)
        {
            Offsets = standardize ? [.. moments.Select(each => each.Mean)] : null,
            Scales = standardize ? [.. moments.Select(each => each.Deviation > 0 ? each.Deviation : 1)] : null,
        };
        var cloud = new Cloud(sample, space, rows, needsPlane: true);
        Point[] places = cloud.IsFlat ? [.. rows.Select((row, i) => cloud.Points[i] with { Y = Math.Pow(10, powers[row]) })] : cloud.Points;
        Plot frame = cloud.NewPlot([]), plot = cloud.IsFlat
            ? new Plot(frame.X, Axis.Over([0, .. places.Select(place => place.Y)], "density")) : frame;
        double[] floors = [.. Enumerable.Range(0, Shades).Select(shade => powers[rows[shade * rows.Length / Shades]])];
        foreach (IGrouping<int, int> same in Enumerable.Range(0, rows.Length).GroupBy(
            i => Array.FindLastIndex(floors, floor => floor <= powers[rows[i]])))
        {
            string color = "v" + (char)('0' + same.Key);
            plot.Dots(same.Select(i => places[i]), color, rows.Length <= 400 ? "beads" : "dots")
                .Key($"from {Display.PowerOfTen(floors[same.Key])}", color);
        }

        section.Figure("Where the rows are dense", plot.ToMarkup(),
            "Each colour holds a sixth of the points. "
                + (cloud.IsFlat ? Captions.DrawnFrom(sample.Count, sample.Total) : cloud.Caption(plot)));
    }
}
