using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;
using DistributedMining.Reports.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Streams;

/// <summary>A stream as it stands, and how it came to. It is no job, so it has no illustrator.</summary>
internal static class StreamSection
{
    private const int MaxChanges = 20, MaxEstimates = 20, MaxClusters = 20, MaxPoints = 4000;

    /// <param name="name">The stream's name.</param>
    /// <param name="view">Null before its first row.</param>
    /// <param name="measure">What to estimate in place of the features.</param>
    public static ReportSection Of(string name, StreamView? view, EstimatedExpression? measure)
    {
        string title = $"Stream · {Display.Cut(name, 60)}";
        if (view?.Snapshot(measure) is not { Estimate: { } estimate, Model.Clusters: { } model } now)
        {
            return new ReportSection(title, "It has had no rows yet.").Fact("Rows", "0");
        }

        ReportSection section = new ReportSection(
            title,
            $"{Display.Count(now.Weights.Count, "cluster")} of {Display.Count(now.RowCount, "row")}, by {Display.List(now.Features)}.")
            .Fact("Rows", Display.Whole(now.RowCount))
            .Fact("Phase", Display.Word(now.Phase), now.Phase switch
            {
                StreamPhase.Warmup => "its clusters are provisional",
                StreamPhase.Refitting => "its clusters are from before the change",
                _ => null,
            })
            .Fact("Changes", Display.Whole(now.ChangeCount)).Fact("Outliers", Display.Whole(now.OutlierCount), "not learnt from");
        RowSample sample = Sample(view.Sample(), model);
        var map = ClusterMap.Of(sample, model);
        HistoryFigures.AddTo(section, view.History, now, model.Space.Names());
        IEnumerable<string[]> changes = now.Changes.TakeLast(MaxChanges)
            .Select(change => new[] { Display.Whole(change.Row), Display.Whole(change.SinceRow), Display.Value(change.Description) });
        section.Figure(
            "Changes",
            Tables.Of([Heading.Number("found at row"), Heading.Number("since about"), "strongest sign"], changes),
            Captions.LeftOut(MaxChanges, now.ChangeCount, "changes", "last"),
            wide: true);
        map?.AddTo(section, $"The clusters now, with {Display.Count(sample.Count, "row")} of the stream's representative sample.");
        IEnumerable<BarRow> shares = now.Weights.Take(MaxClusters).Select((weight, cluster) =>
            new BarRow(
                $"cluster {Display.Whole(cluster)}",
                Display.Percent(weight),
                new Bar(weight, map?.ColorOf(cluster) ?? Colors.Of(cluster))));
        IEnumerable<string[]> means = estimate.Names.Take(MaxEstimates).Select((of, j) => new[]
        {
            Display.Value(of), Display.WithError(estimate.Mean[j], Bar.Z95 * estimate.StandardError[j]),
            Display.WithError(estimate.PlainMean[j], Bar.Z95 * estimate.PlainStandardError[j]),
        });
        return section.Figure(
            "Shares and estimates now",
            Markup.Join([Bars.Of(shares),
                Tables.Of(["mean of", Heading.Number(estimate.Stratified ? "stratified" : "estimate"), Heading.Number("plain")], means)]),
            $"Means are estimated from the last {Display.Count(estimate.WindowRows, "row")}, with 95% intervals."
            + Captions.LeftOut(MaxClusters, now.Weights.Count, "clusters")
            + Captions.LeftOut(MaxEstimates, estimate.Names.Count, "features"));
    }

    private static RowSample Sample(Batch rows, ClusterModel model)
    {
        int step = 1 + (rows.RowCount / (MaxPoints + 1));
        rows = rows.Take([.. Enumerable.Range(0, rows.RowCount).Where(row => row % step == 0)]);
        return RowSample.Read(new MemoryRows(rows), [rows.Schema.Require("_cluster")], model.Space.Plain);
    }
}
