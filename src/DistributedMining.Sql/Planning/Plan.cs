using DistributedMining.Sql.Parsing;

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

/// <summary>The numbers from 0 up to a count.</summary>
internal sealed record SeriesPlan(long Count) : Plan([new Field("range", DataType.Integer)]);

/// <summary>The input's columns, then a number that differs for each row and is the same in every run.</summary>
internal sealed record NumberedPlan(Plan Input) : Plan([.. Input.Fields, new Field("_row", DataType.Integer)]);

/// <summary>A row for each position in some lists: the input's columns, then each list's element as text, or NULL past its end.</summary>
internal sealed record UnnestPlan(Plan Input, Expr[] Lists)
    : Plan([.. Input.Fields, .. Lists.Select(list => new Field($"unnest({list})", DataType.Text))]);

/// <summary>Two values that a join equates, each over its own side's columns.</summary>
internal sealed record JoinKey(Expr Left, Expr Right, bool MatchesNulls = false);

/// <summary>
/// The left's columns, then the right's; or for a semi, anti or mark join, whether there is a partner. The residual condition is over both
/// sides' columns. The binder has turned right and full joins into the other kinds.
/// </summary>
internal sealed record JoinPlan(Plan Left, Plan Right, JoinKind Kind, JoinKey[] Keys, Expr Residual)
    : Plan([.. Left.Fields, .. Kind < JoinKind.Semi ? Right.Fields : [new Field("exists", DataType.Boolean)]])
{
    /// <summary>What the planner expects. Without it, the left side is scanned and looks the right one up.</summary>
    public JoinEstimate? Estimate { get; init; }

    public bool OnlyTests => Kind >= JoinKind.Semi;

    /// <summary>The keys and the residual together.</summary>
    public Expr Condition => Expr.And(Keys
        .Select(key => Expr.Call(key.MatchesNulls ? "is same" : "=", key.Left, key.Right.Renumber(column => column + Left.Fields.Length)))
        .Append(Residual));
}

/// <summary>Each left row with each of its nearest right rows, the nearest first.</summary>
/// <param name="Left">The queries.</param>
/// <param name="Right">The rows that are searched.</param>
/// <param name="Query">A vector, over the left's columns.</param>
/// <param name="Searched">The right's vector column.</param>
/// <param name="Metric">The distance.</param>
/// <param name="Count">How many partners.</param>
internal sealed record NearestPlan(Plan Left, Plan Right, Expr Query, int Searched, NeighborMetric Metric, int Count)
    : Plan([.. Left.Fields, .. Right.Fields])
{
    /// <summary>Whether a left row without a partner stays.</summary>
    public bool KeepsAll { get; init; }

    /// <summary>Whether an index may serve.</summary>
    public bool IsApproximate { get; init; }
}

/// <summary>The expected rows of a join's sides and of its result.</summary>
internal sealed record JoinEstimate(double LeftRows, double RightRows, double Rows);

/// <summary>A value to sort by. Its key says in which direction, and the key's column means nothing.</summary>
internal sealed record OrderValue(Expr Value, OrderKey Key);

/// <param name="Direction">-1 for PRECEDING, 0 for CURRENT ROW and 1 for FOLLOWING.</param>
/// <param name="Offset">In rows or groups; null for UNBOUNDED. A range's own bounds are among its call's arguments.</param>
internal sealed record FrameBound(int Direction, long? Offset);

internal sealed record WindowFrame(FrameUnit Unit, FrameBound Start, FrameBound End, bool IgnoresNulls = false)
{
    public static WindowFrame UpToPeers { get; } = new(FrameUnit.Range, new(-1, null), new(0, 0));
}

/// <param name="Function">A window function or an aggregate, as an expression of the kind <see cref="ExprKind.Aggregate"/>.</param>
/// <param name="Frame">The rows that it sees.</param>
/// <param name="Range">For a range with an offset, in one type: the order's value, and its first and its last value in the frame.</param>
internal sealed record WindowCall(Expr Function, WindowFrame Frame, Expr[] Range)
{
    public WindowCall Map(Func<Expr, Expr> map) =>
        new(Function.WithArguments([.. Function.Arguments.Select(map)]), Frame, [.. Range.Select(map)]);
}

/// <summary>The input's columns, then each call's value.</summary>
internal sealed record WindowPlan(Plan Input, Expr[] Partition, OrderValue[] Order, WindowCall[] Calls)
    : Plan([.. Input.Fields, .. Calls.Select(call => call.Function.ToField(call.Function.ToString()))])
{
    public IEnumerable<Expr> Values =>
        [.. Partition, .. Order.Select(key => key.Value), .. Calls.SelectMany(call => call.Function.Arguments.Concat(call.Range))];

    /// <summary>Numbers the rows of each partition from 1.</summary>
    public static WindowPlan RowNumbers(Plan input, Expr[] partition, OrderValue[] order) =>
        new(input, partition, order, [new WindowCall(Expr.Aggregate("row_number", DataType.Integer, []), WindowFrame.UpToPeers, [])]);
}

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
