using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

/// <summary>A sample's rows as points in a plane.</summary>
internal sealed class Cloud
{
    private const double Aspect = 4.0 / 3;
    private readonly RowSample sample;
    private readonly FeatureSpace space;

    /// <param name="sample">It must have points.</param>
    /// <param name="space">How the job prepared them.</param>
    /// <param name="rows">Those of its rows to draw; at least one.</param>
    public Cloud(RowSample sample, FeatureSpace space, int[] rows)
    {
        (this.sample, Rows) = (sample, rows);
        Matrix points = sample.Points!.Take(rows);
        this.space = space with { Fill = [.. Enumerable.Range(0, points.Dimension).Select(j => Moments(points, j).Mean)] };
        for (int row = 0; row < points.Count; row++)
        {
            this.space.Prepare(points[row]);
        }

        Plane = Projection.Of(points, this.space);
        var jitter = new RowRandom(0, "jitter");
        Points = [.. rows.Select(
            (row, i) => Plane[points[i]] is var point && IsFlat ? point with { Y = jitter.Uniform(row) - 0.5 } : point)];
    }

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

    /// <summary>Where a point in the source's units lies.</summary>
    public Point Place(IReadOnlyList<double> point)
    {
        double[] prepared = [.. point];
        space.Prepare(prepared);
        return Plane[prepared];
    }

    /// <summary>An empty plot that holds the points, and the given ones too. Principal components get equal scales.</summary>
    public Plot NewPlot(IReadOnlyCollection<Point> more)
    {
        (Axis x, Axis y) = (Over(point => point.X, Plane.Titles[0]), Over(point => point.Y, Plane.Titles[1]));
        return IsFlat ? new Plot(x, new Axis(-0.8, 0.8, "") { TickCount = 0 })
            : Plane.Explained is null ? new Plot(x, y, "map")
            : new Plot(x.Widened(Math.Max(x.Span, y.Span * Aspect)), y.Widened(Math.Max(y.Span, x.Span / Aspect)), "map");

        Axis Over(Func<Point, double> coordinate, string title)
        {
            (double low, double high) = Axis.Bulk(Points.Select(coordinate));
            Axis tight = Axis.Over([low, high, .. more.Select(coordinate)], title, margin: 0);
            return tight.Widened(1.12 * tight.Span);
        }
    }

    /// <summary>Says where the points came from, and which are missing.</summary>
    public string Caption(Plot plot, string? origin = null)
    {
        int outside = Points.Count(point => !plot.Holds(point));
        return (origin ?? Captions.DrawnFrom(sample.Count, sample.Total))
            + (Plane.Explained is { } shares ? $" The {Display.Whole(space.Dimension)} "
                + $"features{(space.Offsets is null ? "" : ", standardised,")} "
                + $"are projected on their first two principal components, which "
                + $"hold {Display.Percent(Math.Min(1, shares.Sum()))} of the variance."
                : IsFlat ? " There is one feature, so heights are random." : "")
            + (outside > 0 ? $" Beyond the frame: {Display.Count(outside, "point")}." : "")
            + (Rows.Length < sample.Count ? $" Left out for missing values: {Display.Count(sample.Count - Rows.Length, "row")}." : "");
    }
}
