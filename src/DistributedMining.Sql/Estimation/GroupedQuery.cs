using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>A query as one aggregation, then a condition, an order, a slice and outputs, all over the aggregation's columns.</summary>
internal sealed record GroupedQuery(AggregatePlan Aggregation, Expr[] Outputs)
{
    public Expr Having { get; private init; } = Expr.True;

    public (Expr Value, OrderKey Key)[] Order { get; private init; } = [];

    public SortPlan? Slice { get; private init; }

    /// <summary>Null for a plan of any other form.</summary>
    public static GroupedQuery? Of(Plan plan) => plan switch
    {
        AggregatePlan aggregation => new GroupedQuery(aggregation, aggregation.Columns),
        SelectPlan select when Of(select.Input) is { } inner && (inner.Slice is null || select.Filter.Conjuncts.Length == 0) => inner with
        {
            Having = Expr.And(inner.Having, select.Filter.Substitute(inner.Outputs)),
            Outputs = [.. select.Outputs.Select(output => output.Substitute(inner.Outputs))],
        },
        SortPlan sort when Of(sort.Input) is { Slice: null } inner => inner with
        {
            Order = [.. sort.Keys.Select(key => (inner.Outputs[key.Column], key)), .. inner.Order],
            Slice = sort.Slices ? sort : null,
        },
        _ => null,
    };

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
