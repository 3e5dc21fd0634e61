using System.Text;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql;

internal enum ExprKind
{
    Column,
    Literal,
    Call,
    And,
    Or,

    /// <summary>Conditions and results in turn, then the result for all other rows.</summary>
    Case,
    Coalesce,
    IsNull,
    In,

    /// <summary>Stands only in an aggregation's own list, once a query is bound.</summary>
    Aggregate,

    /// <summary>In a subquery's plan, until that is unnested: a value of the query around it.</summary>
    Parameter,

    /// <summary>While a SELECT is bound: a window function, a subquery or another value that needs an operator of its own.</summary>
    Deferred,
}

/// <summary>
/// A bound expression: every name is a column's position, and every conversion is spelled out. Equal means the same value.
/// </summary>
internal sealed record Expr(ExprKind Kind, DataType Type, string Name, Expr[] Arguments)
{
    public static readonly Expr True = Boolean(true);

    [NonSerialized]
    private Function? function;

    [NonSerialized]
    private int[]? columns;

    [NonSerialized]
    private byte[]? utf8;

    private readonly int depth = 1 + Arguments.Aggregate(0, (deepest, argument) => Math.Max(deepest, argument.depth));
    private readonly long size = 1 + Arguments.Sum(argument => argument.size);

    /// <summary>A column's position, a literal's slot as <see cref="Values"/> holds it, or 1 for a DISTINCT aggregate.</summary>
    public long Bits { get; private init; }

    /// <summary>The high word of a literal decimal or interval.</summary>
    public long High { get; private init; }

    public bool IsNullLiteral { get; private init; }

    public ValueSet? Set { get; private init; }

    /// <summary>Of a column of vectors.</summary>
    public int Dimension { get; init; }

    /// <summary>Of a list, or of a column, which keeps it for as long as nothing computes with it.</summary>
    public FileType? FileType { get; init; }

    public Place Place { get; init; }

    public int Index => (int)Bits;

    public bool IsLiteral => Kind == ExprKind.Literal;

    public bool IsColumn => Kind == ExprKind.Column;

    public bool IsDistinct => Kind == ExprKind.Aggregate && Bits != 0;

    /// <summary>Whether it is a distinct count for which the query has asked for no more than an estimate.</summary>
    public bool IsApproximate => Kind == ExprKind.Aggregate && Bits == 2;

    public bool IsText => Type.IsHeldAsText;

    public bool IsNumeric => Type.IsNumber;

    /// <summary>The value of a numeric literal.</summary>
    public double Number =>
        Type.IsFloating ? BitConverter.Int64BitsToDouble(Bits) : Type.IsDecimal ? Decimals.ToDouble(Wide, Type.Scale) : Bits;

    /// <summary>The value of a literal integer, decimal or interval, as a column holds it.</summary>
    public Int128 Wide => Int128Words.Join(Bits, High);

    /// <summary>The value of a text literal, which is its <see cref="Name"/>.</summary>
    public byte[] Utf8 => utf8 ??= Encoding.UTF8.GetBytes(Name);

    public Function Function => function ??= FunctionCatalog.Exact(Name, Arguments);

    /// <summary>The columns that it reads, in rising order.</summary>
    public int[] Columns => columns ??= IsColumn ? [Index] : ColumnsOf(Arguments);

    /// <summary>The conditions that must all hold for this one to hold.</summary>
    public Expr[] Conjuncts => Kind == ExprKind.And ? Arguments : Equals(True) ? [] : [this];

    public static Expr Column(int index, DataType type, string name = "") => new(ExprKind.Column, type, name, []) { Bits = index };

    public static Expr Column(int index, Field field) =>
        Column(index, field.DataType, field.Name) with { Dimension = field.Dimension, FileType = field.FileType };

    public static Expr[] ColumnsFor(IEnumerable<Field> fields, int first = 0) => [.. fields.Select((field, i) => Column(first + i, field))];

    /// <summary>Nameless fields for the expressions' values.</summary>
    public static Schema SchemaOf(IEnumerable<Expr> expressions) => new(expressions.Select(each => each.ToField("")));

    public static Expr Literal(DataType type, Int128 value) =>
        new(ExprKind.Literal, type, "", []) { Bits = (long)value, High = Int128Words.HighOf(value) };

    public static Expr Integer(long value) => Literal(DataType.Integer, value);

    public static Expr Double(double value) => Literal(DataType.Double, BitConverter.DoubleToInt64Bits(value));

    public static Expr Boolean(bool value) => Literal(DataType.Boolean, value ? 1 : 0);

    public static Expr Text(string value, DataType type = DataType.Text) => new(ExprKind.Literal, type, value, []);

    public static Expr Null(DataType type) => new(ExprKind.Literal, type, "", []) { IsNullLiteral = true };

    public static Expr Null(Field field) => Null(field.DataType) with { Dimension = field.Dimension };

    /// <summary>A call of the overload that takes exactly these types.</summary>
    public static Expr Call(string name, params Expr[] arguments) =>
        new(ExprKind.Call, FunctionCatalog.Exact(name, arguments).Result, name, arguments);

    /// <summary>As <see cref="Call(string, Expr[])"/>, where the overload leaves the precision and the scale of its result open.</summary>
    public static Expr Call(string name, DataType result, params Expr[] arguments) => new(ExprKind.Call, result, name, arguments);

    public static Expr Case(params Expr[] branches) => new(ExprKind.Case, branches[^1].Type, "case", branches);

    public static Expr Coalesce(params Expr[] values) => new(ExprKind.Coalesce, values[0].Type, "coalesce", values);

    public static Expr IsNull(Expr value) => new(ExprKind.IsNull, DataType.Boolean, "is_null", [value]);

    public static Expr IsPresent(Expr value) => Call("not", IsNull(value));

    public static Expr In(Expr value, ValueSet set) => new(ExprKind.In, DataType.Boolean, "in", [value]) { Set = set };

    public static Expr Aggregate(string name, DataType type, Expr[] arguments, bool distinct = false) =>
        new(ExprKind.Aggregate, type, name, arguments) { Bits = distinct ? 1 : 0 };

    public static Expr ApproximateCount(Expr value) => new(ExprKind.Aggregate, DataType.Integer, Aggregates.Count, [value]) { Bits = 2 };

    public static Expr Parameter(int index, Expr like) =>
        new(ExprKind.Parameter, like.Type, like.ToString(), []) { Bits = index, FileType = like.FileType };

    /// <param name="name">What it is called.</param>
    /// <param name="index">Its number in the binder's list of such values.</param>
    /// <param name="type">Its type.</param>
    /// <param name="arguments">All that it reads of the query's rows.</param>
    public static Expr Deferred(string name, int index, DataType type, Expr[] arguments) =>
        new(ExprKind.Deferred, type, name, arguments) { Bits = index };

    public static Expr And(params IEnumerable<Expr> conditions) => conditions.SelectMany(condition => condition.Conjuncts).ToArray() switch
    {
        [] => True,
        [var only] => only,
        var all => new Expr(ExprKind.And, DataType.Boolean, "AND", all),
    };

    public static Expr Or(params Expr[] conditions) => new(ExprKind.Or, DataType.Boolean, "OR", conditions);

    public static int[] ColumnsOf(IEnumerable<Expr> expressions) => [.. expressions.SelectMany(each => each.Columns).Distinct().Order()];

    /// <summary>
    /// Aliases and subqueries can double an expression at each level, so whatever is built from them passes through here.
    /// </summary>
    public Expr WithinLimits() => depth > SqlLimits.Depth ? throw SqlLimits.TooDeep(Place)
        : size > SqlLimits.Terms ? throw new SqlMistakeException(
            Place, $"Written out, this expression has more than {SqlLimits.Terms} terms. Keep a part of it with `As`.", ErrorCodes.Limit)
        : this;

    public Field ToField(string name) => new(name, Type, Dimension) { FileType = FileType };

    public bool Any(Func<Expr, bool> test) => test(this) || Array.Exists(Arguments, argument => argument.Any(test));

    public bool Has(ExprKind kind) => Kind == kind || Array.Exists(Arguments, argument => argument.Has(kind));

    /// <summary>Itself and all its parts, each before its own arguments.</summary>
    public IEnumerable<Expr> Parts() => Arguments.SelectMany(argument => argument.Parts()).Prepend(this);

    public Expr WithArguments(Expr[] arguments) =>
        new(Kind, Type, Name, arguments) { Bits = Bits, Set = Set, Dimension = Dimension, FileType = FileType, Place = Place };

    /// <summary>Replaces, from the top, each part for which the rule gives an expression.</summary>
    public Expr Rewrite(Func<Expr, Expr?> rule) =>
        rule(this) ?? (Arguments.Length == 0 ? this : WithArguments(Array.ConvertAll(Arguments, argument => argument.Rewrite(rule))));

    /// <summary>The same value in terms of what its columns were computed from.</summary>
    public Expr Substitute(IReadOnlyList<Expr> sources) => Rewrite(part => part.IsColumn ? sources[part.Index] : null).WithinLimits();

    public Expr Renumber(Func<int, int> position) =>
        Rewrite(part => part.IsColumn ? Column(position(part.Index), part.ToField(part.Name)) : null);

    public bool Equals(Expr? other) => ReferenceEquals(this, other) || (other is not null
        && (Kind, Type, Wide, IsNullLiteral) == (other.Kind, other.Type, other.Wide, other.IsNullLiteral)
        && (IsColumn || Name == other.Name) && Equals(Set, other.Set) && Arguments.AsSpan().SequenceEqual(other.Arguments));

    public override int GetHashCode() => HashCode.Combine(Kind, Bits, size, IsColumn ? null : Name, Arguments.FirstOrDefault());

    public override string ToString() => Kind switch
    {
        ExprKind.Column => Name.Length > 0 ? Name : $"#{Index}",
        ExprKind.Parameter => Name,
        ExprKind.Literal when IsNullLiteral => "NULL",
        ExprKind.Literal when IsNumeric || Type == DataType.Boolean => Conversions.Format(Type, Wide),
        ExprKind.Literal => $"'{(IsText ? Name : Conversions.Format(Type, Wide))}'",
        ExprKind.In => $"({Arguments[0]} IN {Set!.Count} values)",
        _ when Kind is ExprKind.And or ExprKind.Or || (Arguments.Length == 2 && !char.IsLetter(Name[0])) =>
            $"({string.Join<Expr>($" {Name} ", Arguments)})",
        _ => $"{Name}({(IsDistinct ? "DISTINCT " : "")}{(Arguments.Length == 0 ? "*" : string.Join<Expr>(", ", Arguments))})",
    };
}
