using DistributedMining.Sql.Binding;

namespace DistributedMining.Sql.Estimation;

/// <summary>Puts intervals on the estimates of one sample.</summary>
/// <param name="plan">The query.</param>
/// <param name="points">The first pass.</param>
/// <param name="influence">What the second measured.</param>
/// <param name="spreads">What it found, by probe and group.</param>
/// <param name="possible">What is known without a sample.</param>
internal sealed class Intervals(EstimatePlan plan, PointEstimates points, Influence influence, Spread[][] spreads, PossibleValues possible)
    : GroupEstimates(points.Groups)
{
    // What it takes to trust an interval enough to stop reading.
    private const int ReliableRows = 30;
    private const int ReliableDegreesOfFreedom = 10;

    /// <summary>The groups of which the sample is known to have every row.</summary>
    public bool[] Whole { get; } = [.. points.MaxRows.Select((most, group) => points.Totals.RowsOf(group).SeenCount >= most)];

    private SampleReader Reader => influence.Reader;

    /// <summary>
    /// The aggregates to read a sample with: those that are estimated, then for each that may have hidden terms a count of its large ones.
    /// </summary>
    public static Expr[] AggregatesFor(EstimatePlan plan, PossibleValues possible)
    {
        Expr At(int column) => plan.Query.Aggregation.Aggregates[column - plan.KeyCount];
        Expr CountOfLarge(int column) => Aggregates.Of(Aggregates.Count, Expr.Case(
            Expr.Call(">=", Expr.Call("abs", Typing.Cast(At(column).Arguments[0], DataType.Double)),
                Expr.Double(possible.TermOf(column).Hidden.Size / 2)),
            Expr.True,
            Expr.Null(DataType.Boolean)));
        return [.. plan.Estimated.Select(At), .. plan.Estimated.Where(column => !possible.TermOf(column).Hidden.IsEmpty)
            .Select(CountOfLarge)];
    }

    /// <summary>Whether each row that was seen of a group was sure to be, so that the sample may hold all of it.</summary>
    public bool MayBeWhole(int group) => points.Totals.RowsOf(group).Count == points.Totals.RowsOf(group).SeenCount;

    public override bool IsExact(int group) => Whole[group];

    public override int LevelOf(int group) => Reader.Level;

    public override double SizeOf(int group) => points.KnowsSizes ? points.MaxRows[group] : points.Totals.RowsOf(group).Count;

    public override double Shortfall(int probe, int group)
    {
        Spread spread = spreads[probe][group];
        return Whole[group] || CountsEveryRow(probe, group) ? 0
            : points.QuantilesOf(points.AggregateOf(probe)) is { } quantiles && Reader.Design is not { HasCells: true }
                ? ReliableRows / Math.Max(1.0, quantiles[group]?.UncertainRows ?? 0)
            : Math.Max(ReliableRows / Math.Max(1, spread.Rows), spread.IsUsable ? ReliableDegreesOfFreedom / spread.DegreesOfFreedom : 4);
    }

    public override Bounds[] BoundsOf(int probe, CriticalValues critical)
    {
        Expr value = plan.Probes[probe];
        NumberRange range = possible.Of(value);
        return [.. Bounds.Numbers(points.Frame, value).Select((estimate, group) =>
        {
            if (Whole[group] || double.IsNaN(estimate))
            {
                return Whole[group] ? Bounds.Exact : Bounds.Open;
            }

            Bounds bounds = Around(estimate, probe, group, critical);
            bounds = WithHiddenTerms(bounds, estimate, probe, group, critical).Within(range, estimate)
                .Within(RangeOfTotal(probe, group, bounds.IsClosed ? null : critical), estimate);
            return value.Type == DataType.Integer ? bounds with { Low = Math.Floor(bounds.Low), High = Math.Ceiling(bounds.High) } : bounds;
        })];
    }

    public override Bounds WidestOf(int probe, int group, CriticalValues critical) =>
        RangeOfTotal(probe, group, critical) is var range && Whole[group] ? Bounds.Exact : new Bounds(range.Low, range.High, double.NaN);

    private Bounds Around(double estimate, int probe, int group, CriticalValues critical)
    {
        (int aggregate, Spread spread) = (points.AggregateOf(probe), spreads[probe][group]);
        if (points.QuantilesOf(aggregate)?[group] is not { } quantile)
        {
            return CountsEveryRow(probe, group) ? new Bounds(estimate - UnseenRows(group, critical), estimate, double.NaN)
                : double.IsFinite(estimate) ? spread.Around(estimate, critical)
                : Bounds.Open;
        }

        double independent = influence.Aggregates[aggregate][group].Scale * quantile.RankError;
        return spread.IsUsable ? quantile.Around(critical, spread.Variance / (independent * independent), spread.DegreesOfFreedom)
            : Reader.Design is { Clusters.Length: > 0 } ? Bounds.Open
            : quantile.Around(critical);
    }

    /// <summary>Whether a probe counts all of many rows that were seen of a group whose size is known. It then has no spread.</summary>
    private bool CountsEveryRow(int probe, int group) => points.KnowsSizes && Reader.Design is null
        && points.AggregateOf(probe) is >= 0 and int aggregate && Reader.Aggregates[aggregate].Name == Aggregates.Count
        && points.Totals.RowsOf(group) is { SeenCount: >= ReliableRows } rows && !MayBeWhole(group)
        && points.Totals.SumsOf(aggregate, Reader)[group].SeenCount == rows.SeenCount;

    /// <summary>How many of a group's rows may be of a kind that the sample lacks.</summary>
    private double UnseenRows(int group, CriticalValues critical) => points.Totals.RowsOf(group) is var rows && rows.Count > rows.SeenCount
        ? Math.Min(critical.PoissonExcess(0) * rows.Sum / rows.Count, points.MaxRows[group] - rows.SeenCount)
        : Math.Min(critical.PoissonExcess(0) * Reader.MaxWeight, points.MaxRows[group] - rows.SeenCount);

    /// <summary>If few of an aggregate's largest terms were seen, the interval reaches as far as unseen ones could move it.</summary>
    private Bounds WithHiddenTerms(Bounds bounds, double estimate, int probe, int group, CriticalValues critical)
    {
        foreach (Slope slope in influence.Probes[probe])
        {
            NumberRange hidden = possible.TermOf(plan.Estimated[slope.Aggregate]).Hidden;
            if (hidden.IsEmpty || points.Totals.SumsOf(CounterOf(slope.Aggregate), Reader)[group].SeenCount >= Spread.MinRows)
            {
                continue;
            }

            Linearization line = influence.Aggregates[slope.Aggregate][group];
            double scale = slope.ByGroup[group] * line.Scale * UnseenRows(group, critical);
            double distance = Math.Max(hidden.High - line.X, line.X - hidden.Low);
            NumberRange terms = Aggregates.IsCovariance(Reader.Aggregates[slope.Aggregate]) ? new(0, distance * distance) : hidden;
            var moves = NumberRange.Around(0, scale * (terms.Low - line.Center), scale * (terms.High - line.Center));
            bounds = bounds with { Low = Math.Min(bounds.Low, estimate + moves.Low), High = Math.Max(bounds.High, estimate + moves.High) };
        }

        return bounds;
    }

    private int CounterOf(int aggregate) =>
        plan.Estimated.Length + plan.Estimated.Take(aggregate).Count(column => !possible.TermOf(column).Hidden.IsEmpty);

    /// <summary>A count or a sum is what was seen of it, and the terms of the other rows.</summary>
    /// <param name="probe">If it is anything else, it gets no bounds here.</param>
    /// <param name="group">The group.</param>
    /// <param name="critical">If set, it bounds the rows too: none has less than the least chance, so they are at worst Poisson.</param>
    private NumberRange RangeOfTotal(int probe, int group, CriticalValues? critical)
    {
        if (points.AggregateOf(probe) is not (>= 0 and int aggregate) || Reader.Design is { WithReplacement: true }
            || Reader.Aggregates[aggregate].Name is not (Aggregates.Count or Aggregates.Sum))
        {
            return NumberRange.Any;
        }

        WeightedSum sum = points.Totals.SumsOf(aggregate, Reader)[group];
        double others = points.MaxRows[group] - points.Totals.RowsOf(group).SeenCount;
        if (critical is not null && Reader.Design is not { Clusters.Length: > 0 })
        {
            others = Math.Min(others, sum.Count - sum.SeenCount + (Reader.MaxWeight * critical.PoissonExcess(sum.SeenCount)));
        }

        NumberRange rest = possible.TermOf(plan.Estimated[aggregate]).Range.SumOf(others);
        double seen = Reader.Aggregates[aggregate].Name == Aggregates.Count ? sum.SeenCount : sum.SeenSum;
        return new NumberRange(seen + rest.Low, seen + rest.High);
    }
}
