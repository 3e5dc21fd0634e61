namespace DistributedMining.Sql.Planning;

/// <summary>What a query computes, as a tree of operators. Expressions name their input's columns by position.</summary>
internal abstract record Plan(Field[] Fields)
{
    public Expr[] Columns => Expr.ColumnsFor(Fields);
}

internal sealed record ScanPlan(string Name, StoredTable Table) : Plan(Table.Schema.Fields);

/// <summary>Rows that are at hand: the one row of a query without FROM, or a synopsis's totals.</summary>
internal sealed record RowsPlan(string Name, Batch Rows) : Plan(Rows.Schema.Fields);

/// <summary>Build it with <see cref="Plans.Select"/>, which never stacks two.</summary>
internal sealed record SelectPlan(Plan Input, Expr Filter, Expr[] Outputs, Field[] Fields) : Plan(Fields);

/// <summary>
/// The left's columns, then the right's. Each side's keys are over its own columns, and the residual condition is over both.
/// </summary>
internal sealed record JoinPlan(Plan Left, Plan Right, bool KeepsLeft, Expr[] LeftKeys, Expr[] RightKeys, Expr Residual)
    : Plan([.. Left.Fields, .. Right.Fields]);

/// <summary>The keys, then the aggregates.</summary>
internal sealed record AggregatePlan(Plan Input, Expr[] Keys, Expr[] Aggregates)
    : Plan([.. Keys.Concat(Aggregates).Select(value => value.ToField(value.ToString()))]);

internal readonly record struct OrderKey(int Column, bool Descending = false, bool NullsFirst = false);

/// <summary>A stable sort, then a slice. Either may be trivial.</summary>
internal sealed record SortPlan(Plan Input, OrderKey[] Keys, long Offset = 0, long Limit = long.MaxValue) : Plan(Input.Fields)
{
    public bool Slices => Offset > 0 || Limit < long.MaxValue;

    /// <summary>The position after the last row kept.</summary>
    public long End => Limit > long.MaxValue - Offset ? long.MaxValue : Offset + Limit;
}

internal sealed record UnionPlan(Plan[] Parts) : Plan(Parts[0].Fields);
