namespace DistributedMining.Sql.Parsing;

/// <summary>An expression as it was written, before names and types are known.</summary>
internal abstract record Syntax(Place Place);

internal sealed record NameSyntax(Place Place, string[] Parts) : Syntax(Place);

/// <summary>A number without an exponent that is no 64-bit integer.</summary>
internal sealed record DecimalDigits(string Text);

/// <summary>NULL, or a bool, long, double, string or <see cref="DecimalDigits"/>.</summary>
internal sealed record LiteralSyntax(Place Place, object? Value) : Syntax(Place);

/// <summary>A function, by its name in lower case, or an operator.</summary>
internal sealed record CallSyntax(Place Place, string Name, Syntax[] Arguments, bool Distinct = false, Syntax? Filter = null)
    : Syntax(Place);

/// <summary>The branches are conditions (or values of the subject) and results, in turn.</summary>
internal sealed record CaseSyntax(Place Place, Syntax? Subject, Syntax[] Branches, Syntax? Otherwise) : Syntax(Place);

internal sealed record CastSyntax(Place Place, Syntax Value, string TypeName, int[]? Sizes = null, bool Try = false) : Syntax(Place);

/// <summary>Without a unit, the amount is a text such as <c>'1 month 2 days'</c>.</summary>
internal sealed record IntervalSyntax(Place Place, Syntax Amount, string? Unit) : Syntax(Place);

/// <summary>A query that gives one value, or with a <paramref name="Member"/> the set that it is tested against.</summary>
internal sealed record SubquerySyntax(Place Place, QuerySyntax Query, Syntax? Member = null) : Syntax(Place);

internal sealed record StarSyntax(Place Place, string? Table, Token[] Excluded) : Syntax(Place);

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

    public Syntax? Having { get; init; }
}

/// <summary>The rows of all the parts. With one part, it is a query in parentheses.</summary>
internal sealed record UnionSyntax(Place Place, QuerySyntax[] Parts, bool Distinct) : QuerySyntax(Place);

internal abstract record FromSyntax(Place Place);

/// <summary>A dataset, or a path in single quotes.</summary>
internal sealed record TableName(string Text, bool IsPath);

internal sealed record TableSyntax(Place Place, TableName Name, string? Alias) : FromSyntax(Place);

/// <summary>A subquery, or a use of a WITH name, which the parser resolves.</summary>
internal sealed record DerivedSyntax(Place Place, QuerySyntax Query, string? Alias, string[] ColumnNames) : FromSyntax(Place);

internal enum JoinKind
{
    Inner,
    Left,
    Right,
}

internal sealed record JoinSyntax(Place Place, JoinKind Kind, FromSyntax Left, FromSyntax Right, Syntax? On, Token[] Using)
    : FromSyntax(Place);
