using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Estimation;

/// <summary>The table whose rows an aggregation's input filters and joins with others. It is the one that is sampled.</summary>
/// <param name="Input">The aggregation's input.</param>
/// <param name="Scan">The table.</param>
/// <param name="Joins">The joins that its rows go through, in order.</param>
internal sealed record FactTable(Plan Input, ScanPlan Scan, JoinPlan[] Joins)
{
    public StoredTable Table => Scan.Table;

    public Expr Filter => Plans.FilterOf(Input, Scan);

    /// <summary>Null if the rows are grouped, sliced or united on their way.</summary>
    public static FactTable? Of(Plan input) => input switch
    {
        ScanPlan scan => new FactTable(input, scan, []),
        SelectPlan or SortPlan { Slices: false } when Of(Plans.InputsOf(input)[0]) is { } inner => inner with { Input = input },
        JoinPlan join when Of(join.Left) is { } inner => new FactTable(input, inner.Scan, [.. inner.Joins, join]),
        _ => null,
    };

    /// <summary>The table's columns that are read for the filters, the joins and some values over the input.</summary>
    public int[] ColumnsFor(IEnumerable<Expr> values)
    {
        return Read(Input, Expr.ColumnsOf(values));

        static int[] Read(Plan plan, int[] columns) => plan switch
        {
            SelectPlan select => Read(select.Input, Expr.ColumnsOf([select.Filter, .. columns.Select(column => select.Outputs[column])])),
            JoinPlan join => Read(join.Left, [.. columns.Union(join.Condition.Columns).Where(column => column < join.Left.Fields.Length)]),
            SortPlan sort => Read(sort.Input, columns),
            _ => columns,
        };
    }

    /// <summary>The input without the table's rows that fail a condition over its own columns.</summary>
    public Plan Where(Expr condition) => With(Scan, Plans.Where(Scan, condition));

    /// <summary>The input with another plan of the same columns in place of the scan, or of a join.</summary>
    public Plan With(Plan part, Plan replacement)
    {
        return Replace(Input);

        Plan Replace(Plan plan) => ReferenceEquals(plan, part) ? replacement
            : Plans.WithInputs(plan, [Replace(Plans.InputsOf(plan)[0]), .. Plans.InputsOf(plan)[1..]]);
    }
}
