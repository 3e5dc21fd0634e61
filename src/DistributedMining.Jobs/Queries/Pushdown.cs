using DistributedMining.Sql;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Which rows of a plan its readers will keep: those that pass a filter, and of those the first so many in an order. An operator that
/// makes many rows may drop the others at once.
/// </summary>
internal sealed record Pushdown(Expr Filter, OrderValue[] Order, long Limit)
{
    public static Pushdown All { get; } = new(Expr.True, [], long.MaxValue);

    /// <summary>The same over the input of a filter and a projection.</summary>
    public Pushdown Below(Expr filter, Expr[] outputs) => new(
        Expr.And(filter, Filter.Substitute(outputs)), [.. Order.Select(key => key with { Value = key.Value.Substitute(outputs) })], Limit);

    /// <summary>A step that keeps every column; null if it would drop no row.</summary>
    public ProjectStep? ToStep(Schema rows)
    {
        Pipeline passing = Pipeline.Over(rows).Where(Filter);
        return Order.Length > 0 && Order.All(key => key.Value.IsColumn)
            ? new ProjectStep(passing, [.. Order.Select(key => key.Key with { Column = key.Value.Index })], Limit)
            : Filter.Conjuncts.Length > 0 ? new ProjectStep(passing) : null;
    }
}
