namespace DistributedMining.Sql.Parsing;

/// <summary>An expression as it was written, before names and types are known.</summary>
internal abstract record Syntax(Place Place);

internal sealed record NameSyntax(Place Place, string[] Parts) : Syntax(Place);

/// <summary>A number without an exponent that is no 64-bit integer.</summary>
internal sealed record DecimalDigits(string Text);

/// <summary>NULL, or a bool, long, double, string or <see cref="DecimalDigits"/>.</summary>
internal sealed record LiteralSyntax(Place Place, object? Value) : Syntax(Place);

/// <summary>A function, by its name in lower case, or an operator. A row such as <c>(a, b)</c> is a call of <c>row</c>.</summary>
internal sealed record CallSyntax(Place Place, string Name, Syntax[] Arguments, bool Distinct = false, Syntax? Filter = null)
    : Syntax(Place)
{
    /// <summary>The order in which an aggregate takes its values.</summary>
    public OrderItem[] OrderBy { get; init; } = [];

    public WindowSyntax? Over { get; init; }

    public bool IgnoresNulls { get; init; }
}

/// <summary>A window, which may add to the one that the WINDOW clause calls <paramref name="Base"/>.</summary>
internal sealed record WindowSyntax(Place Place, string? Base, Syntax[] PartitionBy, OrderItem[] OrderBy, FrameSyntax? Frame);

internal enum FrameUnit
{
    Range,
    Rows,
    Groups,
}

internal sealed record FrameSyntax(FrameUnit Unit, BoundSyntax Start, BoundSyntax End);

/// <param name="Direction">-1 for PRECEDING, 0 for CURRENT ROW and 1 for FOLLOWING.</param>
/// <param name="Offset">Null for UNBOUNDED and CURRENT ROW.</param>
internal sealed record BoundSyntax(int Direction, Syntax? Offset = null);

/// <summary>The branches are conditions (or values of the subject) and results, in turn.</summary>
internal sealed record CaseSyntax(Place Place, Syntax? Subject, Syntax[] Branches, Syntax? Otherwise) : Syntax(Place);

internal sealed record CastSyntax(Place Place, Syntax Value, string TypeName, int[]? Sizes = null, bool Try = false) : Syntax(Place)
{
    /// <summary>Set for an array of numbers, such as FLOAT[3]; 0 if it has no length.</summary>
    public int? ArrayLength { get; init; }
}

/// <summary>Without a unit, the amount is a text such as <c>'1 month 2 days'</c>.</summary>
internal sealed record IntervalSyntax(Place Place, Syntax Amount, string? Unit) : Syntax(Place);

/// <summary>A query that gives one value, or with a <paramref name="Member"/> the values that it is compared with, as by ANY.</summary>
internal sealed record SubquerySyntax(Place Place, QuerySyntax Query, Syntax? Member = null, string Comparison = "=") : Syntax(Place);

internal sealed record ExistsSyntax(Place Place, QuerySyntax Query) : Syntax(Place);

internal sealed record StarSyntax(Place Place, string? Table, Token[] Excluded) : Syntax(Place)
{
    public (Token Column, Syntax Value)[] Replaced { get; init; } = [];

    public (Token Column, string Name)[] Renamed { get; init; } = [];
}

internal sealed record SelectItem(Syntax Value, string? Alias, string Text);

/// <summary>Without a value, it stands for ORDER BY ALL.</summary>
internal sealed record OrderItem(Syntax? Value, bool Descending, bool NullsFirst);

internal abstract record QuerySyntax(Place Place)
{
    public OrderItem[] OrderBy { get; init; } = [];

    public Syntax? Limit { get; init; }

    public Syntax? Offset { get; init; }
}

internal sealed record SelectSyntax(Place Place, bool Distinct, SelectItem[] Items, FromSyntax? From, Syntax? Where) : QuerySyntax(Place)
{
    public Syntax[] GroupBy { get; init; } = [];

    public bool GroupByAll { get; init; }

    /// <summary>Each is a grouping of its own. With ROLLUP, CUBE or GROUPING SETS they stand in place of <see cref="GroupBy"/>.</summary>
    public Syntax[][]? GroupingSets { get; init; }

    public Syntax? Having { get; init; }

    public Syntax[] DistinctOn { get; init; } = [];

    public (string Name, WindowSyntax Window)[] Windows { get; init; } = [];

    public Syntax? Qualify { get; init; }

    public static SelectSyntax All(Place place, FromSyntax? from) =>
        new(place, Distinct: false, [new SelectItem(new StarSyntax(place, null, []), null, "*")], from, null);
}

internal enum SetOperator
{
    Union,
    Intersect,
    Except,
}

/// <summary>With one part, it is a query in parentheses. Only a union has more than two.</summary>
internal sealed record SetSyntax(
    Place Place, QuerySyntax[] Parts, bool Distinct, SetOperator Operator = SetOperator.Union, bool ByName = false) : QuerySyntax(Place);

internal sealed record ValuesSyntax(Place Place, Syntax[][] Rows) : QuerySyntax(Place);

internal abstract record FromSyntax(Place Place);

/// <summary>A dataset, or a path in single quotes.</summary>
internal sealed record TableName(string Text, bool IsPath);

internal sealed record TableSyntax(Place Place, TableName Name) : FromSyntax(Place);

/// <summary><c>range</c>, <c>generate_series</c> or <c>unnest</c>.</summary>
internal sealed record TableCallSyntax(CallSyntax Call) : FromSyntax(Call.Place);

/// <summary>A table under another name, and perhaps with other names for its first columns.</summary>
internal sealed record AliasSyntax(Place Place, FromSyntax Table, string? Alias, string[] ColumnNames) : FromSyntax(Place);

/// <summary>So many random rows, or each row with a chance of so many percent.</summary>
internal sealed record SampleSyntax(Place Place, FromSyntax Table, double Size, bool IsPercent, long? Seed) : FromSyntax(Place);

/// <summary>A column to pivot on, with the values that become columns; null for all that it has.</summary>
internal sealed record PivotKey(Syntax Value, SelectItem[]? Values);

/// <summary>Without <paramref name="GroupBy"/>, the rows are grouped by every column that is not otherwise used.</summary>
internal sealed record PivotSyntax(Place Place, FromSyntax Table, PivotKey[] Keys, SelectItem[] Aggregates, Syntax[]? GroupBy)
    : FromSyntax(Place);

internal sealed record UnpivotSyntax(Place Place, FromSyntax Table, SelectItem[] Columns, string Name, string Value, bool KeepsNulls)
    : FromSyntax(Place);

/// <summary>A subquery, or a use of a WITH name, which the parser resolves. Only a lateral one sees the tables to its left.</summary>
internal sealed record DerivedSyntax(Place Place, QuerySyntax Query, bool IsLateral = false) : FromSyntax(Place);

internal enum JoinKind
{
    Inner,
    Left,
    Right,
    Full,

    /// <summary>The left rows that have a partner.</summary>
    Semi,

    /// <summary>The left rows that have none.</summary>
    Anti,

    /// <summary>All left rows, each with whether it has a partner. Subqueries are planned so.</summary>
    Mark,
}

/// <summary>A natural join has null for <paramref name="Using"/>.</summary>
internal sealed record JoinSyntax(Place Place, JoinKind Kind, FromSyntax Left, FromSyntax Right, Syntax? On, Token[]? Using)
    : FromSyntax(Place)
{
    /// <summary>Stands in place of a condition.</summary>
    public NearestSyntax? Nearest { get; init; }
}

/// <summary>Keeps the partners with the least values of an expression, or for a similarity the greatest.</summary>
internal sealed record NearestSyntax(bool IsApproximate, int Count, bool IsSimilarity, Syntax Ranking);
