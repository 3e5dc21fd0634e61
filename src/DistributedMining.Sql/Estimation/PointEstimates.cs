using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Estimation;

/// <summary>The aggregation's rows as a sample estimates them, and what it takes to put intervals on them.</summary>
internal sealed class PointEstimates
{
    private readonly EstimatePlan plan;
    private readonly SampleReader reader;
    private readonly WeightedQuantile?[]?[] quantiles;

    /// <param name="plan">The query.</param>
    /// <param name="reader">The sample, with the aggregates that are estimated.</param>
    /// <param name="totals">What it holds.</param>
    /// <param name="known">The keys of all groups, then the other aggregates, if there are any.</param>
    public PointEstimates(EstimatePlan plan, SampleReader reader, SampleTotals totals, Batch? known)
    {
        (this.plan, this.reader, Totals) = (plan, reader, totals);
        quantiles = [.. reader.Aggregates.Select((aggregate, i) =>
            Aggregates.IsQuantile(aggregate) ? Quantiles(aggregate, totals.ValuesOf(i)) : null)];
        int[] places = known is null ? [] : KeyTable.Of(known, plan.KeyCount).Table.Number(totals.Groups, add: false);
        List<Column> columns = [.. totals.Groups.Columns];
        for (int estimated = 0, exact = plan.KeyCount; columns.Count < plan.Query.Aggregation.Fields.Length;)
        {
            columns.Add(plan.Estimated.Contains(columns.Count) ? Estimate(estimated++) : known!.Columns[exact++].Take(places));
        }

        Frame = new Frame(column => columns[column], GroupCount);
    }

    public SampleTotals Totals { get; }

    public int GroupCount => Totals.Groups.RowCount;

    public Frame Frame { get; }

    /// <summary>False if an estimate is infinite, not a number, or an integer too large for a double to hold.</summary>
    public bool AreOrdinary { get; private set; } = true;

    /// <summary>The number, among the reader's aggregates, of the one that a probe is; or -1.</summary>
    public int AggregateOf(int probe) => plan.Probes[probe].IsColumn ? Array.IndexOf(plan.Estimated, plan.Probes[probe].Index) : -1;

    /// <summary>By group, if the aggregate is a quantile.</summary>
    public WeightedQuantile?[]? QuantilesOf(int aggregate) => aggregate < 0 ? null : quantiles[aggregate];

    /// <summary>What the second pass needs. A quantile on its own has its interval without one.</summary>
    public Influence ToInfluence(CriticalValues critical) => new(
        reader,
        Totals.Groups,
        [.. reader.Aggregates.Select((_, i) => Enumerable.Range(0, GroupCount).Select(group => Linearize(i, group, critical)).ToArray())],
        [.. plan.Probes.Select((probe, number) =>
            QuantilesOf(AggregateOf(number)) is not null ? [] : probe.Columns.Intersect(plan.Estimated)
            .Select(column => new Slope(Array.IndexOf(plan.Estimated, column), Bounds.Numbers(Frame, Derivative.Of(probe, column))))
            .ToArray())]);

    private WeightedQuantile?[] Quantiles(Expr aggregate, WeightedValue[] all)
    {
        var members = new Buckets(Array.ConvertAll(all, value => value.Group), GroupCount);
        return [.. Enumerable.Range(0, GroupCount).Select(group => members[group].ToArray()).Select(rows => rows.Length == 0 ? null
            : new WeightedQuantile(Array.ConvertAll(rows, row => all[row].Value), Array.ConvertAll(rows, row => all[row].Weight),
                aggregate))];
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

    private double? ValueOf(int aggregate, int group)
    {
        Expr call = reader.Aggregates[aggregate];
        WeightedSum sum = Totals.SumsOf(aggregate, reader)[group];
        return call.Name switch
        {
            Aggregates.Count => sum.Count,
            _ when sum.SeenCount < (call.Name == Aggregates.SampleCovariance ? 2 : 1) => null,
            Aggregates.Sum => sum.Sum,
            Aggregates.Mean => sum.Sum / sum.Count,
            _ when Aggregates.IsQuantile(call) => quantiles[aggregate]![group]!.Estimate,
            _ => Totals.MomentsOf(aggregate)[group].Scatter(call.Arguments[0].Equals(call.Arguments[1]))
                / (sum.Count - (call.Name == Aggregates.SampleCovariance ? 1 : 0)),
        };
    }

    private Linearization Linearize(int aggregate, int group, CriticalValues critical)
    {
        Expr call = reader.Aggregates[aggregate];
        double share = 1 / Totals.SumsOf(aggregate, reader)[group].Count;
        if (call.Name is Aggregates.Count or Aggregates.Sum || ValueOf(aggregate, group) is not { } value)
        {
            return new Linearization(1);
        }

        if (quantiles[aggregate]?[group] is { } quantile)
        {
            // The interval's width gives the density at the quantile.
            double error = quantile.Around(critical).StandardError;
            return new Linearization(error == 0 ? 0 : -error / quantile.RankError, quantile.ShareBelow, value);
        }

        Comoment moments = Aggregates.IsCovariance(call) ? Totals.MomentsOf(aggregate)[group] : default;
        return new Linearization(share, value, moments.MeanX, moments.MeanY, share);
    }
}
