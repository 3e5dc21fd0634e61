using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>A query whose rows are computed from one aggregation's groups, by windows, joins or a further aggregation.</summary>
/// <param name="Outer">The query, over those rows.</param>
/// <param name="Inner">The aggregation.</param>
internal sealed record DerivedQuery(GroupedQuery Outer, AggregatePlan Inner)
{
    // The rows are computed many times, so whatever else they read must be small.
    private const int MaxOtherRows = 4096;

    private static readonly string[] Linear = [Aggregates.Sum, Aggregates.Mean, "lag", "lead", "first_value", "last_value", "nth_value"];

    /// <summary>Null for a query of any other form.</summary>
    public static DerivedQuery? Of(GroupedQuery query) =>
        Innermost(query.Groups).MaxBy(Plans.LargestTable) is { } inner && new DerivedQuery(query, inner) is var derived
        && Plans.LargestTable(derived.Over(Batch.Concat(new Schema(inner.Fields), Array.Empty<Batch>()))) <= MaxOtherRows
            ? derived
            : null;

    /// <summary>The rows, from given groups in place of the aggregation.</summary>
    public Plan Over(Batch groups)
    {
        var given = new RowsPlan("estimates", new Batch(new Schema(Inner.Fields), groups.Columns[..Inner.Fields.Length], groups.RowCount));
        return Replace(Outer.Groups);

        Plan Replace(Plan plan) => IsInner(plan) ? given : Plans.WithInputs(plan, Array.ConvertAll(Plans.InputsOf(plan), Replace));
    }

    /// <summary>
    /// The rows' columns that depend on some of the aggregation's; null unless they do so smoothly, and no row's place does.
    /// </summary>
    public int[]? EstimatedColumns(int[] estimated) => Estimated(Outer.Groups, estimated);

    private static IEnumerable<AggregatePlan> Innermost(Plan plan) =>
        plan is AggregatePlan { Aggregates.Length: > 0 } groups && FactTable.Of(groups.Input) is not null ? [groups]
        : Plans.InputsOf(plan).SelectMany(Innermost);

    /// <summary>A common table expression that is used twice is planned twice, from the same expressions.</summary>
    private bool IsInner(Plan plan) => plan is AggregatePlan groups && ReferenceEquals(groups.Aggregates, Inner.Aggregates);

    private int[]? Estimated(Plan plan, int[] estimated)
    {
        if (IsInner(plan))
        {
            return [.. estimated.Where(column => column < plan.Fields.Length)];
        }

        Plan[] inputs = Plans.InputsOf(plan);
        int[]?[] below = [.. inputs.Select(input => Estimated(input, estimated))];
        if (below.Contains(null) || below.All(columns => columns is []))
        {
            return below.Contains(null) ? null : [];
        }

        int width = inputs[0].Fields.Length;
        int[] read = plan is JoinPlan
            ? [.. below[0]!, .. below[1]!.Select(column => width + column)]
            : [.. below.SelectMany(each => each!)];
        bool Varies(Expr value) => value.Columns.Any(read.Contains);
        bool IsSmooth(Expr value) => value.Kind == ExprKind.Aggregate
            ? Linear.Contains(value.Name) && !value.IsDistinct && value.Arguments.All(IsSmooth)
            : Derivative.Exists(value, Varies) && !value.Any(part => part.Type == DataType.Boolean && Varies(part));
        (IEnumerable<Expr> Deciding, Expr[] Outputs)? parts = plan switch
        {
            SelectPlan select => ([select.Filter], select.Outputs),
            SortPlan sort => (sort.Keys.Select(key => sort.Columns[key.Column]), plan.Columns),
            JoinPlan join => ([join.Condition], join.OnlyTests ? [.. join.Left.Columns, Expr.True] : plan.Columns),
            AggregatePlan groups => (groups.Keys, [.. groups.Keys, .. groups.Aggregates]),
            WindowPlan window => (
                [.. window.Partition, .. window.Order.Select(key => key.Value)],
                [.. window.Input.Columns, .. window.Calls.Select(call => call.Function)]),
            UnionPlan => ([], plan.Columns),
            _ => null,
        };
        return parts is var (deciding, outputs) && !deciding.Any(Varies) && outputs.Where(Varies).All(IsSmooth)
            ? [.. Enumerable.Range(0, outputs.Length).Where(column => Varies(outputs[column]))]
            : null;
    }
}
