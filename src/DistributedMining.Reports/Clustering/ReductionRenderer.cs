using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Models;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

internal sealed class ReductionRenderer : ReportRenderer<ReduceResult>
{
    private const int MaxComponents = 20, MaxLoadedComponents = 6, MaxFeatures = 14;

    /// <summary>The first two coordinates of a sample, coloured by a column of labels if it has one.</summary>
    public static void AddMap(ReportSection section, RowSample? sample, string[] titles, string? label, string remark)
    {
        if (sample?.Find("_x0") is not { Numbers: var across } || sample.Find("_x1") is not { Numbers: var upwards })
        {
            ModelFigures.Histogram(section, sample, "_x0", "The rows", titles[0]);
            return;
        }

        SampledColumn? labels = label is null ? null : sample.Find(label);
        int[] rows = [.. Enumerable.Range(0, sample.Count).Where(row => !double.IsNaN(across[row]))];
        Plot plot = Cloud.MapPlot([.. rows.Select(PlaceOf).DefaultIfEmpty()], titles[0], titles[1]);
        foreach ((int rank, IGrouping<string, int> same) in rows.GroupBy(NameOf).OrderByDescending(own => own.Count()).Index())
        {
            plot.Dots(same.Select(PlaceOf), Colors.OfMany(rank), rows.Length <= 400 ? "beads" : "dots");
            if (labels is not null && rank < Colors.Many)
            {
                plot.Key(same.Key, Colors.OfMany(rank));
            }
        }

        int outside = rows.Count(row => !plot.Holds(PlaceOf(row)));
        section.Figure("The map", plot.ToMarkup(), $"{Captions.DrawnFrom(sample.Count, sample.Total)} {remark}"
            + (outside > 0 ? $" Beyond the frame: {Display.Count(outside, "point")}." : ""));

        Point PlaceOf(int row) => new(across[row], upwards[row]);

        string NameOf(int row) =>
            labels is null ? "" : labels.Texts is [] ? Display.Number(labels.Numbers[row]) : labels.Texts[row] ?? "NULL";
    }

    protected override ReportSection Draw(ReduceResult result, Evidence evidence)
    {
        IReadOnlyList<double>? shares = result.ExplainedVarianceRatio;
        ReportSection section = new ReportSection(
            shares is null ? "UMAP" : "Principal components",
            $"{Display.Count(result.RowCount, "row")} in {Display.Count(result.Dimensions, "dimension")}, by "
            + $"{Display.List(result.Features)}.")
            .Fact("Rows", Display.Whole(result.RowCount))
            .Fact("Variance kept", shares is null ? null : Display.Percent(Math.Min(1, shares.Sum())))
            .Fact(
                "Trustworthiness", result.Trustworthiness is { } trust ? Display.Fixed(trust, 3) : null,
                result.TrustworthinessStandardError is > 0 and double error
                    ? $"standard error {Display.Number(error, 2)}"
                    : "on every row");
        AddMap(
            section, evidence.Source, shares is null ? ["", ""] : [.. shares.Select((share, axis) => Projection.TitleOf(axis, share))],
            (evidence.Options as ReduceOptions)?.Label, shares is null ? Cloud.UmapRemark("The rows") : "Both axes have one scale.");
        return shares is null ? section : Loadings(section, result).Figure(
            "Variance along each component",
            Bars.Of(
                shares.Take(MaxComponents).Select((share, axis) =>
                    new BarRow($"component {Display.Whole(axis + 1)}", Display.Percent(share), new Bar(share, Colors.Main))),
                Scale.Percent),
            $"Over all the rows.{Captions.LeftOut(MaxComponents, shares.Count, "components")}");
    }

    private static ReportSection Loadings(ReportSection section, ReduceResult result)
    {
        (double[][] axes, IReadOnlyList<string> names) = ([.. result.Components!.Take(MaxLoadedComponents)], result.Coordinates!);
        int[] shown =
            [.. Enumerable.Range(0, names.Count).OrderByDescending(j => axes.Max(axis => Math.Abs(axis[j]))).Take(MaxFeatures).Order()];
        return section.Figure(
            "What the components are made of",
            Tables.Heat(
                "component", [.. axes.Select((_, axis) => Display.Whole(axis + 1))], [.. shown.Select(j => names[j])],
                (axis, i) => (Display.Fixed(axes[axis][shown[i]], 2), Colors.Diverging(axes[axis][shown[i]]))),
            $"Each row is a unit vector.{Captions.LeftOut(shown.Length, names.Count, "features", "most telling")}",
            wide: shown.Length > 5);
    }
}
