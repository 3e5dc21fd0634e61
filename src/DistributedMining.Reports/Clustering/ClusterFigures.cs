using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

/// <summary>What every way of clustering shows.</summary>
internal sealed class ClusterFigures(string title, ClusteringResult result, Evidence evidence, ClusterMap? map)
{
    private const int MaxClusters = 20, MaxFeatures = 14;

    // A centre this many deviations from the mean gets the deepest colour.
    private const double MaxDeviation = 2.5;

    public ReportSection Section { get; } = new ReportSection(title, Lead(result, evidence))
        .Fact("Clusters", Display.Whole(result.K))
        .Fact("Rows", Display.Whole(result.RowCount))
        .Fact("Silhouette", result.Silhouette is { } score ? Display.Fixed(score, 3) : null, result.SilhouetteStandardError > 0
            ? $"standard error {Display.Number(result.SilhouetteStandardError.Value, 2)}, on {Display.Count(result.SilhouetteRows, "row")}"
            : "on every row")
        .Fact(
            "Against the labels",
            result.Ari is { } ari ? $"ARI {Display.Fixed(ari, 3)}" : null,
            $"NMI {Display.Fixed(result.Nmi ?? 0, 3)}");

    private int Shown => Math.Min(result.K, MaxClusters);

    private string LeftOut => Captions.LeftOut(Shown, result.K, "clusters");

    public static Markup Choice(IEnumerable<(int K, double? Score)> scores, int chosen, string title, Scale scale = Scale.Number)
    {
        Point[] points = [.. scores.Select(score => new Point(score.K, score.Score ?? double.NaN))];
        Point[] own = Array.FindAll(points, point => point.X == chosen);
        Axis y = Axis.Over(points.Select(point => point.Y), title, scale, 0.08);
        return new Plot(Axis.Over(points.Select(point => point.X), "k", Scale.Whole), y)
            .Curve(points, Colors.Main).Dots(own, Colors.Alert, "ring")
            .Rule(chosen, Colors.Alert, $"k = {Display.Whole(chosen)}", atTop: own.Any(point => y.Share(point.Y) < 0.5)).ToMarkup();
    }

    public static string Ending(bool converged) => converged ? "converged" : "stopped before converging";

    /// <summary>The map, and beside it the sizes.</summary>
    public ClusterFigures Overview(Action<ReportSection, ClusterMap>? between = null)
    {
        if (map is not null)
        {
            map.AddTo(Section, words: result.Words);
            between?.Invoke(Section, map);
        }

        IEnumerable<BarRow> sizes = result.Sizes.Take(Shown).Select((size, cluster) => new BarRow(
            $"cluster {Display.Whole(cluster)}",
            $"{Display.Whole(size)} · {Display.Percent((double)size / result.RowCount)}",
            new Bar(size, map?.ColorOf(cluster) ?? Colors.Of(cluster))));
        Markup? contrasts = result.K > Colors.Distinct ? null : Contrasts();
        Section.Figure("Rows in each cluster", Markup.Join([Bars.Of(sizes), contrasts]), $"Counted over all the rows.{LeftOut}"
            + (contrasts is null ? "" : " A feature's figure is how far the cluster's mean lies from "
                + "that of all rows, in standard deviations."));
        Section.Figure("What the clusters have", Usual(), $"Over all of a cluster's rows.{LeftOut}", wide: true);
        if (map?.Cloud.IsFlat == true && evidence.Source is { } sample)
        {
            var column = new SampledColumn(new Field("", ColumnType.Double), sample.Points!.Values, []);
            (Plot? plot, string remark) = Distribution.Histogram([new Series(column, Colors.Main)], map.Cloud.Plane.Titles[0]);
            Section.Figure("Density of the rows", plot?.ToMarkup(), $"{Captions.DrawnFrom(sample.Count, sample.Total)} {remark}");
        }

        return this;
    }

    public ClusterFigures Convergence(int iterations, string measure, Func<FitRound, double> value)
    {
        FitRound[] rounds = [.. (result.History ?? []).Where(round => double.IsFinite(value(round)))];
        Point[] points = [.. rounds.Select((round, i) => new Point(i + 1, value(round)))];
        int searching = rounds.Count(round => round.OnSample);
        var plot = new Plot(
            Axis.Over(points.Select(point => point.X), "step", Scale.Whole),
            Axis.Over(points.Select(point => point.Y), measure, margin: 0.08));
        if (searching > 0)
        {
            plot.Curve(points[..searching], Colors.Grey).Key("searching for a start", Colors.Grey).Key("on all the rows", Colors.Main);
        }

        Section.Figure(
            "Convergence",
            points.Length < 2 ? null : plot.Curve(points[searching..], Colors.Main).ToMarkup(),
            "Of the run that was kept."
            + (searching > 0 ? " The search works on a sample if the rows are many, so its level may differ from theirs." : "")
            + Captions.LeftOut(points.Length - searching, iterations, "iterations"));
        return this;
    }

    /// <summary>A table of centres in the source's units, coloured by how far they lie from the sample's mean.</summary>
    public ReportSection Centers(string heading, IReadOnlyList<double[]> centers)
    {
        if (result.Learnt?.Space is not { } space || Shown == 0 || space.PlainCoordinates() is not [_, ..] plain)
        {
            return Section;
        }

        string[] names = space.Names();
        // Directions have no units to compare with the rows'.
        var scale = space.Distance.IsAngular || evidence.Source?.Points is null
            ? Core.Vectors.Matrix.Of(names.Length, centers.Take(Shown))
            : evidence.Source.Points;
        (double Mean, double Deviation)[] moments = [.. names.Select((_, j) => Cloud.Moments(scale, j))];
        int[] features = [.. plain
            .OrderByDescending(j => Enumerable.Range(0, Shown).Sum(cluster => result.Sizes[cluster] * Math.Pow(Gap(cluster, j), 2)))
            .Take(MaxFeatures).Order()];
        Markup table = Tables.Heat(
            "cluster",
            [.. Enumerable.Range(0, Shown).Select(cluster => Display.Whole(cluster))],
            [.. features.Select(j => names[j])],
            (cluster, i) => (Display.Beside(centers[cluster][features[i]], moments[features[i]].Deviation),
                Colors.Diverging(Distance(cluster, features[i]) / MaxDeviation)));
        return Section.Figure(
            heading,
            table,
            $"{(space.Distance.IsAngular ? "Directions of unit length" : "In the source's units")}. "
                + $"Red is above a feature's mean, and blue "
            + $"below.{LeftOut}{Captions.LeftOut(features.Length, plain.Length, "features", "most telling")}",
            wide: features.Length > 5);

        // As the job saw it.
        double Gap(int cluster, int j) => (centers[cluster][j] - moments[j].Mean) / (space.Scales?[j] ?? 1);

        double Distance(int cluster, int j) =>
            moments[j].Deviation > 0 ? (centers[cluster][j] - moments[j].Mean) / moments[j].Deviation : 0;
    }

    private static string Lead(ClusteringResult result, Evidence evidence) =>
        $"{Display.Count(result.K, "cluster")} of {Display.Count(result.RowCount, "row")}"
        + (evidence.Options is HierarchyOptions { Matrix: { } kind } ? $", from a {Display.Word(kind)} "
            + $"matrix." : $", by {Display.List(result.Features)}.");

    /// <summary>Each cluster's usual categories, times and places, and its words.</summary>
    private Markup? Usual()
    {
        string[] columns = [.. (result.Profiles ?? []).SelectMany(own => own).Select(value => value.Column).Distinct().Take(MaxFeatures)];
        return columns is [] && result.Words is null ? null : Tables.Of(
            ["cluster", .. columns.Select(column => (Heading)column), .. result.Words is null ? [] : new Heading[] { "telling words" }],
            Enumerable.Range(0, Shown).Select(cluster => (string[])
            [
                Display.Whole(cluster),
                .. columns.Select(column => result.Profiles![cluster].FirstOrDefault(value => value.Column == column)?.Value ?? ""),
                .. result.Words is null ? [] : new[] { string.Join(", ", result.Words[cluster]) },
            ]));
    }

    private Markup? Contrasts() => Tables.Of(
        ["cluster", "set apart by"],
        (result.Contrasts ?? []).Select((own, cluster) => new[]
        {
            Display.Whole(cluster),
            string.Join(", ",
                own.Select(
                    each => $"{Display.Cut(each.Feature, 40)} {(each.Deviations >= 0.05 ? "+" : "")}{Display.Fixed(each.Deviations, 1)}")),
        }).Where(row => row[1].Length > 0));
}
