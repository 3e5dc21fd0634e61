using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

internal readonly record struct Point(double X, double Y)
{
    public bool IsFinite => double.IsFinite(X) && double.IsFinite(Y);
}

/// <summary>A value's interval at a place on the x axis. An end may be infinite.</summary>
internal readonly record struct ErrorBar(double X, double Low, double High);

/// <summary>The style sheet's colours.</summary>
internal static class Colors
{
    /// <summary>The colours that colour-blind readers can tell apart, and all that there are.</summary>
    public const int Distinct = 8, Many = 30;
    public const string Main = "c0", Second = "c1", Alert = "c5", Grey = "grey", Ink = "ink";

    public static string Of(int series) => series < 0 ? Grey : "c" + (char)('0' + (series % Distinct));

    public static string OfMany(int series) => series is < 0 or >= Many ? Grey : "c" + Display.Whole(series);

    /// <summary>From deep blue at -1, through white, to deep red at 1.</summary>
    public static string Diverging(double value) =>
        double.IsNaN(value) ? Grey : "d" + (char)('4' + (int)Math.Round(4 * Math.Clamp(value, -1, 1)));

    public static Markup Legend(IEnumerable<(string Label, string Color)> keys)
    {
        var items = keys.Select(key => Markup.Of($"<li><span class=\"key {key.Color}\"></span>{Display.Cut(key.Label, 60)}</li>"));
        return Markup.Of($"<ul class=\"legend\">{Markup.Join(items)}</ul>");
    }
}

/// <summary>
/// Marks between two axes. They are drawn in a square of 1000 units that stretches to any width, while labels are placed in percent, so
/// that text is as large on a phone as on a desk.
/// </summary>
/// <param name="x">Across.</param>
/// <param name="y">Upwards.</param>
/// <param name="size">The style sheet's <c>small</c> or <c>map</c>, if not the usual.</param>
internal sealed class Plot(Axis x, Axis y, string size = "")
{
    private const double Units = 1000;
    private readonly Markup marks = new(), overlay = new();
    private readonly List<(string Label, string Color)> keys = [];

    public Axis X => x;

    public Axis Y => y;

    /// <summary>A line through points, with a bead on each if they are few.</summary>
    public Plot Curve(Point[] points, string color) => Line(points, color).Dots(points.Length <= 40 ? points : [], color, "beads");

    public Plot Key(string label, string color)
    {
        keys.Add((label, color));
        return this;
    }

    /// <summary>A point that is not finite breaks the line.</summary>
    public Plot Line(IEnumerable<Point> points, string color, string style = "line") => Path(Trace(points), color, style);

    public Plot Shape(IEnumerable<Point> corners, string color, string style) => Path(Trace(corners).Add($"z"), color, style);

    public Plot Dots(IEnumerable<Point> points, string color, string style = "dots") => Path(
        Markup.Join(points.Where(Holds).Select(point => Markup.Of($"M{Across(point.X)} {Down(point.Y)}h.01"))), color, style);

    public Plot Boxes(IEnumerable<(Point From, Point To)> boxes, string color, string style = "bins") => Path(
        Markup.Join(boxes.Where(box => box.From.Y != box.To.Y).Select(box =>
            Markup.Of($"M{Across(box.From.X)} {Down(box.From.Y)}H{Across(box.To.X)}V{Down(box.To.Y)}H{Across(box.From.X)}z"))),
        color,
        style);

    public Plot Band(IReadOnlyList<ErrorBar> spreads, string color) => spreads.Count == 0 ? this : Shape(
        [.. spreads.Select(each => new Point(each.X, Math.Max(each.Low, y.Low))),
            .. spreads.Reverse().Select(each => new Point(each.X, Math.Min(each.High, y.High)))],
        color,
        "band");

    public Plot Whiskers(IEnumerable<ErrorBar> spreads, string color) => Path(
        Markup.Join(spreads.Select(each =>
            Markup.Of($"M{Across(each.X)} {Down(Math.Max(each.Low, y.Low))}V{Down(Math.Min(each.High, y.High))}"))),
        color,
        "thin");

    /// <summary>A dashed upright line.</summary>
    public Plot Rule(double at, string color, string? label = null, bool atTop = false)
    {
        bool isRight = x.Share(at) > 0.5;
        if (label is not null)
        {
            overlay.Add($"<text class=\"tag\" x=\"{100 * x.Share(at):0.##}%\" y=\"{(atTop ? 6 : 97)}%\" "
                + $"dx=\"{(isRight ? -6 : 6)}\" text-anchor=\"{(isRight ? "end" : "start")}\">{label}</text>");
        }

        return Line([new(at, y.Low), new(at, y.High)], color, "dashed");
    }

    /// <summary>A short text that is centred on a point.</summary>
    public Plot Tag(Point point, string text)
    {
        if (Holds(point))
        {
            overlay.Add($"<text class=\"tag\" x=\"{100 * x.Share(point.X):0.##}%\" y=\"{Down(point.Y) / 10:0.##}%\" dy=\"4\" "
                + $"text-anchor=\"middle\">{text}</text>");
        }

        return this;
    }

    public bool Holds(Point point) => x.Holds(point.X) && y.Holds(point.Y);

    public Markup ToMarkup()
    {
        var frame = new Markup();
        (Tick[] across, Tick[] upwards) = (x.Ticks(), y.Ticks());
        foreach (Tick tick in upwards)
        {
            double at = Down(tick.Value) / 10;
            frame.Add($"<line class=\"grid\" x2=\"100%\" y1=\"{at:0.##}%\" y2=\"{at:0.##}%\"/>"
                + $"<text class=\"y\" x=\"-7\" y=\"{at:0.##}%\" dy=\"4\" text-anchor=\"end\">{tick.Label}</text>");
        }

        bool isCrowded = across.Sum(tick => tick.Label.Length + 2) > 36;
        foreach ((int place, Tick tick) in across.Index())
        {
            double at = Across(tick.Value) / 10;
            frame.Add($"<line class=\"base\" x1=\"{at:0.##}%\" x2=\"{at:0.##}%\" y1=\"100%\" y2=\"101.8%\"/>"
                + $"<text class=\"x{(isCrowded && place % 2 == 1 ? " minor" : "")}\" x=\"{at:0.##}%\" y=\"100%\" dy=\"18\" "
                + $"text-anchor=\"middle\">{tick.Label}</text>");
        }

        string room = upwards.Select(tick => tick.Label.Length).DefaultIfEmpty().Max() switch
        {
            0 => "bare",
            <= 5 => "usual",
            <= 9 => "roomy",
            _ => "vast",
        };
        return Markup.Of($"{(keys.Count == 0 ? null : Colors.Legend(keys))}<div class=\"plot {room} {size}\">"
            + $"<span class=\"upright\">{Display.Cut(y.Title, 60)}</span>"
            + $"<svg class=\"frame\" role=\"img\" aria-label=\"{Display.Cut(y.Title, 60)} by {Display.Cut(x.Title, 60)}\">{frame}"
            + $"<svg viewBox=\"0 0 1000 1000\" preserveAspectRatio=\"none\" width=\"100%\" height=\"100%\">{marks}</svg>"
            + $"<line class=\"base\" x2=\"100%\" y1=\"100%\" y2=\"100%\"/>{overlay}"
            + $"<text class=\"title\" x=\"50%\" y=\"100%\" dy=\"37\" text-anchor=\"middle\">{Display.Cut(x.Title, 48)}</text></svg></div>");
    }

    private double Across(double value) => Units * x.Share(value);

    private double Down(double value) => Units * (1 - y.Share(value));

    private Markup Trace(IEnumerable<Point> points)
    {
        var trace = new Markup();
        bool isDown = false;
        foreach (Point point in points)
        {
            if (point.IsFinite)
            {
                trace.Add($"{(isDown ? "L" : "M")}{Across(point.X)} {Down(point.Y)}");
            }

            isDown = point.IsFinite;
        }

        return trace;
    }

    private Plot Path(Markup trace, string color, string style)
    {
        if (trace.ToString() is not ("" or "z"))
        {
            marks.Add($"<path class=\"{style} {color}\" d=\"{trace}\"/>");
        }

        return this;
    }
}
