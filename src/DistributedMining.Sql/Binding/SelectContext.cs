using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Sql.Binding;

/// <summary>An expression that is bound already, for a statement that the binder writes itself.</summary>
internal sealed record BoundValue(Expr Value) : Syntax(Value.Place);

/// <summary>What a subquery reads of the query around it. Each such value becomes a parameter.</summary>
internal sealed class OuterValues(ExpressionBinder binder)
{
    public List<Expr> Arguments { get; } = [];

    public Expr? Find(NameSyntax name) => binder.Find(name) is { } value ? ParameterFor(value) : null;

    public Expr ParameterFor(Expr value)
    {
        Arguments.AddRange(value.IsLiteral || Arguments.Contains(value) ? [] : [value]);
        return value.IsLiteral ? value
            : value.Type == DataType.Vector ? throw Typing.NoVectors(value.Place)
            : Expr.Parameter(Arguments.IndexOf(value), value);
    }
}

/// <summary>What an expression may need from the SELECT that it stands in.</summary>
/// <param name="queries">Binds subqueries.</param>
/// <param name="input">The rows of FROM.</param>
/// <param name="outer">The query around it, if it is a subquery.</param>
internal sealed class SelectContext(QueryBinder queries, Plan input, OuterValues? outer)
{
    public OuterValues? Outer => outer;

    public DeferredValues Deferred { get; } = new();

    public (string Name, WindowSyntax Window)[] Windows { get; init; } = [];

    public SubqueryBinder Subqueries(ExpressionBinder binder) => new(queries, binder, Deferred);

    public void Warn(string warning) => queries.Facts.Warnings.Add(warning);

    /// <summary>The type that a JSON field has in the data, if that is known.</summary>
    public DataType? TypeOfField(Expr field)
    {
        (Plan source, Expr kind) = Plans.Trace(input, Expr.Call(JsonPath.KindOf, field.Arguments));
        if (kind.Has(ExprKind.Parameter) || kind.Has(ExprKind.Deferred) || kind.Has(ExprKind.Aggregate)
            || Decorrelator.IsCorrelated(source))
        {
            return null;
        }

        Batch found = queries.Facts.Ask(
            source is ScanPlan scan ? (scan.Table.Key, kind) : field.Arguments[0].Place.ToString() + kind,
            () => new AggregatePlan(source, [kind], []));
        JsonKinds kinds = new Frame(found).Literals(Expr.Column(0, found.Schema[0]))
            .Aggregate(JsonKinds.None, (all, one) => all | (JsonKinds)one.Bits);
        if (kinds == JsonKinds.None)
        {
            Warn($"No row has a value for '{string.Join('.', field.Arguments.Select(step => step.Name))}', so it is NULL throughout.");
        }

        return kinds switch
        {
            JsonKinds.Boolean => DataType.Boolean,
            JsonKinds.Integer => DataType.Integer,
            JsonKinds.Fraction or (JsonKinds.Fraction | JsonKinds.Integer) => DataType.Double,
            JsonKinds.Nested => DataType.Json,
            _ => null,
        };
    }
}
