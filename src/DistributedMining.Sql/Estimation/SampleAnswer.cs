using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Estimation;

/// <summary>How narrow an interval must be. Meeting either bound will do.</summary>
/// <param name="Share">Of the estimate.</param>
/// <param name="Amount">In the value's own unit.</param>
internal readonly record struct ErrorGoal(double Share, double Amount = 0)
{
    public double RoomAt(double estimate) => Math.Max(Share * Math.Abs(estimate), Amount);
}

/// <summary>By what factor a group's sample must grow; at most 1 if it is large enough.</summary>
/// <param name="Factor">The factor.</param>
/// <param name="IsGuess">Whether too little was seen to tell.</param>
internal readonly record struct Growth(double Factor, bool IsGuess = false)
{
    public Growth Max(Growth other) => other.Factor > Factor ? other : this;
}

/// <summary>A query's rows as some estimates give them, and how far each group is from being settled.</summary>
internal sealed class SampleAnswer
{
    // The step after an open interval or a tie, which say nothing of how many rows it would take.
    private const double BlindGrowth = 8;

    private readonly EstimatePlan plan;
    private readonly CriticalValues critical;
    private readonly Frame frame;
    private readonly Bounds[]?[] bounds;
    private readonly Growth[] doubts;

    /// <param name="plan">The query.</param>
    /// <param name="estimates">Its groups.</param>
    /// <param name="critical">The confidence of each cell.</param>
    public SampleAnswer(EstimatePlan plan, GroupEstimates estimates, CriticalValues critical)
    {
        (this.plan, this.critical, Estimates, frame) = (plan, critical, estimates, new Frame(estimates.Groups));
        int[] ranked = plan.Query.Rank(frame);
        (int start, int end) = plan.Query.Window(ranked.Length);
        Shown = ranked[start..end];
        Rows = frame.Materialize(plan.Query.Outputs, Shown);
        bounds = [.. plan.Outputs.Select(target => target is null ? null : Carry(target, estimates.BoundsOf(target.Probe, critical)))];

        // Which groups belong is one statement about many intervals, so they share the chance of a miss.
        int[] all = [.. Enumerable.Range(0, frame.RowCount)];
        int comparisons = all.Count(group => !estimates.IsExact(group)) * (plan.Decisions.Count + (plan.Ranking is null ? 0 : 1));
        CriticalValues joint = comparisons <= 1 ? critical : new CriticalValues(1 - ((1 - critical.Confidence) / comparisons));
        doubts = new Growth[all.Length];
        foreach (Target difference in plan.Decisions)
        {
            AddDoubts(difference, joint, all, 0);
        }

        // At each end of the slice, no interval may cross the line between the groups on either side.
        foreach (int cut in new[] { start, end }.Where(cut => plan.Ranking is not null && cut > 0 && cut < ranked.Length))
        {
            double[] values = ValuesOf(plan.Ranking!);
            double line = (values[ranked[cut - 1]] + values[ranked[cut]]) / 2;
            AddDoubts(plan.Ranking!, joint, ranked, line);
            LastLine = cut == end ? line : null;
        }
    }

    public GroupEstimates Estimates { get; }

    public Batch Rows { get; }

    /// <summary>The group of each row.</summary>
    public int[] Shown { get; }

    /// <summary>If LIMIT leaves groups out by an estimate, the value that parts them from those that are shown.</summary>
    public double? LastLine { get; }

    /// <summary>Whether the wrong groups may be shown.</summary>
    public bool IsDoubtful => Array.Exists(doubts, doubt => doubt.Factor > 1);

    public bool IsExact => plan.Estimated is [] || Enumerable.Range(0, frame.RowCount).All(Estimates.IsExact);

    /// <summary>The widest half-width, as a share of its estimate.</summary>
    public double LargestError => Cells().Select(cell => ReachOf(cell.Bounds, cell.Value) / Math.Abs(cell.Value)).DefaultIfEmpty(0).Max();

    /// <summary>Null for an exact value.</summary>
    public Bounds? BoundsOf(int row, int column) => bounds[column]?[Shown[row]] is { IsExact: false } cell ? cell : null;

    /// <summary>What each group needs for its place to be sure, and for its intervals to be reliable and narrow enough.</summary>
    public Growth[] GrowthFor(ErrorGoal goal)
    {
        Growth[] needs = [.. doubts];
        foreach ((Target target, int group, double value, Bounds cell) in Cells())
        {
            needs[group] = needs[group].Max(GrowthOf(target, group, cell, ReachOf(cell, value), goal.RoomAt(value)));
        }

        return needs;
    }

    private static double ReachOf(Bounds cell, double value) => Math.Max(cell.High - value, value - cell.Low);

    private IEnumerable<(Target Target, int Group, double Value, Bounds Bounds)> Cells() =>
        from output in plan.Outputs.Index()
        where output.Item is not null
        from cell in Shown.Zip(Bounds.Numbers(new Frame(Rows), Expr.Column(output.Index, Rows.Schema[output.Index])))
        where !bounds[output.Index]![cell.First].IsExact
        select (output.Item, cell.First, cell.Second, bounds[output.Index]![cell.First]);

    /// <summary>Widths fall with the square root of the sample, once there are enough rows to know them.</summary>
    private Growth GrowthOf(Target target, int group, Bounds cell, double reach, double room)
    {
        double shortfall = Estimates.Shortfall(target.Probe, group);
        double ratio = shortfall > 1 ? critical.Normal * cell.StandardError / room : reach == 0 ? 0 : reach / room;
        return !double.IsFinite(ratio) ? new Growth(Math.Max(shortfall, BlindGrowth), IsGuess: true)
            : shortfall > 1 ? new Growth(Math.Max(Math.Max(shortfall, BlindGrowth / 4), ratio * ratio), IsGuess: true)
            : new Growth(ratio * ratio);
    }

    /// <summary>Notes the groups whose intervals are not clear of a line.</summary>
    private void AddDoubts(Target target, CriticalValues joint, int[] groups, double line)
    {
        bool IsReliable(int group) => Estimates.Shortfall(target.Probe, group) <= 1;
        Bounds[] usual = Estimates.BoundsOf(target.Probe, joint);
        Bounds[] limits = Carry(
            target, [.. usual.Select((cell, group) => IsReliable(group) ? cell : Estimates.WidestOf(target.Probe, group, joint))]);
        double[] values = ValuesOf(target);
        foreach (int group in groups.Where(group => !limits[group].IsExact && !(limits[group].Low > line || limits[group].High < line)))
        {
            (double value, Bounds cell) = (values[group], limits[group]);
            Growth growth = GrowthOf(target, group, cell, value > line ? value - cell.Low : cell.High - value, Math.Abs(value - line));
            doubts[group] = doubts[group].Max(growth with { Factor = Math.Max(1.5, growth.Factor) });
        }
    }

    private double[] ValuesOf(Target target) =>
        Bounds.Numbers(frame, target.Outer.Rewrite(part => part is { IsColumn: true, Index: -1 } ? plan.Probes[target.Probe] : null));

    /// <summary>Carries the ends of a probe's intervals through a target's function, which keeps or reverses their order.</summary>
    private Bounds[] Carry(Target target, Bounds[] inner)
    {
        if (target.Outer.IsColumn)
        {
            return inner;
        }

        DataType type = plan.Probes[target.Probe].Type;
        double[] middles = At(Bounds.Numbers(frame, plan.Probes[target.Probe]));
        double[] lows = At([.. inner.Select(each => each.Low)]), highs = At([.. inner.Select(each => each.High)]);
        return [.. inner.Select((each, group) =>
        {
            (double low, double high) = lows[group] > middles[group] || highs[group] < middles[group] || lows[group] > highs[group]
                ? (highs[group], lows[group])
                : (lows[group], highs[group]);
            bool undirected = double.IsNaN(low) != double.IsNaN(high) && !(Math.Abs((double.IsNaN(low) ? high : low) - middles[group]) > 0);
            return each.IsExact ? each : undirected ? Bounds.Open : new Bounds(
                double.IsNaN(low) ? double.NegativeInfinity : low,
                double.IsNaN(high) ? double.PositiveInfinity : high,
                each.High > each.Low ? each.StandardError * (high - low) / (each.High - each.Low) : each.StandardError);
        })];

        double[] At(double[] arguments)
        {
            ColumnBuilder builder = ColumnBuilder.For(new Field("", type), arguments.Length);
            Array.ForEach(arguments, argument => builder.AppendValue(Math.Abs(argument) < type.Limit ? argument : null));
            Column probe = builder.Build();
            return Bounds.Numbers(new Frame(column => column < 0 ? probe : frame[column], arguments.Length), target.Outer);
        }
    }
}
