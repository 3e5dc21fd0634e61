using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// What a synopsis says of a query's groups without reading a row. Each stratum runs the query on its own values, without the conditions
/// that it can't judge from those.
/// </summary>
/// <param name="synopsis">The table's synopsis.</param>
/// <param name="schema">Its columns.</param>
/// <param name="pipeline">Its outputs are the keys.</param>
/// <param name="wholeLookups">Whether its look-ups have all their rows, and not only the partners of a sample.</param>
internal sealed class GroupCensus(Synopsis synopsis, Schema schema, Pipeline pipeline, bool wholeLookups = true)
{
    /// <summary>The strata that decide a key or a condition. A roll-up must decide more than any smaller one does.</summary>
    public List<StratumGroups> Projections => field ??= Project();

    /// <summary>The projections that can prove a group to be whole in a sample.</summary>
    public StratumGroups[] Favoured => [.. Projections.Where(projection => !projection.Stratum.IsRollUp)];

    /// <summary>The most rows that each group can have.</summary>
    public long[] MaxRows(Batch groups) => Least(
        groups, synopsis.Tally.RowCount,
        Projections.Select(each => each.Combine(groups, value => each.Stratum.RowCounts[value], (a, b) => a + b)));

    /// <summary>For each group, the level from which the sample should hold it whole.</summary>
    public long[] LevelsHolding(Batch groups) => Least(groups, SampleScale.Levels, Favoured.Select(each =>
        each.Combine(groups, value => synopsis.LevelHolding(each.Stratum, each.Stratum.RowCounts[value]), Math.Max)));

    /// <summary>The level from which the sample should hold every row of every group.</summary>
    public long LevelHoldingAll => Favoured.Select(each => each.PassingCounts.Select(rows => synopsis.LevelHolding(each.Stratum, rows))
        .DefaultIfEmpty(0).Max()).DefaultIfEmpty(SampleScale.Levels).Min();

    /// <summary>A condition on the table's columns that every row of some groups meets.</summary>
    public Expr Locate(Batch groups) =>
        Expr.And(Projections.Where(projection => projection.Keys.Length > 0).Select(projection => projection.Locate(groups, schema)));

    private static long[] Least(Batch groups, long most, IEnumerable<long[]> bounds) => bounds.Aggregate(
        Enumerable.Repeat(most, groups.RowCount).ToArray(), (least, next) => [.. least.Zip(next, Math.Min)]);

    private List<StratumGroups> Project()
    {
        List<HashSet<Expr>> decided = [[]];
        List<StratumGroups> projections = [];
        foreach (Stratum stratum in synopsis.Tally.Strata.Skip(1).OrderBy(stratum => stratum.ValueCount))
        {
            (int[] keys, Pipeline relaxed) = Relax(stratum);
            HashSet<Expr> own = [.. relaxed.Expressions.SelectMany(value => value.Conjuncts).Where(value => value.Columns.Length > 0)];
            try
            {
                if (own.Count > 0 && !(stratum.IsRollUp && decided.Exists(own.IsSubsetOf)))
                {
                    projections.Add(new StratumGroups(stratum, keys, relaxed));
                    decided.Add(own);
                }
            }
            catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
            {
                // A condition that was left out may keep that value away.
            }
        }

        return projections;
    }

    private (int[] Keys, Pipeline Relaxed) Relax(Stratum stratum)
    {
        HashSet<int> known = [.. stratum.Columns];
        bool CanJudge(Expr value) => value.Columns.All(known.Contains) && stratum.Decides(value, schema);
        List<HashJoin> lookups = [];
        List<Expr> terms = [];
        foreach (HashJoin lookup in pipeline.Lookups)
        {
            terms.AddRange(lookup.Filter.Conjuncts.Where(CanJudge));
            if (wholeLookups && lookup is { Kind: not JoinKind.Mark, Residual.Conjuncts: [] } && lookup.Keys.All(CanJudge))
            {
                lookups.Add(lookup with { Filter = Expr.True });
                known.UnionWith(Enumerable.Range(lookup.FirstColumn, lookup.Table.Schema.Count));
            }
        }

        int[] keys = [.. Enumerable.Range(0, pipeline.Outputs.Length).Where(key => CanJudge(pipeline.Outputs[key]))];
        return (keys, new Pipeline(
            [.. lookups], pipeline.Width, Expr.And([.. terms, .. pipeline.Filter.Conjuncts.Where(CanJudge)]),
            [.. keys.Select(key => pipeline.Outputs[key])]));
    }
}
