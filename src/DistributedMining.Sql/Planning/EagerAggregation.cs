using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Planning;

/// <summary>
/// Aggregates the right side of a left join by its keys before the join (Yan and Larson, 1995), if that leaves far fewer rows to look up.
/// </summary>
internal static class EagerAggregation
{
    private const int MinRowsPerKey = 4;

    /// <summary>The same rows and columns by way of the smaller join; null where that does not apply, or does not pay.</summary>
    public static Plan? Apply(AggregatePlan plan, Cardinalities sizes)
    {
        if (plan.Input is not JoinPlan { Kind: JoinKind.Left, Keys: [_, ..], Residual.Conjuncts: [] } join || plan.Aggregates is [])
        {
            return null;
        }

        int split = join.Left.Fields.Length;
        bool CanSplit(Expr aggregate) =>
            !aggregate.IsDistinct && aggregate.Name is Aggregates.Count or Aggregates.Sum or Aggregates.Min or Aggregates.Max
            && aggregate.Arguments is [{ IsColumn: true } column] && column.Index >= split;
        if (Expr.ColumnsOf(plan.Keys).Any(column => column >= split) || !plan.Aggregates.All(CanSplit))
        {
            return null;
        }

        var partial = new AggregatePlan(
            join.Right, [.. join.Keys.Select(key => key.Right)],
            [.. plan.Aggregates.Select(each => each.Renumber(column => column - split))]);
        if (sizes.RowsOf(partial) * MinRowsPerKey > sizes.RowsOf(join.Right))
        {
            return null;
        }

        var smaller = new JoinPlan(
            join.Left, partial, JoinKind.Left, [.. join.Keys.Zip(partial.Columns, (key, own) => key with { Right = own })], Expr.True);
        var total = new AggregatePlan(smaller, plan.Keys, [.. plan.Aggregates.Zip(
            smaller.Columns[^plan.Aggregates.Length..],
            (each, part) => Aggregates.Of(each.Name == Aggregates.Count ? Aggregates.Sum : each.Name, part) with { Place = each.Place })]);
        Expr[] outputs = [.. total.Columns.Select((column, at) =>
            at >= plan.Keys.Length && plan.Aggregates[at - plan.Keys.Length].Name == Aggregates.Count
                ? Expr.Coalesce(column, Expr.Integer(0))
                : column)];
        return Plans.Select(total, outputs, plan.Fields.Select(field => field.Name));
    }
}
