using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

internal sealed partial class ExpressionBinder
{
    private static readonly string[] SpecialForms =
    [
        "coalesce", "nullif", "if", "date", "date_part", "date_trunc", "date_diff", "date_add", "time_bucket", "timezone", "now", "today",
        "random", "unnest", "printf", "format", "typeof",
    ];

    public ListBinder Lists => field ??= new ListBinder(Zones);

    public Expr[] Unify(Expr[] values, Place place) => Typing.Unify(Zones.Align(values), place);

    public Expr Compare(string name, Expr left, Expr right, Place place)
    {
        Expr[] sides = Zones.Align(left, right);
        return Typing.Compare(name, sides[0], sides[1], place);
    }

    /// <summary>Compares rows: the first pair of values that differ decides.</summary>
    /// <param name="name">The operator.</param>
    /// <param name="left">A row.</param>
    /// <param name="right">Another.</param>
    /// <param name="place">Where the operator stands.</param>
    /// <param name="ordersNulls">Whether NULL is the greatest value, as it is between two rows in DuckDB, rather than unknown.</param>
    public Expr Compare(string name, Expr[] left, Expr[] right, Place place, bool ordersNulls = false)
    {
        return name switch
        {
            _ when left.Length != right.Length =>
                throw new SqlMistakeException(place, $"Rows of {left.Length} and of {right.Length} values can't be compared."),
            _ when left.Length == 1 => Pair(name, 0),
            "=" or "is same" => Expr.And(left.Select((_, at) => Pair(name, at))),
            "<>" => Not(Compare("=", left, right, place, ordersNulls)),
            _ => Enumerable.Range(0, left.Length - 1).Reverse()
                .Aggregate(Pair(name, left.Length - 1), (rest, at) => Expr.Or(Pair(name[..1], at), Expr.And(Pair("=", at), rest))),
        };

        Expr Not(Expr test) => Typing.Call("not", place, test);

        Expr Pair(string test, int at) => !ordersNulls || test is "=" or "is same"
            ? Compare(ordersNulls ? "is same" : test, left[at], right[at], place)
            : Expr.Coalesce(
                [Compare(test, left[at], right[at], place), Compare(test, Expr.IsNull(left[at]), Expr.IsNull(right[at]), place)]);
    }

    /// <summary>The values of a row, or a single one.</summary>
    public Expr[] BindRow(Syntax syntax) => syntax is CallSyntax { Name: "row" } row ? [.. row.Arguments.Select(Bind)] : [Bind(syntax)];

    private static Expr In(Expr[] values, Place place) => values.Skip(1).All(value => value.IsLiteral) && values.Length > 2
        ? Typing.Fold(Expr.In(values[0], new ValueSet(values[1..])))
        : values.Length == 2 ? Typing.Compare("=", values[0], values[1], place)
        : Expr.Or([.. values.Skip(1).Select(value => Typing.Compare("=", values[0], value, place))]);

    private Expr Call(string name, CallSyntax call)
    {
        Place place = call.Place;
        if (call.Over is not null)
        {
            return new WindowBinder(this, Query(call, "A window"), call with { Name = name }).Bind();
        }

        if (call.IgnoresNulls)
        {
            throw new SqlMistakeException(place, "IGNORE NULLS goes with OVER. For an aggregate, use FILTER (WHERE x IS NOT NULL).");
        }

        if (AggregateBinder.KnownNames.Contains(name))
        {
            return new AggregateBinder(call with { Name = name }, argument => BindForRows(argument, "another aggregate"), Lists).Bind();
        }

        return call switch
        {
            _ when WindowBinder.KnownNames.Contains(name) =>
                throw new SqlMistakeException(place, $"'{name}' needs a window, as in {name}(...) OVER (ORDER BY x)."),
            { Name: "list_transform" or "list_filter" or "list_reduce" } =>
                throw TokenReader.Unsupported(place, "A lambda function", "Use unnest and list."),
            { Name: "any" } => throw TokenReader.Unsupported(place, "ANY of a list", "Use IN or list_contains."),
            { Distinct: true } or { Filter: not null } or { OrderBy: [_, ..] } =>
                throw new SqlMistakeException(place, $"DISTINCT, FILTER and ORDER BY go with aggregates, and '{name}' is none."),
            {
                Name: "=" or "<>" or "<" or "<=" or ">" or ">=" or "is same" or "in",
                Arguments: [CallSyntax { Name: "row" } row, .. var others]
            } =>
                others.Select(other => Compare(name == "in" ? "=" : name, BindRow(row), BindRow(other), place, ordersNulls: true))
                    .ToArray() is var tests
                && tests is [var only] ? only : Expr.Or(tests),
            _ => Times.Bind(name, call) ?? Scalar(name, [.. call.Arguments.Select(Bind)], call),
        };
    }

    private Expr Scalar(string name, Expr[] arguments, Syntax call) => Lists.Bind(name, arguments, call.Place) ?? (name, arguments) switch
    {
        ("random", []) => query is null ? throw NotRepeatable(call.Place, name) : DeferredValues.Random(settings.Seed, call.Place),
        ("unnest", [var list]) when Query(call, name) is not null => DeferredValues.Unnest(list),
        ("[]", [var json, var step]) => Subscript(json, step, call.Place),
        _ => Scalar(name, arguments, call.Place),
    };

    private Expr Subscript(Expr json, Expr step, Place place)
    {
        if (json.FileType is { Format: ['+', 'l' or 'L' or 'w', ..] } && step.Type == DataType.Integer)
        {
            query?.Warn($"The elements of {json} count from 0, as in JSON. To count from 1, as DuckDB does, use list_extract.");
        }

        return Scalar(".", [json, step], place);
    }

    private Expr Scalar(string name, Expr[] arguments, Place place) => (name, arguments) switch
    {
        ("and", _) => Expr.And(arguments.Select(term => Typing.Condition(term, term.Place))),
        ("or", _) => Expr.Or([.. arguments.Select(term => Typing.Condition(term, term.Place))]),
        ("not", [var term]) => Typing.Call(name, place, Typing.Condition(term, term.Place)),
        ("=" or "<>" or "<" or "<=" or ">" or ">=" or "is same", [var left, var right]) => Compare(name, left, right, place),
        ("between", [var value, var low, var high]) => Expr.And(Compare(">=", value, low, place), Compare("<=", value, high, place)),
        ("is null", [var value]) => Typing.Fold(Expr.IsNull(value)),
        ("in", [_, _, ..]) => In(Unify(arguments, place), place),
        ("coalesce", [_, ..]) => Typing.Fold(Expr.Coalesce(Unify(arguments, place))),
        ("least" or "greatest", [_, ..]) => Typing.Call(name, place, Unify(arguments, place)),
        ("nullif", [var value, var other]) => Typing.Fold(Expr.Case(Compare("=", value, other, place), Expr.Null(value.Type), value)),
        ("if", [var test, _, _]) => Expr.Case([Typing.Condition(test, place), .. Unify(arguments[1..], place)]),
        ("date", [var value]) => Zones.Convert(value, DataType.Date, place, lenient: false),
        ("typeof", [var value]) => Expr.Text(value.ToField("").ExactType),
        ("||" or "concat" or "concat_ws" or "printf" or "format", _) =>
            Typing.Call(name, place, [.. arguments.Select(part => Zones.Convert(part, DataType.Text, place, lenient: false))]),
        (".", [var json, var step]) =>
            TypedField(json, step.Type == DataType.Text && step.IsLiteral ? [step.Name] : Steps(step, place), place),
        ("->" or "->>", [var json, var step]) => Field(name == "->" ? JsonPath.AsJson : JsonPath.AsText, json, Steps(step, place), place),
        ("now" or "today", []) => Now(name == "now" ? "current_timestamp" : "current_date", place)!,
        (_, [_, _]) when VectorFunctions.Measures.ContainsKey(name) => Typing.Call(
            name, place, [.. arguments.Select(value => value.Type == DataType.Vector ? value : ListBinder.AsList(value))]),
        ("row", _) => throw TokenReader.Unsupported(place, "A row outside a comparison", "Select its values as columns."),
        _ when FunctionCatalog.Overloads(name).Any() => Times.Bind(name, arguments, place) ?? Times.Call(name, arguments, place),
        _ when SpecialForms.Contains(name) || ListBinder.KnownNames.Contains(name) || name is "->" or "->>" =>
            throw new SqlMistakeException(place, $"'{name}' can't take {arguments.Length} arguments."),
        _ => throw new SqlMistakeException(place, $"There is no function '{name}'. " + Names.Suggest(
            name,
            [.. AggregateBinder.KnownNames, .. WindowBinder.KnownNames, .. ListBinder.KnownNames, .. SpecialForms,
                .. FunctionCatalog.CallableNames])),
    };
}
