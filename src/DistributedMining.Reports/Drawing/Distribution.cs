using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Drawing;

/// <summary>A column's values in some rows, each with its weight.</summary>
internal sealed record Series(SampledColumn Column, string Color, Func<int, double>? Weight = null)
{
    public IEnumerable<int> Rows => Enumerable.Range(0, Column.Numbers.Length).Where(row => WeightOf(row) is > 0 and < 1e300);

    public double WeightOf(int row) => Weight?.Invoke(row) ?? 1;
}

/// <summary>
/// Shows how a column's values are spread: a histogram, or the commonest values. The first series is filled, the rest outlined.
/// </summary>
internal static class Distribution
{
    private const int MaxValues = 8, MaxBins = 32, MinBins = 6;

    public static Markup Panel(params Series[] series)
    {
        SampledColumn column = series[0].Column;
        int known = column.Texts.Count(text => text is not null), distinct = column.Texts.Distinct().Count();
        if (known > 0 && (distinct <= 30 || distinct < known / 2))
        {
            return Tables.Panel(
                column.Field.Name, "", Commonest(series), Captions.LeftOut(MaxValues, distinct, "values drawn", "commonest"));
        }

        (Plot? plot, string remark) = Histogram(series, "", "small");
        string aside = column.Field.Type == ColumnType.Vector ? "vector length" : known > 0 ? "length in characters" : "";
        return Tables.Panel(column.Field.Name, aside, plot?.ToMarkup(), remark);
    }

    /// <summary>Heights are shares of a series' finite values. The remark says what the picture leaves out.</summary>
    public static (Plot? Plot, string Remark) Histogram(Series[] series, string title, string size = "", Scale? given = null)
    {
        double[] all = [.. series.SelectMany(one => one.Rows.Select(row => one.Column.Numbers[row]))];
        double[] finite = [.. all.Where(value => Math.Abs(value) < 1e300).Order()];
        if (finite.Length == 0)
        {
            return (null, "No row that was drawn has a finite value.");
        }

        Scale scale = given ?? Axis.ScaleOf(series[0].Column.Field);
        bool takesLogs = scale is Scale.Number or Scale.Whole && finite[0] > 0
            && finite[finite.Length * 99 / 100] > 12 * finite[finite.Length / 2]
            && finite.Distinct().Count() > 100;
        Func<double, double> place = takesLogs ? Math.Log10 : value => value;
        (double low, double high) = scale == Scale.Percent ? (0, 1) : Axis.Bulk(finite.Select(place));
        bool isWhole = !takesLogs && scale != Scale.Percent && high - low < 1e9 && Math.Abs(low) < 1e12 && finite.All(double.IsInteger);
        int bins = Math.Clamp((int)Math.Sqrt(series.Min(one => one.Rows.Count())), MinBins, MaxBins);
        // Bins of unequal numbers of whole values would make a comb.
        double width = isWhole ? (high - low < MaxBins ? 1 : WholeWidth(high - low + 1, bins)) : 0;
        bins = isWhole ? (int)((high - low) / width) + 1 : bins;
        Axis x = isWhole
            ? new Axis(low - 0.5, low - 0.5 + (width * bins), title, scale)
            : Axis.Over([low, high], title, takesLogs ? Scale.Powers : scale, margin: 0);
        double[][] shares = [.. series.Select(one => Shares(one, place, x, bins))];
        Axis y = Axis.Over([0, .. shares.SelectMany(own => own)], size == "small" ? "" : "share", Scale.Percent, 0.06);
        var plot = new Plot(x with { TickCount = size == "small" ? 4 : 5 }, y with { TickCount = size == "small" ? 3 : 5 }, size);
        plot.Boxes(shares[0].Select((share, bin) => (new Point(Edge(bin), 0), new Point(Edge(bin + 1), share))), series[0].Color);
        foreach ((Series one, double[] own) in series.Zip(shares).Skip(1).Reverse())
        {
            plot.Line(own.SelectMany((share, bin) => (Point[])[new(Edge(bin), share), new(Edge(bin + 1), share)]), one.Color);
        }

        int outside = finite.Count(value => place(value) < low || place(value) > high), missing = all.Length - finite.Length;
        return (plot, ((takesLogs ? "Logarithmic scale. " : "")
            + (outside > 0 ? $"{Display.Percent((double)outside / finite.Length)} of the values lie beyond the axis. " : "")
            + (missing > 0 ? $"{Display.Percent((double)missing / all.Length)} are NULL or not finite." : "")).Trim());

        double Edge(int bin) => double.Lerp(x.Low, x.High, (double)bin / bins);
    }

    /// <summary>Of the widths that give nearly so many bins, the one that leaves the last bin fullest.</summary>
    private static double WholeWidth(double values, int bins) => Enumerable.Range(bins / 2, bins - (bins / 2) + 1).Reverse()
        .Select(count => Math.Ceiling(values / count)).MinBy(width => Math.Round(Math.Ceiling(values / width) - (values / width), 1));

    private static double[] Shares(Series series, Func<double, double> place, Axis x, int bins)
    {
        double[] weights = new double[bins];
        double total = 0;
        foreach (int row in series.Rows.Where(row => double.IsFinite(series.Column.Numbers[row])))
        {
            double value = place(series.Column.Numbers[row]);
            total += series.WeightOf(row);
            weights[(int)Math.Clamp(x.Share(value) * bins, 0, bins - 1)] += x.Holds(value) ? series.WeightOf(row) : 0;
        }

        return Array.ConvertAll(weights, weight => total > 0 ? weight / total : 0);
    }

    private static Markup? Commonest(Series[] series)
    {
        // NULL is kept apart from the text "NULL".
        ILookup<string?, double>[] weights = [.. series.Select(one => one.Rows.ToLookup(row => one.Column.Texts[row], one.WeightOf))];
        double[] totals = [.. weights.Select(own => own.Sum(value => value.Sum()))];
        return Bars.Of(weights.SelectMany(own => own.Select(value => value.Key)).Distinct()
            .Select(value => (Value: value, Shares: weights.Select((own, i) => own[value].Sum() / totals[i]).ToArray()))
            .OrderByDescending(row => row.Shares.Where(double.IsFinite).Sum()).ThenBy(row => row.Value, StringComparer.Ordinal)
            .Take(MaxValues)
            .Select(row => new BarRow(
                row.Value switch { null => "(NULL)", "" => "(empty)", string text => text },
                string.Join(" · ", row.Shares.Take(2).Select(Display.Percent)),
                [.. row.Shares.Select((share, i) => new Bar(share, series[i].Color))])));
    }
}
