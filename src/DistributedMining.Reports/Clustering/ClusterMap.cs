using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Clustering;

/// <summary>Sampled rows in a plane, coloured by cluster, with centres and ellipses.</summary>
internal sealed class ClusterMap
{
    private const int MaxOutlined = 40, MaxCenters = 1000, MinForEllipse = 5, Corners = 48;

    // The root of chi-square's 95% quantile at two degrees of freedom, -2·ln(0.05).
    private const double Radius95 = 2.447747;
    // Null if the result has none.
    private readonly ClusterModel? model;
    private readonly int count;
    private readonly ILookup<int, Point> members;
    private readonly Point[] centers;
    private readonly int[] colors;

    private ClusterMap(Cloud cloud, int[] labels, ClusterModel? model, int count, IReadOnlyList<double[]>? modes)
    {
        (Cloud, Labels, this.model, this.count) = (cloud, labels, model, count);
        members = labels.Zip(cloud.Points).ToLookup(pair => pair.First, pair => pair.Second);
        centers = [.. Enumerable.Range(0, Math.Min(count, MaxCenters)).Select(cluster => model?.Rule switch
        {
            CenterRule rule when cloud.IsLinear || !members.Contains(cluster) => cloud.PlacePrepared(rule.Centers[cluster]),
            Mixture mixture => cloud.PlacePrepared(mixture.Means[cluster]),
            _ when modes is not null => cloud.Place(modes[cluster]),
            _ => Middle([.. members[cluster]], cloud.IsFlat),
        })];
        colors = ChooseColors(centers, cloud.NewPlot([]));
    }

    public Cloud Cloud { get; }

    /// <summary>Of the cloud's points; -1 is none.</summary>
    public int[] Labels { get; }

    /// <summary>Null if no row that was drawn has a cluster.</summary>
    /// <param name="sample">With points and <c>_cluster</c>.</param>
    /// <param name="model">The clusters.</param>
    /// <param name="modes">Centres in the source's units, for a model that keeps none.</param>
    /// <param name="labelOf">A row's cluster by its number, where the model only comes near to it.</param>
    public static ClusterMap? Of(
        RowSample? sample, ClusterModel? model, IReadOnlyList<double[]>? modes = null, Func<long, int>? labelOf = null) =>
        Of(sample, model?.Space, model, model?.ClusterCount ?? 0, modes, labelOf);

    /// <summary>For a job that listed its rows' clusters.</summary>
    public static ClusterMap? Of(Evidence evidence, int count) => Of(evidence.Source, evidence.Space, null, count, null, null);

    /// <summary>The outline that holds 95% of a Gaussian.</summary>
    public static Point[] Ellipse(Point center, (double XX, double XY, double YY) covariance)
    {
        double a = Math.Sqrt(covariance.XX), b = a > 0 ? covariance.XY / a : 0, c = Math.Sqrt(Math.Max(0, covariance.YY - (b * b)));
        return [.. Enumerable.Range(0, Corners).Select(i => Math.SinCos(Math.Tau * i / Corners))
            .Select(angle => new Point(
                center.X + (Radius95 * a * angle.Cos), center.Y + (Radius95 * ((b * angle.Cos) + (c * angle.Sin)))))];
    }

    public string ColorOf(int cluster) => Colors.Of(cluster >= 0 && cluster < colors.Length ? colors[cluster] : cluster);

    public Plot NewPlot() => Cloud.NewPlot(centers.Length <= MaxOutlined ? centers : []);

    public void AddTo(ReportSection section, string? origin = null, IReadOnlyList<IReadOnlyList<string>>? words = null)
    {
        // A method that finds clusters of any shape is not described by ellipses.
        bool hasEllipses = count <= MaxOutlined && Cloud is { IsFlat: false, IsLinear: true }
            && model is { Rule: CenterRule or Mixture, Kind: not ClusterKinds.KCenter };
        Point[][] ellipses = [.. Enumerable.Range(0, hasEllipses ? count : 0).Select(Outline)];
        Plot plot = NewPlot();
        plot = Cloud.NewPlot([.. centers.Length <= MaxOutlined ? centers : [], .. ellipses.SelectMany(corners => corners)
            .Where(corner => Math.Abs(plot.X.Share(corner.X) - 0.5) < 0.7 && Math.Abs(plot.Y.Share(corner.Y) - 0.5) < 0.7)]);
        foreach (IGrouping<string, Point> same in Labels.Zip(Cloud.Points).GroupBy(pair => ColorOf(pair.First), pair => pair.Second))
        {
            plot.Dots(same, same.Key, Labels.Length <= 400 ? "beads" : "dots");
        }

        foreach ((int cluster, Point[] corners) in ellipses.Index())
        {
            plot.Shape(corners, ColorOf(cluster), "oval");
        }

        foreach ((int cluster, IReadOnlyList<string> own) in (words ?? []).Take(MaxOutlined).Index())
        {
            plot.Key($"{Display.Whole(cluster)} {string.Join(", ", own.Take(3))}", ColorOf(cluster));
        }

        section.Figure("The clusters", MarkCenters(plot).ToMarkup(), Cloud.Caption(plot, origin)
            + (!hasEllipses ? "" : model?.Rule is Mixture ? " An ellipse holds 95% of a Gaussian with its component's mean and covariance."
                : " An ellipse holds 95% of a Gaussian fitted to its cluster's points.")
            + (centers.Length > MaxOutlined ? " Black dots are centres." : " Numbers mark the clusters.")
            + Captions.LeftOut(centers.Length, count, "centres")
            + (count > Colors.Distinct ? " Colours repeat." : "")
            + (members.Contains(-1) ? " Grey points are in no cluster." : ""));
    }

    public Plot MarkCenters(Plot plot) => centers.Length > MaxOutlined ? plot.Dots(centers, Colors.Ink, "pins")
        : centers.Index().Aggregate(plot, (tagged, center) => tagged.Tag(center.Item, Display.Whole(center.Index)));

    private static ClusterMap? Of(
        RowSample? sample, FeatureSpace? space, ClusterModel? model, int count, IReadOnlyList<double[]>? modes, Func<long, int>? labelOf)
    {
        double[] labels = sample?.Find("_cluster")?.Numbers ?? [];
        int[] rows = [.. Enumerable.Range(0, labels.Length).Where(row => !double.IsNaN(labels[row]))];
        return space is null || rows.Length == 0 ? null : new ClusterMap(
            new Cloud(
                sample!, space.Encoders is null ? space with { Fields = sample!.Features } : space, rows,
                needsPlane: model?.Rule is Mixture || modes is not null),
            [.. rows.Select(row => labelOf?.Invoke(sample!.Rows[row]) ?? (int)labels[row])],
            model,
            count,
            modes);
    }

    private static Point Mean(Point[] points) => new(points.Average(point => point.X), points.Average(point => point.Y));

    private static Point Middle(Point[] points, bool isFlat) =>
        points.Length == 0 ? new Point(double.NaN, double.NaN) : isFlat ? Mean(points) with { Y = 0 } : Cloud.Middle(points);

    /// <summary>Beyond the palette, a cluster takes the colour whose nearest use is farthest away.</summary>
    private static int[] ChooseColors(Point[] centers, Plot plot)
    {
        int[] colors = new int[centers.Length];
        for (int cluster = 0; cluster < colors.Length; cluster++)
        {
            double[] nearest = [.. Enumerable.Repeat(double.PositiveInfinity, Colors.Distinct)];
            for (int other = 0; other < cluster; other++)
            {
                double gap = double.Hypot(
                    (centers[cluster].X - centers[other].X) / plot.X.Span, (centers[cluster].Y - centers[other].Y) / plot.Y.Span);
                nearest[colors[other]] = double.MinNumber(nearest[colors[other]], gap);
            }

            colors[cluster] = cluster < Colors.Distinct || !centers[cluster].IsFinite ? cluster % Colors.Distinct
                : Array.IndexOf(nearest, nearest.Max());
        }

        return colors;
    }

    private Point[] Outline(int cluster)
    {
        if (model?.Rule is Mixture mixture)
        {
            return Ellipse(centers[cluster], Cloud.Plane.Of(mixture.Covariances, cluster));
        }

        Point[] own = [.. members[cluster]];
        if (own.Length < MinForEllipse)
        {
            return [];
        }

        Point mean = Mean(own);
        Point[] gaps = Array.ConvertAll(own, point => new Point(point.X - mean.X, point.Y - mean.Y));
        return Ellipse(mean, (gaps.Average(gap => gap.X * gap.X), gaps.Average(gap => gap.X * gap.Y), gaps.Average(gap => gap.Y * gap.Y)));
    }
}
