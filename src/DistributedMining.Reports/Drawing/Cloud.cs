using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

/// <summary>A sample's rows as points in a plane.</summary>
internal sealed class Cloud
{
    public const int MinForUmap = 50;

    private const double Aspect = 4.0 / 3;

    // Where two principal components hold less of the variance, they lay clusters on top of each other.
    private const double MinExplained = 0.5;

    private const int UmapNeighbors = 15;
    private readonly RowSample sample;
    private readonly FeatureSpace space;

    // The prepared points, if UMAP has placed them.
    private readonly CenterSet? laidOut;

    // For places, the longitude in the middle of the map, so that the date line cuts no group in two.
    private readonly double meridian;

    /// <param name="sample">It must have points.</param>
    /// <param name="space">How the job prepared them.</param>
    /// <param name="rows">Those of its rows to draw; at least one.</param>
    /// <param name="needsPlane">Whether they must be projected linearly.</param>
    public Cloud(RowSample sample, FeatureSpace space, int[] rows, bool needsPlane = false)
    {
        (this.sample, Rows) = (sample, rows);
        Matrix points = sample.Points!.Take(rows);
        this.space = space with { Fill = [.. Enumerable.Range(0, points.Dimension).Select(j => Moments(points, j).Mean)] };
        for (int row = 0; row < points.Count; row++)
        {
            this.space.Prepare(points[row]);
        }

        Plane = Projection.Of(points, this.space);
        meridian = space.IsGeodesic ? PlaceEncoder.Degrees(Plane.Origin).Longitude : 0;
        if (!needsPlane && !space.IsGeodesic && rows.Length >= MinForUmap && Plane.Explained?.Sum() is > 0 and < MinExplained)
        {
            (laidOut, Points) = (new CenterSet(points, Distance.Euclidean), Umap(points));
            return;
        }

        var jitter = new RowRandom(0, "jitter");
        Points = [.. rows.Select(
            (row, i) => PlacePrepared(points[i]) is var point && IsFlat ? point with { Y = jitter.Uniform(row) - 0.5 } : point)];
    }

    /// <summary>Whether the points lie in <see cref="Plane"/>.</summary>
    public bool IsLinear => laidOut is null && !space.IsGeodesic;

    public Projection Plane { get; }

    /// <summary>The sample's row of each point.</summary>
    public int[] Rows { get; }

    public Point[] Points { get; }

    /// <summary>Whether there is one feature, so that heights are random.</summary>
    public bool IsFlat => space.Dimension == 1;

    /// <summary>Of a feature's finite values.</summary>
    public static (double Mean, double Deviation) Moments(Matrix points, int feature)
    {
        double[] known = [.. Enumerable.Range(0, points.Count).Select(row => points[row][feature]).Where(double.IsFinite).DefaultIfEmpty()];
        double mean = known[0] + known.Average(value => value - known[0]);
        return (mean, Math.Sqrt(known.Average(value => (value - mean) * (value - mean))));
    }

    public static Point[] Umap(Matrix points) =>
        Array.ConvertAll(UmapLayout.Of(points, UmapNeighbors, 2).ToRows(), place => new Point(place[0], place[1]));

    public static string UmapRemark(string what) =>
        $"{what} are laid out by UMAP: near points are alike, but the gaps and the sizes of groups mean little.";

    /// <summary>An empty plot with equal scales.</summary>
    public static Plot MapPlot(Point[] points, string across, string upwards) =>
        Level(Over(points, [], point => point.X, across), Over(points, [], point => point.Y, upwards));

    /// <summary>The point nearest to the mean, which unlike the mean lies on a ring or a spiral.</summary>
    public static Point Middle(Point[] points)
    {
        (double x, double y) = (points.Average(point => point.X), points.Average(point => point.Y));
        return points.MinBy(point => double.Hypot(point.X - x, point.Y - y));
    }

    /// <summary>Where a point lies that is given as a result gives it.</summary>
    public Point Place(IReadOnlyList<double> point)
    {
        double[] prepared = space.IsGeodesic ? PlaceEncoder.Encode(Matrix.Of(2, [point])).Values : [.. point];
        space.Prepare(prepared);
        return PlacePrepared(prepared);
    }

    public Point PlacePrepared(ReadOnlySpan<double> point) => laidOut is not null ? Points[laidOut.Nearest(point)]
        : space.IsGeodesic && PlaceEncoder.Degrees(point) is var (latitude, longitude)
            ? new Point(meridian + Math.IEEERemainder(longitude - meridian, 360), latitude)
        : Plane[point];

    /// <summary>An empty plot that holds the points, and the given ones too. All but plain features get equal scales.</summary>
    public Plot NewPlot(IReadOnlyCollection<Point> more)
    {
        string[] titles = IsLinear ? Plane.Titles : space.IsGeodesic ? ["longitude", "latitude"] : ["", ""];
        (Axis x, Axis y) = (Over(Points, more, point => point.X, titles[0]), Over(Points, more, point => point.Y, titles[1]));
        return IsFlat ? new Plot(x, new Axis(-0.8, 0.8, "") { TickCount = 0 }) : Plane.Explained is null ? new Plot(x, y, "map")
            : Level(x, y);
    }

    /// <summary>Says where the points came from, and which are missing.</summary>
    public string Caption(Plot plot, string? origin = null)
    {
        int outside = Points.Count(point => !plot.Holds(point));
        return (origin ?? Captions.DrawnFrom(sample.Count, sample.Total))
            + (!IsLinear ? laidOut is null ? "" : " " + UmapRemark($"The {Display.Whole(space.Dimension)} features")
                : Plane.Explained is { } shares ? $" The {Display.Whole(space.Dimension)} "
                + $"features{(space.Offsets is null ? "" : ", standardised,")} "
                + $"are projected on their first two principal components, which "
                + $"hold {Display.Percent(Math.Min(1, shares.Sum()))} of the variance."
                : IsFlat ? " There is one feature, so heights are random." : "")
            + (outside > 0 ? $" Beyond the frame: {Display.Count(outside, "point")}." : "")
            + (Rows.Length < sample.Count ? $" Left out for missing values: {Display.Count(sample.Count - Rows.Length, "row")}." : "");
    }

    private static Plot Level(Axis x, Axis y) =>
        new(x.Widened(Math.Max(x.Span, y.Span * Aspect)), y.Widened(Math.Max(y.Span, x.Span / Aspect)), "map");

    /// <summary>An axis without a title has no units, and so no ticks.</summary>
    private static Axis Over(Point[] points, IEnumerable<Point> more, Func<Point, double> coordinate, string title)
    {
        (double low, double high) = Axis.Bulk(points.Select(coordinate));
        Axis tight = Axis.Over([low, high, .. more.Select(coordinate)], title, margin: 0), wide = tight.Widened(1.12 * tight.Span);
        return title == "" ? wide with { TickCount = 0 } : wide;
    }
}
