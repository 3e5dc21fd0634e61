using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;
using DistributedMining.Reports.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Streams;

/// <summary>A stream as it stands, and how it came to. It is no job, so it has no illustrator.</summary>
internal static class StreamChapter
{
    private const int MostChanges = 20, MostRules = 100, MostEstimates = 20, MostClusters = 20, MostPoints = 4000;

    /// <param name="name">The stream's name.</param>
    /// <param name="view">Null before its first row.</param>
    /// <param name="measure">What to estimate in place of the features.</param>
    public static Chapter Of(string name, StreamView? view, Measure? measure)
    {
        string title = $"Stream · {Say.Cut(name, 60)}";
        if (view?.Snapshot(measure) is not { Estimate: { } estimate, Model.Clusters: { } model } now)
        {
            return new Chapter(title, "It has had no rows yet.").Fact("Rows", "0");
        }

        Chapter chapter = new Chapter(title, $"{Say.Count(now.Weights.Count, "cluster")} of {Say.Count(now.RowCount, "row")}, by {Say.List(now.Features)}.")
            .Fact("Rows", Say.Whole(now.RowCount))
            .Fact("Phase", Say.Word(now.Phase), now.Phase switch
            {
                StreamPhase.Warmup => "its clusters are provisional",
                StreamPhase.Refitting => "its clusters are from before the change",
                _ => null,
            })
            .Fact("Changes", Say.Whole(now.ChangeCount)).Fact("Outliers", Say.Whole(now.OutlierCount), "not learnt from");
        RowSample sample = Sample(view.Sample(), model);
        var map = ClusterMap.Of(sample, model);
        History(chapter, view.History, now, model.Space.Names());
        map?.AddTo(chapter, $"The clusters now, with {Say.Count(sample.Count, "row")} of the stream's representative sample.");
        IEnumerable<BarRow> shares = now.Weights.Take(MostClusters).Select((weight, cluster) =>
            new BarRow($"cluster {Say.Whole(cluster)}", Say.Percent(weight), new Bar(weight, map?.ColorOf(cluster) ?? Colors.Of(cluster))));
        IEnumerable<string[]> means = estimate.Names.Take(MostEstimates).Select((of, j) => new[]
        {
            Say.Value(of), Say.WithError(estimate.Mean[j], estimate.StandardError[j]), Say.WithError(estimate.PlainMean[j], estimate.PlainStandardError[j]),
        });
        return chapter.Figure(
            "Shares and estimates now",
            Markup.Join([Bars.Of(shares), Tables.Of(["mean of", Heading.Number(estimate.Stratified ? "stratified" : "estimate"), Heading.Number("plain")], means)]),
            $"Means are estimated from the last {Say.Count(estimate.WindowRows, "row")}, ± one standard error."
            + Say.LeftOut(MostClusters, now.Weights.Count, "clusters") + Say.LeftOut(MostEstimates, estimate.Names.Count, "features"));
    }

    private static RowSample Sample(Batch rows, ClusterModel model)
    {
        int step = 1 + (rows.RowCount / (MostPoints + 1));
        rows = rows.Take([.. Enumerable.Range(0, rows.RowCount).Where(row => row % step == 0)]);
        return RowSample.Read(new MemoryRows(rows), [rows.Schema.Require("_cluster")], model.Space.Fields);
    }

    private static void History(Chapter chapter, Stretch[] history, StreamSnapshot now, string[] features)
    {
        if (history.Length > 1)
        {
            var rows = new Axis(history[0].End - history[0].Rows, history[^1].End, "row", Scale.Whole);
            string changes = now.Changes.Count == 0 ? "" : $" Dashed lines are changes.{Say.LeftOut(MostRules, now.ChangeCount, "changes", "last")}";
            int shown = history[^1].Sums.Length, clusters = history.Max(stretch => stretch.Weights.Length);
            chapter.Figure("The features' means over time", Tables.Panels(Enumerable.Range(0, shown).Select(Means)),
                $"By row. Each step is the mean of a stretch of about {Say.Count(history[^2].Rows, "row")}.{changes}{Say.LeftOut(shown, features.Length, "features")}",
                wide: true);
            var shares = new Plot(rows, Axis.Over([0, .. history.SelectMany(stretch => stretch.Weights)], "share", Scale.Percent));
            for (int cluster = 0; cluster < clusters; cluster++)
            {
                shares.Line(history.Select(stretch => new Point(stretch.End, cluster < stretch.Weights.Length ? stretch.Weights[cluster] : double.NaN)), Colors.Of(cluster))
                    .Key($"cluster {Say.Whole(cluster)}", Colors.Of(cluster));
            }

            chapter.Figure("The clusters' shares over time", Marked(shares).ToMarkup(),
                $"As the model had them then. A refit may number the clusters anew.{changes}{Say.LeftOut(clusters, now.Weights.Count, "clusters")}",
                wide: now.Changes.Count == 0);

            Markup Means(int feature)
            {
                Point[] steps = [.. history.SelectMany(stretch => (long[])[stretch.End - stretch.Rows, stretch.End],
                    (stretch, row) => new Point(row, stretch.Sums[feature] / stretch.Rows))];
                var plot = new Plot(rows with { Title = "", TickCount = 4 }, Axis.Over(steps.Select(step => step.Y), "", margin: 0.1) with { TickCount = 3 }, "small");
                return Tables.Panel(features[feature], "", Marked(plot.Line(steps, Colors.Main, "thin")).ToMarkup());
            }
        }

        chapter.Figure(
            "Changes",
            Tables.Of([Heading.Number("found at row"), Heading.Number("since about"), "strongest sign"],
                now.Changes.TakeLast(MostChanges).Select(change => new[] { Say.Whole(change.Row), Say.Whole(change.SinceRow), Say.Value(change.Sign) })),
            Say.LeftOut(MostChanges, now.ChangeCount, "changes", "last"));

        Plot Marked(Plot plot) => now.Changes.TakeLast(MostRules).Aggregate(plot, (marked, change) => marked.Rule(change.Row, Colors.Ink));
    }
}
