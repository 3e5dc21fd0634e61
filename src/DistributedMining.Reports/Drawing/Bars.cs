using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

/// <summary>A bar from zero, with an error bar unless its ends are NaN. An infinite end is drawn dashed to the edge.</summary>
internal sealed record Bar(double Value, string Color = Colors.Main, double Low = double.NaN, double High = double.NaN)
{
    public const double Z95 = 1.959964;

    /// <summary>A share with Wilson's 95% interval.</summary>
    public static Bar OfShare(long hits, long trials, string color = Colors.Main)
    {
        double share = (double)hits / trials, pull = Z95 * Z95 / trials;
        double middle = (share + (pull / 2)) / (1 + pull);
        double reach = Z95 * Math.Sqrt((share * (1 - share) / trials) + (pull / 4 / trials)) / (1 + pull);
        return new Bar(share, color, Math.Max(0, middle - reach), Math.Min(1, middle + reach));
    }

    /// <summary>An estimate with the 95% interval that its standard error gives.</summary>
    public static Bar OfEstimate(double value, double error, double most = double.PositiveInfinity) =>
        error > 0 ? new Bar(value, Colors.Main, value - (Z95 * error), Math.Min(most, value + (Z95 * error))) : new Bar(value);
}

internal sealed record BarRow(string Label, string Figure, params Bar[] Bars);

/// <summary>Bars in the rows of a table, so that the browser lays out labels of any length and script.</summary>
internal static class Bars
{
    /// <param name="rows">The rows.</param>
    /// <param name="scale">Of the ticks below them; null for none.</param>
    /// <param name="upTo">A value that the axis must reach, so that several lists can share one.</param>
    public static Markup? Of(IEnumerable<BarRow> rows, Scale? scale = null, double upTo = 0)
    {
        BarRow[] all = [.. rows];
        IEnumerable<double> values = all.SelectMany(row => row.Bars).SelectMany(bar => (double[])[bar.Value, bar.Low, bar.High]);
        Axis axis = Axis.Over([0, upTo, .. values], "", scale ?? default, margin: 0) with { TickCount = scale is null ? 0 : 4 };
        Tick[] ticks = axis.Ticks();
        Markup grid = Markup.Join(ticks.Select(tick =>
            Markup.Of($"<line class=\"grid\" x1=\"{At(tick.Value):0.##}%\" x2=\"{At(tick.Value):0.##}%\" y2=\"100%\"/>")));
        Markup body = Markup.Join(all.Select(Row));
        Markup labels = Markup.Join(ticks.Select((tick, i) => Markup.Of(
            $"<text class=\"x{(i % 2 == 1 ? " minor" : "")}\" x=\"{At(tick.Value):0.##}%\" y=\"15\" "
                + $"text-anchor=\"middle\">{tick.Label}</text>")));
        Markup? foot = ticks.Length == 0 ? null : Markup.Of($"<tfoot><tr><td></td><td><svg>{labels}</svg></td><td></td></tr></tfoot>");
        return all.Length == 0 ? null : Markup.Of($"<table class=\"bars\"><tbody>{body}</tbody>{foot}</table>");

        double At(double value) => 100 * Math.Clamp(axis.Share(value), 0, 1);

        Markup Row(BarRow row)
        {
            Markup bars = Markup.Join(row.Bars.Select((bar, i) => Draw(bar, i, row.Bars.Length)));
            return Markup.Of($"<tr><th title=\"{Display.Cut(row.Label, 120)}\">{Display.Cut(row.Label, 60)}</th>"
                + $"<td class=\"track\"><svg aria-hidden=\"true\">{grid}{bars}</svg></td><td class=\"number\">{row.Figure}</td></tr>");
        }

        Markup? Draw(Bar bar, int place, int count)
        {
            if (!double.IsFinite(bar.Value))
            {
                return null;
            }

            (double from, double to, double height) = (At(Math.Min(0, bar.Value)), At(Math.Max(0, bar.Value)), 72.0 / count);
            bool hasInterval = !double.IsNaN(bar.Low + bar.High) || double.IsInfinity(bar.Low);
            Markup drawn = Markup.Of($"<rect class=\"{bar.Color}{(hasInterval ? " pale" : "")}\" x=\"{from:0.##}%\" "
                + $"width=\"{to - from:0.##}%\" y=\"{14 + (place * height)}%\" height=\"{height}%\"/>");
            return !hasInterval ? drawn : drawn.Add(
                $"<line class=\"whisker{(double.IsFinite(bar.Low + bar.High) ? "" : " unbounded")}\" "
                + $"x1=\"{At(bar.Low):0.##}%\" x2=\"{At(bar.High):0.##}%\" y1=\"50%\" y2=\"50%\"/>{Cap(bar.Low)}{Cap(bar.High)}");
        }

        Markup? Cap(double end) => !double.IsFinite(end) ? null
            : Markup.Of($"<line class=\"whisker\" x1=\"{At(end):0.##}%\" x2=\"{At(end):0.##}%\" y1=\"28%\" y2=\"72%\"/>");
    }
}
