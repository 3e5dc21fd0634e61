using DistributedMining.Core;
using DistributedMining.Core.Streams;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Streams;

/// <summary>A stream's means and its clusters' shares by row, with its changes marked.</summary>
internal static class HistoryFigures
{
    private const int MaxRules = 100;

    public static void AddTo(ReportSection section, Stretch[] history, StreamSnapshot now, string[] features)
    {
        if (history.Length < 2)
        {
            return;
        }

        var rows = new Axis(history[0].End - history[0].Rows, history[^1].End, "row", Scale.Whole);
        int shown = history[^1].Sums.Length, clusters = history.Max(stretch => stretch.Weights.Length);
        var shares = new Plot(rows, Axis.Over([0, .. history.SelectMany(stretch => stretch.Weights)], "share", Scale.Percent));
        for (int cluster = 0; cluster < clusters; cluster++)
        {
            shares.Line(Shares(history, cluster), Colors.Of(cluster)).Key($"cluster {Display.Whole(cluster)}", Colors.Of(cluster));
        }

        string changes = now.Changes.Count == 0 ? ""
            : $" Dashed lines are changes.{Captions.LeftOut(MaxRules, now.ChangeCount, "changes", "last")}";
        section
            .Figure(
                "The features' means over time",
                Tables.Panels(Enumerable.Range(0, shown).Select(Means)),
                $"By row. Each step is the mean of a stretch of about {Display.Count(history[^2].Rows, "row")}.{changes}"
                + Captions.LeftOut(shown, features.Length, "features"),
                wide: true)
            .Figure(
                "The clusters' shares over time",
                Marked(shares),
                $"As the model had them then. A refit may number the clusters anew.{changes}"
                + Captions.LeftOut(clusters, now.Weights.Count, "clusters"),
                wide: true);

        Markup Means(int feature)
        {
            Point[] steps = [.. history.SelectMany(
                stretch => (long[])[stretch.End - stretch.Rows, stretch.End],
                (stretch, row) => new Point(row, stretch.Sums[feature] / stretch.Rows))];
            Axis means = Axis.Over(steps.Select(step => step.Y), "", margin: 0.1) with { TickCount = 3 };
            var plot = new Plot(rows with { Title = "", TickCount = 4 }, means, "small");
            return Tables.Panel(features[feature], "", Marked(plot.Line(steps, Colors.Main, "thin")));
        }

        Markup Marked(Plot plot) =>
            now.Changes.TakeLast(MaxRules).Aggregate(plot, (marked, change) => marked.Rule(change.Row, Colors.Ink)).ToMarkup();
    }

    /// <summary>A share holds from the end of its stretch to the end of the next.</summary>
    private static IEnumerable<Point> Shares(Stretch[] history, int cluster) => history.Zip([.. history[1..], history[^1]]).SelectMany(
        pair => (long[])[pair.First.End, pair.Second.End],
        (pair, row) => new Point(row, cluster < pair.First.Weights.Length ? pair.First.Weights[cluster] : double.NaN));
}
