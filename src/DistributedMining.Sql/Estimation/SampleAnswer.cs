namespace DistributedMining.Sql.Estimation;

/// <summary>A query's rows as one sample gives them, and how far that is from settling the query.</summary>
internal sealed class SampleAnswer
{
    /// <summary>The step after an open interval, a tie or a missing group, which say nothing of how many rows it would take.</summary>
    public const double BlindGrowth = 8;

    private readonly EstimatePlan plan;
    private readonly Intervals intervals;
    private readonly bool[] whole;
    private readonly int[] shown;
    private readonly Bounds[]?[] bounds;

    /// <param name="plan">The query.</param>
    /// <param name="intervals">The sample.</param>
    /// <param name="whole">Which groups it holds whole.</param>
    /// <param name="critical">The confidence of each cell.</param>
    public SampleAnswer(EstimatePlan plan, Intervals intervals, bool[] whole, CriticalValues critical)
    {
        (this.plan, this.intervals, this.whole) = (plan, intervals, whole);
        int[] ranked = plan.Query.Rank(intervals.Points.Frame);
        (int start, int end) = plan.Query.Window(ranked.Length);
        shown = ranked[start..end];
        Rows = intervals.Points.Frame.Materialize(plan.Query.Outputs, shown);
        bounds = [.. plan.Outputs.Select(target => target is null ? null : intervals.Of(target, critical))];

        // Which groups belong is one statement about many intervals, so they share the chance of a miss.
        int comparisons = whole.Length * (plan.Decisions.Count + (plan.Ranking is null ? 0 : 1));
        CriticalValues joint = comparisons <= 1 ? critical : new CriticalValues(1 - ((1 - critical.Confidence) / comparisons));
        Doubt = plan.Decisions.Select(target => DoubtOf(target, joint))
            .Append(plan.Ranking is null ? 0 : DoubtOfRanking(plan.Ranking, joint, ranked, start, end)).Max();
    }

    public Batch Rows { get; }

    /// <summary>
    /// By what factor the sample must grow to leave no doubt about which of its groups belong; at most 1 if there is none.
    /// </summary>
    public double Doubt { get; }

    public bool IsWhole => !whole.Contains(false);

    /// <summary>Null for an exact value.</summary>
    public Bounds? BoundsOf(int row, int column) => whole[shown[row]] ? null : bounds[column]?[shown[row]];

    /// <summary>By what factor the sample must grow for every interval to be reliable and within a relative error.</summary>
    public double GrowthFor(double error)
    {
        double growth = Doubt;
        foreach ((int column, Target? target) in plan.Outputs.Index().Where(output => output.Item is not null))
        {
            double[] values = Bounds.Numbers(new Evaluation.Frame(Rows), Expr.Column(column, Rows.Schema[column]));
            foreach ((int group, double value) in shown.Zip(values).Where(cell => !whole[cell.First]))
            {
                Bounds cell = bounds[column]![group];
                growth = Math.Max(growth, Growth(target!, group, Math.Max(cell.High - value, value - cell.Low), error * Math.Abs(value)));
            }
        }

        return growth;
    }

    /// <summary>Widths fall with the square root of the sample, once there are enough rows to know them.</summary>
    private double Growth(Target target, int group, double reach, double room)
    {
        double shortfall = intervals.Shortfall(target, group), ratio = reach == 0 ? 0 : reach / room;
        return shortfall > 1 ? Math.Max(shortfall, BlindGrowth / 2) : double.IsFinite(ratio) ? ratio * ratio : BlindGrowth;
    }

    private double DoubtOf(Target difference, CriticalValues joint)
    {
        Bounds[] limits = intervals.Of(difference, joint);
        double[] values = ValuesOf(difference);
        return Enumerable.Range(0, whole.Length).Where(group => !whole[group])
            .Select(group => Separation(difference, group, values[group], limits[group], 0)).DefaultIfEmpty(0).Max();
    }

    /// <summary>At each end of the slice, no interval may cross the line between the groups on either side.</summary>
    private double DoubtOfRanking(Target key, CriticalValues joint, int[] ranked, int start, int end)
    {
        Bounds[] limits = intervals.Of(key, joint);
        double[] values = ValuesOf(key);
        return new[] { start, end }.Where(cut => cut > 0 && cut < ranked.Length)
            .Select(cut => (values[ranked[cut - 1]] + values[ranked[cut]]) / 2)
            .SelectMany(line =>
                ranked.Where(group => !whole[group]).Select(group => Separation(key, group, values[group], limits[group], line)))
            .DefaultIfEmpty(0).Max();
    }

    /// <summary>A count's bounds hold however little was seen, so one that is clear of the line needs no more rows.</summary>
    private double Separation(Target target, int group, double value, Bounds limits, double line)
    {
        bool clear = limits.Low > line || limits.High < line;
        return clear && double.IsNaN(limits.StandardError) ? 0 : Math.Max(
            clear ? 0 : 1.5, Growth(target, group, value > line ? value - limits.Low : limits.High - value, Math.Abs(value - line)));
    }

    private double[] ValuesOf(Target target) =>
        Bounds.Numbers(intervals.Points.Frame,
            target.Outer.Rewrite(part => part is { IsColumn: true, Index: -1 } ? plan.Probes[target.Probe] : null));
}
