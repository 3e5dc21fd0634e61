using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Models;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Neighbors;

internal sealed class KnnRenderer : ReportRenderer<KnnResult>
{
    private const int MaxClasses = 26;

    protected override ReportSection Draw(KnnResult result, Evidence evidence)
    {
        var options = evidence.Options as KnnOptions;
        var section = new ReportSection(
            result.Classes is null ? "Regression by neighbours" : "Classification by neighbours",
            $"{Display.Count(result.QueryCount, "row")} predicted from the {Display.Whole(result.K)} nearest, "
            + $"by {Display.List(result.Features)}.");
        if (result.Accuracy is { } accuracy && result.ScoredRows > 0)
        {
            var share = Bar.OfShare((long)Math.Round(accuracy * result.ScoredRows), result.ScoredRows);
            section.Fact(
                "Accuracy", Display.Percent(accuracy), $"95% interval {Display.Percent(share.Low)} to {Display.Percent(share.High)}");
        }

        section.Fact("RMSE", result.Rmse is { } rmse ? Display.Number(rmse) : null).Fact("Rows scored", Display.Whole(result.ScoredRows))
            .Fact("Neighbours", Display.Whole(result.K));
        if (result is { Confusion: { } confusion, Classes: { } classes })
        {
            Confusion(section, confusion, classes);
        }
        else if (evidence.Output is { } sample && sample.Find("_prediction") is { } predicted)
        {
            Predictions(section, sample, predicted, options?.Target is { } target ? sample.Find(target) : null);
        }

        if (result.Candidates is { } candidates)
        {
            (string title, Scale scale) = result.Classes is null ? ("RMSE", Scale.Number) : ("accuracy", Scale.Percent);
            section.Figure("The choice of k",
                ClusterFigures.Choice(candidates.Select(each => (each.K, each.Accuracy ?? each.Rmse)), result.K, title, scale),
                "The best k is kept. As it is chosen on the scored rows, its score is a little flattering.");
        }

        if (result is { Classes: not null, Confusion: null })
        {
            ModelFigures.Certainty(section, evidence.Output);
        }

        return section.Search(result, options);
    }

    private static void Confusion(ReportSection section, IReadOnlyList<long[]> confusion, IReadOnlyList<object> classes)
    {
        long[] totals = [.. confusion.Select(counts => counts.Sum())];
        int[] shown = [.. Enumerable.Range(0, classes.Count).OrderByDescending(label => totals[label]).Take(MaxClasses).Order()];
        string[] names = [.. shown.Select(label => Display.Value(classes[label]))];
        string leftOut = Captions.LeftOut(shown.Length, classes.Count, "classes", "commonest");
        IEnumerable<BarRow> recalls = shown.Zip(names).Where(label => totals[label.First] > 0).Select(label => new BarRow(
            label.Second,
            $"{Display.Whole(confusion[label.First][label.First])} of {Display.Whole(totals[label.First])}",
            Bar.OfShare(confusion[label.First][label.First], totals[label.First])));
        section
            .Figure("Confusion matrix", Tables.Heat("predicted →\ntrue ↓", names, names, (i, j) => Cell(shown[i], shown[j])),
                $"Blue is right and red is wrong; the deeper, the greater the share of the true class.{leftOut}", wide: shown.Length > 10)
            .Figure("Right, by true class", Bars.Of(recalls, Scale.Percent, upTo: 1), $"With Wilson's 95% intervals.{leftOut}");

        (string, string) Cell(int truth, int predicted) => confusion[truth][predicted] is > 0 and long count
            ? (Display.Whole(count), Colors.Diverging(
                (truth == predicted ? -1 : 1) * Math.Max(0.25, Math.Sqrt((double)count / totals[truth]))))
            : ("", Colors.Diverging(0));
    }

    private static void Predictions(ReportSection section, RowSample sample, SampledColumn predicted, SampledColumn? truth)
    {
        string origin = Captions.DrawnFrom(sample.Count, sample.Total);
        Point[] pairs = [.. (truth?.Numbers ?? []).Zip(predicted.Numbers, (x, y) => new Point(x, y)).Where(pair => pair.IsFinite)];
        if (pairs.Length == 0)
        {
            section.Figure("The predictions", Distribution.Panel(new Series(predicted, Colors.Main)), origin);
            return;
        }

        Axis axis = Axis.Over(pairs.SelectMany(pair => (double[])[pair.X, pair.Y]), $"true {truth!.Field.Name}");
        Plot plot = new Plot(axis, axis with { Title = "predicted" })
            .Dots(pairs, Colors.Main).Line([new(axis.Low, axis.Low), new(axis.High, axis.High)], Colors.Ink, "dashed");
        var errors = new SampledColumn(new Field("", ColumnType.Double), [.. pairs.Select(pair => pair.Y - pair.X)], []);
        (Plot? histogram, string remark) = Distribution.Histogram([new Series(errors, Colors.Main)], "predicted less true");
        section.Figure("Predicted against true", plot.ToMarkup(), $"A perfect prediction lies on the dashed line. {origin}")
            .Figure("Errors", histogram?.ToMarkup(), $"{origin} {remark}");
    }
}
