using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;
using DistributedMining.Reports.Topics;

namespace DistributedMining.Reports.Models;

internal sealed class PredictRenderer : ReportRenderer<PredictResult>
{
    protected override ReportSection Draw(PredictResult result, Evidence evidence)
    {
        ReportSection section = new ReportSection(
            "Predictions", $"A {result.Kind} model, applied to {Display.Count(result.RowCount, "row")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Model", result.Kind);
        Model? model = (evidence.Options as PredictOptions)?.Model;
        if (model is TopicModel topics)
        {
            string Name(int topic) => topics.Names?[topic] ?? $"topic {Display.Whole(topic)}";
            ModelFigures.Shares(
                section.Fact("Topics", Display.Whole(topics.K)), evidence.Source, "_topic", "Largest topics", Name, Mixtures.ColorOf);
            Mixtures.AddTo(section, evidence.Source, topics.K, Name);
        }
        else if (model is ReductionModel)
        {
            ReductionRenderer.AddMap(section, evidence.Source, ["_x0", "_x1"], null, "Both axes have one scale.");
        }
        else if (((model as StreamModel)?.Clusters ?? model) is ClusterModel clusters)
        {
            var map = ClusterMap.Of(evidence.Source, clusters);
            map?.AddTo(section);
            ModelFigures.Shares(
                section.Fact("Clusters", Display.Whole(clusters.ClusterCount)), evidence.Source, "_cluster", "Rows in each cluster",
                cluster => cluster < 0 ? "none" : $"cluster {Display.Whole(cluster)}", cluster => map!.ColorOf(cluster));
            ModelFigures.Certainty(section, evidence.Source);
            ModelFigures.Histogram(section, evidence.Source, "_anomaly", "How strange the rows are", "negated logarithm of the density");
        }

        return section;
    }
}

/// <summary>Pictures of the columns that models add to a sample.</summary>
internal static class ModelFigures
{
    private const int MaxShares = 20;

    public static void Certainty(ReportSection section, RowSample? sample) =>
        Histogram(section, sample, "_probability", "How sure it is", "probability of the likeliest choice", Scale.Percent);

    public static void Histogram(ReportSection section, RowSample? sample, string name, string heading, string title, Scale? scale = null)
    {
        if (sample?.Find(name) is { } column)
        {
            (Plot? plot, string remark) = Distribution.Histogram([new Series(column, Colors.Main)], title, given: scale);
            section.Figure(heading, plot?.ToMarkup(), $"{Captions.DrawnFrom(sample.Count, sample.Total)} {remark}");
        }
    }

    public static void Shares(
        ReportSection section, RowSample? sample, string column, string heading, Func<int, string> name, Func<int, string> color)
    {
        if (sample?.Find(column) is not { } labels)
        {
            return;
        }

        KeyValuePair<int, int>[] counts = [.. labels.Numbers.Where(double.IsFinite).CountBy(label => (int)label)
            .OrderByDescending(label => label.Value).ThenBy(label => label.Key)];
        bool isAll = sample.Count == sample.Total;
        IEnumerable<BarRow> rows = counts.Take(MaxShares).Select(
            label => (label.Key, Bar: Bar.OfShare(label.Value, sample.Count, color(label.Key))))
            .Select(label => new BarRow(
                name(label.Key), Display.Percent(label.Bar.Value), isAll ? new Bar(label.Bar.Value, label.Bar.Color) : label.Bar));
        section.Figure(heading, Bars.Of(rows, Scale.Percent), Captions.DrawnFrom(sample.Count, sample.Total)
            + (isAll ? "" : " Error bars are 95% intervals.") + Captions.LeftOut(MaxShares, counts.Length, "that came up", "largest"));
    }
}
