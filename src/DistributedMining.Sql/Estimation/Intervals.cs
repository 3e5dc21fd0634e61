using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Sql.Estimation;

/// <summary>Puts intervals on the estimates of one sample.</summary>
internal sealed class Intervals(EstimatePlan plan, SampleReader reader, PointEstimates points, Spread[][] spreads, Synopsis synopsis,
    Schema schema)
{
    // What it takes to trust an interval enough to stop reading.
    private const int ReliableRows = 30;
    private const int ReliableDegreesOfFreedom = 10;

    public PointEstimates Points => points;

    /// <summary>Whether each row that was seen of a group was sure to be, so that the sample may hold all of it.</summary>
    public bool MayBeWhole(int group) => points.Totals.RowsOf(group).Count == points.Totals.RowsOf(group).SeenCount;

    /// <summary>By what factor the sample must grow before a group's interval can be relied on; at most 1 if it can.</summary>
    public double Shortfall(Target target, int group)
    {
        Spread spread = spreads[target.Probe][group];
        return points.QuantilesOf(points.AggregateOf(target.Probe)) is { } quantiles
            ? ReliableRows / Math.Max(1.0, quantiles[group]?.UncertainRows ?? 0)
            : Math.Max(ReliableRows / Math.Max(1, spread.Rows), spread.IsUsable ? ReliableDegreesOfFreedom / spread.DegreesOfFreedom : 4);
    }

    /// <summary>The interval of a value in each group.</summary>
    public Bounds[] Of(Target target, CriticalValues critical)
    {
        Expr probe = plan.Probes[target.Probe];
        double[] values = Bounds.Numbers(points.Frame, probe);
        int aggregate = points.AggregateOf(target.Probe);
        WeightedQuantile?[]? quantiles = points.QuantilesOf(aggregate);
        Bounds[] bounds = [.. values.Select((value, group) => quantiles is not null ? quantiles[group]?.Around(critical) ?? Bounds.Open
            : double.IsFinite(value) ? spreads[target.Probe][group].Around(value, critical) : Bounds.Open)];
        if (aggregate >= 0)
        {
            Confine(bounds, values, aggregate, critical);
        }

        if (probe.Type == DataType.Integer)
        {
            bounds = Array.ConvertAll(bounds, each => each with { Low = Math.Floor(each.Low), High = Math.Ceiling(each.High) });
        }

        return target.Outer.IsColumn ? bounds : Transform(target.Outer, probe.Type, values, bounds);
    }

    /// <summary>Intervals never contradict what was seen, or the range of a column.</summary>
    private void Confine(Bounds[] bounds, double[] values, int number, CriticalValues critical)
    {
        Expr aggregate = reader.Aggregates[number], argument = aggregate.Arguments.FirstOrDefault() ?? Expr.True;
        argument = argument is { Kind: ExprKind.Call, Name: "cast double" } ? argument.Arguments[0] : argument;
        (double least, double greatest) = argument.IsColumn && argument.IsNumeric && argument.Index < schema.Count
            && synopsis.RangeOf(argument.Index, schema) is var (min, max) && !double.IsNaN(max.Number)
            ? (min.Number, max.Number)
            : (double.NegativeInfinity, double.PositiveInfinity);
        WeightedSum[] sums = points.Totals.SumsOf(number, reader);
        for (int group = 0; group < bounds.Length; group++)
        {
            WeightedSum sum = sums[group];
            (double low, double high) = aggregate.Name switch
            {
                Aggregates.Count => (sum.SeenCount, bounds[group].IsClosed ? synopsis.Tally.RowCount : MaxRows(sum, critical)),
                Aggregates.Sum =>
                    (least >= 0 ? sum.SeenSum : double.NegativeInfinity, greatest <= 0 ? sum.SeenSum : double.PositiveInfinity),
                _ when !Aggregates.IsCovariance(aggregate) => (least, greatest),
                _ => (aggregate.Arguments[0].Equals(aggregate.Arguments[1]) ? 0 : double.NegativeInfinity, double.PositiveInfinity),
            };
            bounds[group] = double.IsNaN(values[group]) ? Bounds.Open : bounds[group] with
            {
                Low = Math.Min(values[group], Math.Max(low, bounds[group].Low)),
                High = Math.Max(values[group], Math.Min(high, bounds[group].High)),
            };
        }
    }

    /// <summary>
    /// Bounds a count of which little was seen: no row's chance is below the threshold, so the unseen are at worst Poisson.
    /// </summary>
    private double MaxRows(WeightedSum sum, CriticalValues critical)
    {
        double heaviest = 1 / SampleScale.ThresholdOf(reader.Level);
        double events = Math.Min(sum.SeenCount, Spread.MinRows) + 1,
            root = 1 - (1 / (9 * events)) + (critical.Normal / (3 * Math.Sqrt(events)));
        return Math.Min(synopsis.Tally.RowCount, sum.Count + (heaviest * ((events * root * root * root) - events + 1)));
    }

    /// <summary>Carries the ends of intervals through a function that keeps or reverses their order.</summary>
    private Bounds[] Transform(Expr outer, DataType type, double[] values, Bounds[] bounds)
    {
        double[] middles = At(values), lows = At([.. bounds.Select(each => each.Low)]), highs = At([.. bounds.Select(each => each.High)]);
        return [.. bounds.Select((each, group) =>
        {
            (double low, double high) = lows[group] > middles[group] || highs[group] < middles[group]
                ? (highs[group], lows[group])
                : (lows[group], highs[group]);
            bool undirected = double.IsNaN(low) != double.IsNaN(high) && (low == middles[group] || high == middles[group]);
            return undirected ? Bounds.Open : new Bounds(
                double.IsNaN(low) ? double.NegativeInfinity : low,
                double.IsNaN(high) ? double.PositiveInfinity : high,
                each.High > each.Low ? each.StandardError * (high - low) / (each.High - each.Low) : each.StandardError);
        })];

        double[] At(double[] arguments)
        {
            ColumnBuilder builder = ColumnBuilder.For(new Field("", type), arguments.Length);
            Array.ForEach(arguments, argument =>
                builder.AppendValue(Math.Abs(argument) < type.Limit ? argument : null));
            Column probe = builder.Build();
            return Bounds.Numbers(new Frame(column => column < 0 ? probe : points.Frame[column], arguments.Length), outer);
        }
    }
}
