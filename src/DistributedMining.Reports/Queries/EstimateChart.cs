using DistributedMining.Core;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Tables;
using DistributedMining.Reports.Drawing;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Queries;

/// <summary>One numeric column of an answer: a series if a key is a time or an ordered number, and otherwise bars.</summary>
internal sealed class EstimateChart(QueryResult result, int[] keys, int measure)
{
    private const int MaxBars = 40, MaxPoints = 3000, MinNumbersInSeries = 11, MaxWhiskers = 60, MaxKeys = 4;
    private readonly Batch rows = result.Held!;

    public string Name => result.Columns[measure].Name;

    /// <summary>About how many pixels it needs from top to bottom, with its heading and caption.</summary>
    public int Height => keys.Any(IsOrdered) ? 450 : 140 + (25 * Math.Min(rows.RowCount, MaxBars));

    /// <summary>A chart for each aggregate that is a number; without aggregates, for each number but the first column.</summary>
    public static EstimateChart[] AllOf(QueryResult result)
    {
        if (result.Held is not { RowCount: > 0, Schema: var schema })
        {
            return [];
        }

        int[] numbers = [.. Enumerable.Range(0, schema.Count).Where(column => schema[column].IsNumeric)];
        int[] measures = result.Aggregates is [_, ..] aggregates
            ? [.. aggregates.Intersect(numbers)]
            : [.. numbers.Where(column => column > 0)];
        int[] keys = [.. (result.Aggregates is [_, ..] ? result.Keys : Enumerable.Range(0, schema.Count).Except(measures)).Take(MaxKeys)];
        return Array.ConvertAll(measures, measure => new EstimateChart(result, keys, measure));
    }

    /// <summary>The chart alone, as a page.</summary>
    public string ToPage()
    {
        var section = new ReportSection(Name, "");
        AddTo(section);
        return Page.OfFigures(section);
    }

    /// <summary>The greater distance from a value to an end of its interval.</summary>
    public static double Reach(Estimate estimate, Column column, int row)
    {
        double value = SampledColumn.ToNumber(column.GetValue(row));
        return estimate.Interval is { Low: { } low, High: { } high } ? Math.Max(value - low, high - value) : double.PositiveInfinity;
    }

    public void AddTo(ReportSection section)
    {
        int[] ordered = [.. keys.Where(IsOrdered).OrderBy(key => result.Columns[key].IsNumeric)];
        string by = keys.Length == 0 ? "" : $" by {Display.List([.. keys.Select(key => result.Columns[key].Name)])}";
        Interval[] intervals = [.. (result.Estimates.ElementAtOrDefault(measure) ?? []).Select(each => each.Interval).OfType<Interval>()];
        string errors = intervals.Length == 0 ? "These values are exact."
            : $"With {Display.Percent(result.Confidence)} intervals."
                + (intervals.Length < rows.RowCount ? " A value without one is exact." : "")
                + (intervals.Any(each => each.Low is null || each.High is null)
                    ? " One that the sample can't close runs to the edge." : "");
        if (ordered is [int along, ..])
        {
            (Plot plot, string leftOut) = Series(along);
            section.Figure(Name + by, plot.ToMarkup(), errors + leftOut, wide: rows.RowCount > MaxWhiskers);
        }
        else
        {
            IEnumerable<BarRow> bars = Enumerable.Range(0, Math.Min(rows.RowCount, MaxBars)).Select(BarOf);
            section.Figure(
                Name + by, Bars.Of(bars, Axis.ScaleOf(result.Columns[measure])),
                    errors + (intervals.Length > 0 ? " ± gives the longer side." : "") + Captions.LeftOut(MaxBars, rows.RowCount, "rows"));
        }
    }

    private double At(int row, int column) => SampledColumn.ToNumber(rows.Columns[column].GetValue(row));

    private string Label(int row, IEnumerable<int> columns) =>
        string.Join(" · ", columns.Select(column => Display.Value(rows.Columns[column].GetValue(row))));

    private bool IsOrdered(int key) => (result.Columns[key].IsNumeric || Axis.ScaleOf(result.Columns[key]) == Scale.Time)
        && Enumerable.Range(0, Math.Min(rows.RowCount, MaxPoints)).Select(row => At(row, key)).Where(double.IsFinite).Distinct().Count()
            >= (result.Columns[key].IsNumeric ? MinNumbersInSeries : 3);

    private ErrorBar SpreadOf(int row, double x) => result.EstimateAt(row, measure).Interval is { } interval
        ? new ErrorBar(x, interval.Low ?? double.NegativeInfinity, interval.High ?? double.PositiveInfinity)
        : new ErrorBar(x, At(row, measure), At(row, measure));

    private BarRow BarOf(int row)
    {
        (double value, Estimate estimate, ErrorBar spread) = (At(row, measure), result.EstimateAt(row, measure), SpreadOf(row, 0));
        double reach = Reach(estimate, rows.Columns[measure], row);
        return !estimate.IsEstimated || double.IsNaN(value)
            ? new BarRow(Label(row, keys), rows.Columns[measure].IsNull(row) ? "NULL" : Display.Number(value, 6), new Bar(value))
            : new BarRow(Label(row, keys), Display.WithError(value, reach) + (double.IsFinite(reach) ? "" : " ± ?"),
                new Bar(value, Colors.Main, spread.Low, spread.High));
    }

    private (Plot Plot, string LeftOut) Series(int along)
    {
        int[] others = [.. keys.Where(key => key != along)];
        IGrouping<string, int>[] all = [.. Enumerable.Range(0, rows.RowCount).GroupBy(row => Label(row, others))];
        int[][] series = [.. all.Take(Colors.Distinct).Select(
            own => own.Where(row => double.IsFinite(At(row, along))).OrderBy(row => At(row, along)).ToArray())];
        int placed = series.Sum(own => own.Length), unplaced = all.Take(Colors.Distinct).Sum(own => own.Count()) - placed;
        // Evenly spaced rows keep the whole range in view.
        int step = Math.Max(1, (placed + MaxPoints - 1) / MaxPoints);
        series = [.. series.Select(own => own.Where((_, i) => i % step == 0).ToArray())];
        ErrorBar[] spreads = [.. series.SelectMany(own => own).Select(row => SpreadOf(row, At(row, along)))];
        (Field key, Field field) = (result.Columns[along], result.Columns[measure]);
        double[] heights = [.. series.SelectMany(own => own).Select(row => At(row, measure))];
        var plot = new Plot(
            Axis.Over(spreads.Select(each => each.X), key.Name, Axis.ScaleOf(key), 0.02) with { TickCount = 6 },
            Axis.Over([.. heights, .. spreads.SelectMany(each => (double[])[each.Low, each.High])], Name, Axis.ScaleOf(field), 0.06));
        foreach ((int i, int[] own) in series.Index())
        {
            Point[] points = [.. own.Select(row => new Point(At(row, along), At(row, measure)))];
            ErrorBar[] known = [.. own.Select(row => SpreadOf(row, At(row, along))).Where(each => !double.IsNaN(each.Low))];
            bool isFunction = points.DistinctBy(point => point.X).Count() == points.Length, isFew = spreads.Length <= MaxWhiskers;
            ErrorBar[] estimated = Array.FindAll(known, each => each.Low < each.High);
            bool hasBand = estimated.Length > 0 && isFunction && !isFew;
            plot.Band(hasBand ? known : [], Colors.Of(i)).Whiskers(hasBand ? [] : estimated, Colors.Of(i));
            // A point between two gaps has no line to show it.
            plot.Line(isFunction ? points : [], Colors.Of(i), points.Length > 200 ? "thin" : "line").Dots(
                points.Where((_, at) => isFew || !isFunction
                    || !((at > 0 && points[at - 1].IsFinite) || (at + 1 < points.Length && points[at + 1].IsFinite))),
                Colors.Of(i),
                isFew ? "beads" : "dots");
            if (others.Length > 0)
            {
                plot.Key(all[i].Key, Colors.Of(i));
            }
        }

        return (plot, Captions.LeftOut(
            series.Length, all.Length, "series") + (step > 1 ? $" One row in {Display.Whole(step)} is drawn." : "")
            + (unplaced > 0 ? $" Left out for a NULL key: {Display.Count(unplaced, "row")}." : ""));
    }
}
