using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>All of an aggregation's groups, with the aggregates that are had exactly.</summary>
/// <param name="Rows">The keys, the count of rows, and then those aggregates.</param>
/// <param name="Columns">The aggregation's columns that they are.</param>
internal sealed record KnownGroups(Batch Rows, int[] Columns);

/// <summary>The aggregation's rows as a sample estimates them, and what it takes to put intervals on them.</summary>
internal sealed class PointEstimates
{
    private readonly EstimatePlan plan;
    private readonly SampleReader reader;
    private readonly WeightedQuantile?[]?[] quantiles;

    /// <param name="plan">The query.</param>
    /// <param name="reader">The sample. Its first aggregates are those that are estimated.</param>
    /// <param name="totals">What it holds.</param>
    /// <param name="known">Null if the groups are not known. An aggregate that is neither known nor estimated is NULL.</param>
    /// <param name="maxRows">Gives the most rows that each of some groups can have.</param>
    public PointEstimates(EstimatePlan plan, SampleReader reader, SampleTotals totals, KnownGroups? known, Func<Batch, double[]> maxRows)
    {
        (this.plan, this.reader, Totals, KnowsSizes) = (plan, reader, totals, known is not null);
        quantiles = [.. reader.Aggregates.Select((aggregate, i) =>
            Aggregates.IsQuantile(aggregate) ? Quantiles(aggregate, totals.ValuesOf(i)) : null)];
        Batch? exact = known?.Rows.Take(GroupKeys.Find(totals.Groups, known.Rows, plan.KeyCount));
        MaxRows = exact is null ? maxRows(totals.Groups) : Bounds.Numbers(new Frame(exact), Expr.Column(plan.KeyCount, DataType.Integer));
        Expr[] all = plan.Query.Groups.Columns;
        Groups = new Batch(Expr.SchemaOf(all), [.. all.Select((column, at) => at < plan.KeyCount ? totals.Groups.Columns[at]
            : plan.Estimated.Contains(at) ? Estimate(Array.IndexOf(plan.Estimated, at))
            : known?.Columns.Contains(at) == true ? exact!.Columns[plan.KeyCount + 1 + Array.IndexOf(known.Columns, at)]
            : Column.AllNull(column.ToField(""), GroupCount))], GroupCount);
        Frame = new Frame(Groups);
    }

    public SampleTotals Totals { get; }

    public int GroupCount => Totals.Groups.RowCount;

    public Batch Groups { get; }

    public Frame Frame { get; }

    /// <summary>The most rows that each group can have.</summary>
    public double[] MaxRows { get; }

    /// <summary>Whether each has just so many.</summary>
    public bool KnowsSizes { get; }

    /// <summary>False if an estimate is infinite, not a number, or an integer too large for a double to hold.</summary>
    public bool AreOrdinary { get; private set; } = true;

    /// <summary>The number, among the reader's aggregates, of the one that a probe is; or -1.</summary>
    public int AggregateOf(int probe) => plan.Probes[probe].IsColumn ? Array.IndexOf(plan.Estimated, plan.Probes[probe].Index) : -1;

    /// <summary>By group, if the aggregate is a quantile.</summary>
    public WeightedQuantile?[]? QuantilesOf(int aggregate) => aggregate < 0 ? null : quantiles[aggregate];

    /// <summary>What the second pass needs. A quantile of independent rows has its interval without one.</summary>
    public Influence ToInfluence(CriticalValues critical) => new(
        reader,
        Totals.Groups,
        [.. plan.Estimated.Select((_, i) => Enumerable.Range(0, GroupCount).Select(group => Linearize(i, group, critical)).ToArray())],
        [.. plan.Probes.Select((probe, number) => QuantilesOf(AggregateOf(number)) is not null && reader.Design is not { HasCells: true }
            ? []
            : probe.Columns.Intersect(plan.Estimated)
                .Select(column => new Slope(Array.IndexOf(plan.Estimated, column), Bounds.Numbers(Frame, Derivative.Of(probe, column))))
                .ToArray())]);

    private WeightedQuantile?[] Quantiles(Expr aggregate, WeightedValue[] all)
    {
        var members = new Buckets(Array.ConvertAll(all, value => value.Group), GroupCount);
        return [.. Enumerable.Range(0, GroupCount).Select(group => members[group].ToArray()).Select(rows => rows.Length == 0 ? null
            : new WeightedQuantile(Array.ConvertAll(rows, row => all[row].Value), Array.ConvertAll(rows, row => all[row].Weight),
                aggregate, reader.SureWeight))];
    }

    private Column Estimate(int aggregate)
    {
        Field field = reader.Aggregates[aggregate].ToField("");
        ColumnBuilder builder = ColumnBuilder.For(field, GroupCount);
        for (int group = 0; group < GroupCount; group++)
        {
            double? value = ValueOf(aggregate, group);
            AreOrdinary &= Math.Abs(value ?? 0) < (field.DataType == DataType.Integer ? 1L << 53 : field.DataType.Limit);
            builder.AppendValue(
                !AreOrdinary ? null : field.DataType == DataType.Integer && value is { } real ? (object)(long)Math.Round(real) : value);
        }

        return builder.Build();
    }

    /// <summary>
    /// A row of weight w stands for itself and w − 1 unseen rows. This scales the unseen ones so that a group has its known size, or no
    /// more than it can have. A row that was sure to be drawn keeps its weight of 1.
    /// </summary>
    private double CalibrationOf(int group) => Totals.RowsOf(group) is var rows && rows.Count > rows.SeenCount
        && (KnowsSizes || rows.Count > MaxRows[group]) ? (MaxRows[group] - rows.SeenCount) / (rows.Count - rows.SeenCount) : 1;

    private WeightedSum Calibrated(int aggregate, int group)
    {
        (WeightedSum sum, double factor) = (Totals.SumsOf(aggregate, reader)[group], CalibrationOf(group));
        return factor == 1 ? sum : sum with
        {
            Count = sum.SeenCount + (factor * (sum.Count - sum.SeenCount)),
            Sum = sum.SeenSum + (factor * (sum.Sum - sum.SeenSum)),
        };
    }

    private double? ValueOf(int aggregate, int group)
    {
        Expr call = reader.Aggregates[aggregate];
        WeightedSum sum = Calibrated(aggregate, group);
        return call.Name switch
        {
            Aggregates.Count => sum.Count,
            _ when sum.SeenCount < (call.Name == Aggregates.SampleCovariance ? 2 : 1) => null,
            Aggregates.Sum => sum.Sum,
            Aggregates.Mean => sum.Sum / sum.Count,
            _ when Aggregates.IsQuantile(call) => quantiles[aggregate]![group]!.Estimate,
            _ => Totals.MomentsOf(aggregate)[group].Scatter(call.Arguments[0].Equals(call.Arguments[1]))
                / (Totals.SumsOf(aggregate, reader)[group].Count - (call.Name == Aggregates.SampleCovariance ? 1 : 0)),
        };
    }

    private Linearization Linearize(int aggregate, int group, CriticalValues critical)
    {
        // So small that it adds to no error, yet a rank's variance can be read from it.
        const double Negligible = 1e-30;
        Expr call = reader.Aggregates[aggregate];
        (WeightedSum sum, WeightedSum rows) = (Totals.SumsOf(aggregate, reader)[group], Totals.RowsOf(group));
        if (ValueOf(aggregate, group) is not { } value)
        {
            return new Linearization(1);
        }

        if (quantiles[aggregate]?[group] is { } quantile)
        {
            // The interval's width gives the density at the quantile.
            double error = quantile.Around(critical).StandardError;
            return new Linearization(error == 0 ? -Negligible : -error / quantile.RankError, quantile.ShareBelow, value);
        }

        if (Aggregates.IsCovariance(call))
        {
            Comoment moments = Totals.MomentsOf(aggregate)[group];
            return new Linearization(1 / sum.Count, value, moments.MeanX, moments.MeanY, 1 / sum.Count);
        }

        // With a known size, a row that is drawn takes the place of an average unseen row, and only their difference counts.
        bool displaces = KnowsSizes && rows.Count > rows.SeenCount;
        (double perRow, double factor) = displaces ? (1 / (rows.Count - rows.SeenCount), CalibrationOf(group)) : (0, 1);
        (double count, double total) = (perRow * (sum.Count - sum.SeenCount), perRow * (sum.Sum - sum.SeenSum));
        double displaced = call.Name switch { Aggregates.Count => count, Aggregates.Sum => total, _ => total - (value * count) };
        return call.Name == Aggregates.Mean
            ? new Linearization(factor / Calibrated(aggregate, group).Count, value + displaced, Leverage: 1 / sum.Count, OfNull: -displaced)
            : new Linearization(factor, displaced, Leverage: displaces ? 1 / rows.Count : 0, OfNull: -displaced);
    }
}
