using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Clustering;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;
using DistributedMining.Reports.Topics;

namespace DistributedMining.Reports.Models;

internal sealed class PredictIllustrator : Illustrator<PredictResult>
{
    protected override Chapter Draw(PredictResult result, Evidence evidence)
    {
        Chapter chapter = new Chapter("Predictions", $"A {result.Kind} model, applied to {Display.Count(result.RowCount, "row")}.")
            .Fact("Rows", Display.Whole(result.RowCount)).Fact("Model", result.Kind);
        Model? model = (evidence.Options as PredictOptions)?.Model;
        if (model is TopicModel topics)
        {
            string Name(int topic) => topics.Names?[topic] ?? $"topic {Display.Whole(topic)}";
            ModelFigures.Shares(
                chapter.Fact("Topics", Display.Whole(topics.K)), evidence.Source, "_topic", "Largest topics", Name, Mixtures.ColorOf);
            Mixtures.AddTo(chapter, evidence.Source, topics.K, Name);
        }
        else if (((model as StreamModel)?.Clusters ?? model) is ClusterModel clusters)
        {
            var map = ClusterMap.Of(evidence.Source, clusters);
            map?.AddTo(chapter);
            ModelFigures.Shares(
                chapter.Fact("Clusters", Display.Whole(clusters.ClusterCount)), evidence.Source, "_cluster", "Rows in each cluster",
                cluster => cluster < 0 ? "none" : $"cluster {Display.Whole(cluster)}", cluster => map!.ColorOf(cluster));
            ModelFigures.Certainty(chapter, evidence.Source);
            ModelFigures.Histogram(chapter, evidence.Source, "_anomaly", "How strange the rows are", "negated logarithm of the density");
        }

        return chapter;
    }
}

/// <summary>Pictures of the columns that models add to a sample.</summary>
internal static class ModelFigures
{
    private const int MostShares = 20;

    public static void Certainty(Chapter chapter, RowSample? sample) =>
        Histogram(chapter, sample, "_probability", "How sure it is", "probability of the likeliest choice", Scale.Percent);

    public static void Histogram(Chapter chapter, RowSample? sample, string name, string heading, string title, Scale? scale = null)
    {
        if (sample?.Find(name) is { } column)
        {
            (Plot? plot, string remark) = Distribution.Histogram([new Series(column, Colors.Main)], title, given: scale);
            chapter.Figure(heading, plot?.ToMarkup(), $"{Captions.DrawnFrom(sample.Count, sample.Total)} {remark}");
        }
    }

    public static void Shares(
        Chapter chapter, RowSample? sample, string column, string heading, Func<int, string> name, Func<int, string> color)
    {
        if (sample?.Find(column) is not { } labels)
        {
            return;
        }

        KeyValuePair<int, int>[] counts = [.. labels.Numbers.Where(double.IsFinite).CountBy(label => (int)label)
            .OrderByDescending(label => label.Value).ThenBy(label => label.Key)];
        bool isAll = sample.Count == sample.Total;
        IEnumerable<BarRow> rows = counts.Take(MostShares).Select(
            label => (label.Key, Bar: Bar.OfShare(label.Value, sample.Count, color(label.Key))))
            .Select(label => new BarRow(
                name(label.Key), Display.Percent(label.Bar.Value), isAll ? new Bar(label.Bar.Value, label.Bar.Color) : label.Bar));
        chapter.Figure(heading, Bars.Of(rows, Scale.Percent), Captions.DrawnFrom(sample.Count, sample.Total)
            + (isAll ? "" : " Error bars are 95% intervals.") + Captions.LeftOut(MostShares, counts.Length, "that came up", "largest"));
    }
}
