using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>ROLLUP, CUBE and GROUPING SETS, as a union of aggregations.</summary>
internal static class GroupingSets
{
    /// <summary>Gives all the keys, with NULL for those that a set leaves out, and then the aggregates.</summary>
    /// <param name="input">The rows.</param>
    /// <param name="keys">The keys of all sets.</param>
    /// <param name="aggregates">The aggregates.</param>
    /// <param name="sets">Each set's keys, by their positions.</param>
    public static Plan Aggregate(Plan input, Expr[] keys, Expr[] aggregates, int[][] sets)
    {
        Expr[] computed = [.. aggregates.Where(aggregate => aggregate.Name != Aggregates.Grouping)];
        if (sets.Length == 1 && computed.Length == aggregates.Length)
        {
            return new AggregatePlan(input, keys, aggregates);
        }

        return new UnionPlan([.. sets.Select(set =>
        {
            var groups = new AggregatePlan(input, [.. set.Select(key => keys[key])], computed);
            Expr[] columns = groups.Columns;
            return Plans.Select(
                groups,
                [
                    .. keys.Select((key, at) => set.Contains(at) ? columns[Array.IndexOf(set, at)] : Expr.Null(key.Type)),
                    .. aggregates.Select(each => each.Name == Aggregates.Grouping ? LeftOut(each,
                        set) : columns[set.Length + Array.IndexOf(computed, each)]),
                ],
                keys.Concat(aggregates).Select(value => value.ToString()));
        })]);

        // A bit for each argument, the first being the highest.
        Expr LeftOut(Expr grouping, int[] set) => Expr.Integer(grouping.Arguments.Aggregate(0L, (bits, key) => keys.Contains(key)
            ? (2 * bits) + (set.Contains(Array.IndexOf(keys, key)) ? 0 : 1)
            : throw new SqlMistakeException(grouping.Place, $"GROUPING takes keys of GROUP BY, and {key} is none.")));
    }
}
