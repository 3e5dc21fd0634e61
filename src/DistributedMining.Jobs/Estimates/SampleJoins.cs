using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// Joins a sample of the fact table with the other tables. Each sampled row finds its partners among all their rows, so its weight stands.
/// A large table is first cut down to the keys that the sample has.
/// </summary>
internal sealed class SampleJoins(EstimateContext context, AggregatePlan aggregation, FactTable fact)
{
    // The rows that show whether a table has common keys.
    private const int CheckedRows = 1 << 12;

    private Task<Relation?>? whole;

    public FactTable Fact => fact;

    /// <summary>The share of the fact table that the planner expects the error to need; 0 if it was not asked.</summary>
    public double ExpectedShare { get; set; }

    /// <summary>The joins with tables that are too large to be read whole into every task.</summary>
    public JoinPlan[] Large { get; } = [.. fact.Joins.Where(join => Plans.LargestTable(join.Right) > context.Run.Stages.HeldBytes / 32)];

    public long LargeRows => Large.Sum(join => Plans.LargestTable(join.Right));

    /// <summary>Whether making the other tables ready takes a fair part of the exact answer's time.</summary>
    public bool AreCostly => fact.Joins.Sum(join => Plans.LargestTable(join.Right)) > Math.Max(8192, fact.Table.RowCount / 100);

    /// <summary>Whether each of the large ones is a plain table, joined by a key.</summary>
    public bool CanCutDown => Large.All(join => join.Keys.Length > 0 && FactTable.Of(join.Right) is { Joins: [] });

    public static bool FindsOnePartner(Relation input) =>
        input.Pipeline.Lookups.All(lookup => lookup.Kind == JoinKind.Mark || lookup.IsUnique);

    /// <summary>The aggregation's input with all the other tables' rows; null if some are too many.</summary>
    public Task<Relation?> WholeAsync() => whole ??= context.Run.Runner.PrepareAsync(aggregation);

    /// <summary>The aggregation's input for a sample; null if its partners are too many.</summary>
    public async Task<Relation?> ForAsync(SampledRows sample)
    {
        if (Large is [])
        {
            return await WholeAsync();
        }

        FactTable narrowed = fact;
        foreach (int at in Large.Select(join => Array.IndexOf(fact.Joins, join)))
        {
            JoinPlan join = narrowed.Joins[at];
            Expr[] keys = [.. join.Keys.Select(key => key.Left)];
            if (await context.Run.Runner.PrepareAsync(new AggregatePlan(join.Left, keys, [])) is not { } rows)
            {
                return null;
            }

            rows = rows.Where(Expr.And(join.Keys.Where(key => !key.MatchesNulls).Select(key => Expr.IsPresent(key.Left))));
            Batch sampled = (await sample.AggregateAsync(context.Job, new AggregateStep(rows.Pipeline, rows.Select(keys).Outputs, [])))[0];
            narrowed = FactTable.Of(narrowed.With(join, join with { Right = CutDown(join, sampled) }))!;
        }

        return await context.Run.Runner.PrepareAsync(aggregation with { Input = narrowed.Input });
    }

    /// <summary>The values of some keys of a plain table, and how often each is among rows from all over it.</summary>
    private async Task<Batch?> CountKeysAsync(Plan side, Expr[] keys)
    {
        (Plan Source, Expr Value)[] traced = [.. keys.Select(key => Plans.Trace(side, key))];
        if (traced[0].Source is not ScanPlan scan || !traced.All(key => ReferenceEquals(key.Source, scan)))
        {
            return null;
        }

        Expr[] values = [.. traced.Select(key => key.Value)];
        Pipeline rows = Pipeline.Over(scan.Table.Schema).Where(Expr.And([Plans.FilterOf(side, scan), .. values.Select(Expr.IsPresent)]));
        return (await SampledRows.OfScatteredRows(scan.Table, CheckedRows, context.Job.Seed)
            .AggregateAsync(context.Job, new AggregateStep(rows, values, [Aggregates.CountRows])))[0];
    }

    /// <summary>Whether a large table shows a key twice. Its commonest keys would, even if no sampled row had them.</summary>
    public async Task<bool> HasRepeatedKeysAsync()
    {
        foreach (JoinPlan join in Large.Where(join => !join.OnlyTests))
        {
            if (await CountKeysAsync(join.Right, [.. join.Keys.Select(key => key.Right)]) is not { } counts
                || (counts.RowCount > 0 && counts.Columns[^1].Integers!.Range.Max > 1))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>With several keys, the rows that are left may have combinations that the sample lacks.</summary>
    private static Plan CutDown(JoinPlan join, Batch keys)
    {
        // Integers that lie far apart are tested slowly, so a folded bitmap comes first.
        Expr[] values = [.. join.Keys.Select(key => key.Right)];
        Expr quick = !join.Keys[0].MatchesNulls && DenseKeys.Of(keys.Columns[0]) is null && DenseKeys.Folded(keys.Columns[0]) is { } folded
            ? Expr.In(values[0], new ValueSet(folded))
            : Expr.True;
        return Plans.Where(join.Right, Expr.And(quick, GroupKeys.Condition(values, keys)));
    }
}
