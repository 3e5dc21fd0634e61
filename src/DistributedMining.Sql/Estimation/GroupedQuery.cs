using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>A query as some groups, then a condition, an order, a slice and outputs, all over the groups' columns.</summary>
/// <param name="Groups">An aggregation, or rows that are computed from one.</param>
/// <param name="Outputs">The query's columns.</param>
internal sealed record GroupedQuery(Plan Groups, Expr[] Outputs)
{
    public AggregatePlan Aggregation => (AggregatePlan)Groups;

    public Expr Having { get; private init; } = Expr.True;

    public (Expr Value, OrderKey Key)[] Order { get; private init; } = [];

    public SortPlan? Slice { get; private init; }

    /// <summary>The columns that decide which groups are shown, and in what order.</summary>
    public int[] DecidingColumns => Expr.ColumnsOf([Having, .. Order.Select(key => key.Value)]);

    public static GroupedQuery Of(Plan plan) => plan switch
    {
        SelectPlan select when Of(select.Input) is var inner && (inner.Slice is null || select.Filter.Conjuncts.Length == 0) => inner with
        {
            Having = Expr.And(inner.Having, select.Filter.Substitute(inner.Outputs)),
            Outputs = [.. select.Outputs.Select(output => output.Substitute(inner.Outputs))],
        },
        SortPlan sort when Of(sort.Input) is { Slice: null } inner => inner with
        {
            Order = [.. sort.Keys.Select(key => (inner.Outputs[key.Column], key)), .. inner.Order],
            Slice = sort.Slices ? sort : null,
        },
        _ => new GroupedQuery(plan, plan.Columns),
    };

    /// <summary>
    /// A known sum that meets an estimate in one expression is replaced there by a further column, which is estimated too. The errors
    /// then cancel, and a part stays within its whole.
    /// </summary>
    public GroupedQuery WithEstimatedCopies(int[] known, int[] estimated)
    {
        (int keyCount, List<Expr> aggregates) = (Aggregation.Keys.Length, [.. Aggregation.Aggregates]);
        Dictionary<int, int> copies = [];
        (Expr[] outputs, Expr having) = (Array.ConvertAll(Outputs, Rewrite), Rewrite(Having));
        (Expr, OrderKey)[] order = [.. Order.Select(key => (Rewrite(key.Value), key.Key))];
        var groups = new AggregatePlan(Aggregation.Input, Aggregation.Keys, [.. aggregates]);
        return this with { Groups = groups, Outputs = outputs, Having = having, Order = order };

        Expr Rewrite(Expr value) => value.Kind is ExprKind.And or ExprKind.Or ? value.WithArguments([.. value.Arguments.Select(Rewrite)])
            : value.Columns.Any(estimated.Contains) ? value.Renumber(CopyOf)
            : value;

        int CopyOf(int column)
        {
            if (known.Contains(column)
                && aggregates[column - keyCount] is { Name: Aggregates.Sum or Aggregates.Count, Arguments: [_] } total
                && !total.IsDistinct && copies.TryAdd(column, keyCount + aggregates.Count))
            {
                aggregates.Add(total);
            }

            return copies.GetValueOrDefault(column, column);
        }
    }

    /// <summary>The groups that pass the condition, in order.</summary>
    public int[] Rank(Frame groups)
    {
        int[] passing = RowFilter.Matches(groups, Having);
        Batch values = groups.Materialize([.. Order.Select(key => key.Value)], passing);
        return Array.ConvertAll(RowSorter.Order(values, [.. Order.Select((key, i) => key.Key with { Column = i })]),
            place => passing[place]);
    }

    /// <summary>Where the slice begins and ends among so many ranked groups.</summary>
    public (int Start, int End) Window(int count) => ((int)Math.Min(Slice?.Offset ?? 0, count), (int)Math.Min(Slice?.End ?? count, count));
}
