using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Planning;

/// <summary>
/// Passes the keys that one side of a join has to the scans of the other, so that rows without a partner are dropped early.
/// </summary>
internal static class FilterTransfer
{
    /// <summary>The plan without some or all of the rows whose value is not in a set.</summary>
    public static Plan Reduce(Plan plan, Expr value, ValueSet set)
    {
        switch (plan)
        {
            case SelectPlan { Input: ScanPlan or RowsPlan } select when value.Substitute(select.Outputs) is { IsColumn: true } column:
                return select with { Filter = Expr.And(Expr.In(column, set), select.Filter) };
            case ScanPlan when value.IsColumn:
                return Plans.Where(plan, Expr.In(value, set));
            case SelectPlan select when value.Substitute(select.Outputs) is { IsColumn: true } column:
                return Plans.WithInputs(select, [Reduce(select.Input, column, set)]);
            case AggregatePlan groups when value.IsColumn && value.Index < groups.Keys.Length:
                return groups with { Input = Reduce(groups.Input, groups.Keys[value.Index], set) };
            case SortPlan { Slices: false } or UnionPlan:
            case WindowPlan window when window.Partition.Contains(value):
                return Plans.WithInputs(plan, [.. Plans.InputsOf(plan).Select(input => Reduce(input, value, set))]);
            case JoinPlan join when value.IsColumn:
                return Reduce(join, value, set);
            default:
                return plan;
        }
    }

    /// <summary>What holds for a key holds for its counterpart too.</summary>
    private static JoinPlan Reduce(JoinPlan join, Expr column, ValueSet set)
    {
        int split = join.Left.Fields.Length;
        Expr? left = column.Index < split ? column : null;
        Expr? right = left is null && join.Kind == JoinKind.Inner ? column.Renumber(index => index - split) : null;
        JoinKey? key = Array.Find(join.Keys, each => each.Left.Equals(left) || each.Right.Equals(right));
        (left, right) = (left ?? key?.Left, right ?? key?.Right);
        return join with
        {
            Left = left is null ? join.Left : Reduce(join.Left, left, set),
            Right = right is null ? join.Right : Reduce(join.Right, right, set),
        };
    }
}
