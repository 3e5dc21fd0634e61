using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Planning;

/// <summary>Estimates how many rows a plan gives, from a few blocks of each table. The estimates depend on the data alone.</summary>
/// <param name="open">Opens a shard.</param>
internal sealed class Cardinalities(Func<Shard, IBlockSource> open)
{
    private const double UnknownShare = 0.25;
    private const int SampledShards = 3;

    private readonly Dictionary<Plan, double> rows = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<(string Table, int Column), double> distinct = [];

    public double RowsOf(Plan plan) => rows.TryGetValue(plan, out double known) ? known : rows[plan] = Math.Max(1, plan switch
    {
        ScanPlan scan => scan.Table.RowCount,
        RowsPlan held => held.Rows.RowCount,
        SeriesPlan series => series.Count,
        SelectPlan select => RowsOf(select.Input) * ShareOf(select),
        SortPlan sort => Math.Min(sort.Limit, RowsOf(sort.Input)),
        AggregatePlan groups =>
            Math.Min(
                RowsOf(groups.Input), groups.Keys.Aggregate(1.0, (count, key) => count * DistinctOf(groups.Input, key, listsBound: true))),
        JoinPlan join => (join.Estimate ?? EstimateOf(join)).Rows,
        NearestPlan nearest => RowsOf(nearest.Left) * nearest.Count,
        _ => Plans.InputsOf(plan).Sum(RowsOf),
    });

    public JoinEstimate EstimateOf(JoinPlan join)
    {
        (double left, double right) = (RowsOf(join.Left), RowsOf(join.Right));
        double pairs = left * right * ShareOfPairs(join.Left, join.Right, join.Keys) * ShareOf(join.Residual);
        return new JoinEstimate(left, right, join.Kind switch
        {
            JoinKind.Inner => pairs,
            JoinKind.Left => Math.Max(left, pairs),
            JoinKind.Semi => Math.Min(left, pairs),
            JoinKind.Anti => left / 2,
            _ => left,
        });
    }

    /// <summary>
    /// The share of all pairs of rows whose keys are equal. One side's keys are taken to refer to the other's, so there are no more
    /// different ones than the smaller table has rows.
    /// </summary>
    public double ShareOfPairs(Plan left, Plan right, IEnumerable<JoinKey> keys) => 1 / Math.Min(
        keys.Aggregate(1.0, (count, key) => count * Math.Max(DistinctOf(left, key.Left), DistinctOf(right, key.Right))),
        Math.Min(Math.Max(RowsOf(left), Plans.LargestTable(left)), Math.Max(RowsOf(right), Plans.LargestTable(right))));

    public static double ShareOf(Expr condition) => condition.Conjuncts.Length == 0 ? 1 : UnknownShare;

    private static IEnumerable<Shard> SampleOf(StoredTable table) => table.ShardCount == 0 ? [] : Enumerable.Range(0, SampledShards)
        .Select(step => (table.ShardCount - 1) * step / (SampledShards - 1)).Distinct().Select(index => table.Shards[index]);

    /// <summary>The first rows of each sampled shard's middle block.</summary>
    private IEnumerable<Frame> FramesOf(StoredTable table) => SampleOf(table).Select(open).Select(shard =>
    {
        Range middle = (shard.BlockCount / 2)..((shard.BlockCount / 2) + 1);
        return new Frame(column => shard.Column(column, middle), Math.Min(Rows.BlockLength, shard.RowsOf(middle).Count));
    });

    private double ShareOf(SelectPlan select)
    {
        if (select.Filter.Conjuncts.Length == 0 || select.Input is not ScanPlan scan)
        {
            return ShareOf(select.Filter);
        }

        try
        {
            Frame[] frames = [.. FramesOf(scan.Table)];
            return (frames.Sum(frame => RowFilter.Matches(frame, select.Filter)
                .Length) + 0.5) / (frames.Sum(frame => frame.RowCount) + 0.5);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
        {
            // The query itself may never reach the row that fails.
            return UnknownShare;
        }
    }

    /// <summary>The different values of an expression, before any filter.</summary>
    /// <summary>With <paramref name="listsBound"/>, only the values that an IN list lets pass are counted.</summary>
    private double DistinctOf(Plan plan, Expr value, bool listsBound = false) => Plans.Trace(plan, value) switch
    {
        (ScanPlan scan, var traced) => Math.Max(1, Plans.FilterOf(plan, scan).Conjuncts
            .Where(term => term.Kind == ExprKind.In && term.Arguments[0].Equals(traced) && listsBound)
            .Select(term => (double)term.Set!.Count)
            .Append(traced.Columns.Select(column => DistinctOf(scan.Table, column)).DefaultIfEmpty(1).Max()).Min()),
        (AggregatePlan groups, var traced) when traced.Columns.All(column => column < groups.Keys.Length) =>
            DistinctOf(groups.Input, traced.Substitute(groups.Keys)),
        var (source, _) => RowsOf(source),
    };

    /// <summary>The range of a column of integers bounds them. Other values are few if the sampled ones repeat.</summary>
    private double DistinctOf(StoredTable table, int column)
    {
        if (distinct.TryGetValue((table.Key, column), out double known))
        {
            return known;
        }

        Expr value = Expr.Column(column, table.Schema[column]);
        double count = table.RowCount;
        if (value.Type is DataType.Integer or DataType.Date)
        {
            ValueRange range = SampleOf(table).Select(open).SelectMany(shard => shard.RangesOf(column) ?? [RangeOf(shard, column)])
                .Aggregate(ValueRange.Empty, (all, next) => all.Union(next));
            count = range.IsEmpty ? 1 : Math.Min(count, (double)range.Max - range.Min + 1);
        }
        else if (FramesOf(table).FirstOrDefault() is { } frame)
        {
            int seen = KeyTable.Of(frame.Materialize([value], [.. Enumerable.Range(0, frame.RowCount)]), 1).Table.Count;
            count = seen < frame.RowCount / 2 ? seen : count;
        }

        return distinct[(table.Key, column)] = count;

        static ValueRange RangeOf(IBlockSource shard, int column) => ValueRange.Of(shard.Column(column, ..), 0, shard.RowsOf(..).Count);
    }
}
