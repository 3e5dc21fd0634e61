using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>What an expression may need from the query around it.</summary>
internal interface IQueryContext
{
    Expr Subquery(SubquerySyntax subquery, Expr? member);

    /// <summary>The type that a field has in the data, if that is known.</summary>
    DataType? TypeOfField(Expr field);
}

/// <summary>Resolves the names and types of expressions over one scope.</summary>
internal sealed class ExpressionBinder(Scope scope, SqlSettings settings, IQueryContext? query = null)
{
    private static readonly string[] SpecialForms =
        ["coalesce", "nullif", "if", "date", "date_part", "date_trunc", "date_diff", "date_add", "time_bucket", "timezone"];
    private readonly List<(string Name, Expr Value)> aliases = [];
    private int depth;

    private ZoneBinder Zones => settings.Zones;

    private TimeBinder Times => field ??= new TimeBinder(Bind, Zones);

    /// <summary>Makes a result column usable by name, where no column of the scope has that name.</summary>
    public void AddAlias(string name, Expr value) => aliases.Add((name, value));

    /// <summary>Binds an expression of a clause that sees single rows.</summary>
    public Expr BindForRows(Syntax syntax, string clause) => WithoutAggregates(Bind(syntax), syntax.Place, clause);

    public static Expr WithoutAggregates(Expr value, Place place, string clause) => value.Any(part => part.Kind == ExprKind.Aggregate)
        ? throw new SqlMistakeException(place, $"An aggregate can't stand in {clause}. Use HAVING, or a subquery.")
        : value;

    public Expr Bind(Syntax syntax)
    {
        depth++;
        if (depth > SqlLimits.Depth)
        {
            throw SqlLimits.TooDeep(syntax.Place);
        }

        Expr bound = syntax switch
        {
            NameSyntax name => Name(name),
            LiteralSyntax literal => Literal(literal.Value),
            CallSyntax call => Call(FunctionCatalog.Canonical(call.Name), call),
            CaseSyntax choice => Case(choice),
            CastSyntax cast => Cast(cast),
            IntervalSyntax interval => Times.Interval(interval),
            SubquerySyntax subquery when query is not null =>
                query.Subquery(subquery, subquery.Member is null ? null : Bind(subquery.Member)),
            _ => throw new SqlMistakeException(syntax.Place, "A subquery can't stand here. Use 'dmine query' with `As` first."),
        };
        depth--;
        return (bound.Place == default ? bound with { Place = syntax.Place } : bound).WithinLimits();
    }

    private Expr Literal(object? value) => value switch
    {
        bool truth => Expr.Boolean(truth),
        long whole => Expr.Integer(whole),
        double real => Expr.Double(real),
        DecimalDigits digits => settings.Literal(digits),
        string text => Expr.Text(text),
        _ => Expr.Null(DataType.Integer),
    };

    private static Expr In(Expr[] values, Place place) => values.Skip(1).All(value => value.IsLiteral) && values.Length > 2
        ? Typing.Fold(Expr.In(values[0], new ValueSet(values[1..])))
        : values.Length == 2 ? Typing.Compare("=", values[0], values[1], place)
        : Expr.Or([.. values.Skip(1).Select(value => Typing.Compare("=", values[0], value, place))]);

    private static string[] Steps(Expr step, Place place) => step switch
    {
        { IsLiteral: true, IsNullLiteral: false, Type: DataType.Integer } => [step.ToString()],
        { IsLiteral: true, IsNullLiteral: false, Name: ['$', '.' or '[', ..] } =>
            step.Name[1..].Split(['.', '[', ']', '"'], StringSplitOptions.RemoveEmptyEntries),
        { IsLiteral: true, IsNullLiteral: false, Type: DataType.Text } => [step.Name],
        _ => throw new SqlMistakeException(place, "A key in single quotes, a position or a path such as '$.a.b' is needed here."),
    };

    /// <summary>Steps into a field of a field join up, so that the JSON is read once.</summary>
    private static Expr Field(string form, Expr json, string[] steps, Place place)
    {
        Expr inner = json is { Kind: ExprKind.Call, Arguments: [{ Kind: ExprKind.Call, Name: JsonPath.AsText } typed] } ? typed : json;
        Expr[] start = inner is { Kind: ExprKind.Call, Name: JsonPath.AsText or JsonPath.AsJson } ? inner.Arguments
            : json.IsText ? [Typing.Convert(json, DataType.Json, place)]
            : throw new SqlMistakeException(place, $"Only JSON has fields, but {json} is of type {json.Type.Name}.");
        return Typing.Call(form, place, [.. start, .. steps.Select(step => Expr.Text(step))]);
    }

    private Expr TypedField(Expr json, string[] steps, Place place)
    {
        Expr field = Field(JsonPath.AsText, json, steps, place);
        FileType? declared = field.Arguments.FirstOrDefault()?.FileType?.At(field.Arguments.Skip(1).Select(step => step.Name));
        if (declared?.DataType is { Kind: DataType.Decimal or DataType.Float32 } exact)
        {
            return Typing.Cast(field, exact, place);
        }

        return field.IsLiteral || query?.TypeOfField(field) is not { } type ? field
            : type == DataType.Json ? Expr.Call(JsonPath.AsJson, field.Arguments)
            : Typing.Cast(field, type, place);
    }

    private Expr Name(NameSyntax name)
    {
        if (scope.Find(name) is var (column, path))
        {
            Expr value = column.Value with { Place = name.Place };
            return path.Length == 0 ? value : TypedField(value, path, name.Place);
        }

        return aliases.FindLast(alias => name.Parts is [var only] && Scope.SameName(alias.Name, only)).Value
            ?? (name.Parts[0].StartsWith("current_", StringComparison.OrdinalIgnoreCase) ? throw NotRepeatable(name.Place, name.Parts[0])
                : null as Expr)
            ?? throw scope.Missing(name, aliases.Select(alias => alias.Name));
    }

    private static SqlMistakeException NotRepeatable(Place place, string name) => new(
        place, $"'{name}' is not supported, because the same query must give the same answer. Write the value out, or use "
            + "'dmine sample' for random rows.");

    private Expr Case(CaseSyntax choice)
    {
        Expr? subject = choice.Subject is null ? null : Bind(choice.Subject);
        Expr[] parts = [.. choice.Branches.Select(Bind), choice.Otherwise is null ? Expr.Null(DataType.Integer) : Bind(choice.Otherwise)];
        Expr[] results = Unify([.. parts.Where((_, i) => i % 2 == 1), parts[^1]], choice.Place);
        return Typing.Fold(Expr.Case([.. parts.Select((part, i) => i % 2 == 1 || i == parts.Length - 1 ? results[i / 2]
            : subject is null ? Typing.Condition(part, part.Place) : Compare("=", subject, part, part.Place))]));
    }

    private static DataType TypeOf(CastSyntax cast) => cast.TypeName switch
    {
        "boolean" or "bool" => DataType.Boolean,
        "integer" or "int" or "bigint" or "smallint" or "tinyint" or "hugeint" or "int2" or "int4" or "int8" or "int64" or "long" =>
            DataType.Integer,
        "double" or "float8" => DataType.Double,
        "float" or "real" or "float4" or "float32" => DataType.Float32,
        "decimal" or "numeric" => DataTypes.Named($"decimal({string.Join(',', cast.Sizes is [_, ..] sizes ? sizes : [18, 3])})")
            ?? throw new SqlMistakeException(cast.Place, "DECIMAL(P, S) takes from 1 to 38 digits, of which S follow the point."),
        "date" => DataType.Date,
        "timestamp" or "datetime" => DataType.Timestamp,
        "timestamptz" => DataType.TimestampTz,
        "time" => DataType.Time,
        "interval" => DataType.Interval,
        "text" or "varchar" or "string" or "char" => DataType.Text,
        "blob" or "bytea" or "bytes" or "binary" or "varbinary" => DataType.HexBytes,
        "json" => DataType.Json,
        var other => throw new SqlMistakeException(cast.Place, $"'{other}' is not a type. " + Names.Suggest(
            other,
            ["boolean", "integer", "double", "float", "decimal", "date", "timestamp", "timestamptz", "time", "interval", "text", "blob",
                "json"])),
    };

    private Expr Cast(CastSyntax cast)
    {
        DataType type = TypeOf(cast);
        return Zones.Convert(Bind(cast.Value), type, cast.Place, cast.Try);
    }

    private Expr[] Unify(Expr[] values, Place place) => Typing.Unify(Zones.Align(values), place);

    private Expr Compare(string name, Expr left, Expr right, Place place)
    {
        Expr[] sides = Zones.Align(left, right);
        return Typing.Compare(name, sides[0], sides[1], place);
    }

    private Expr Call(string name, CallSyntax call)
    {
        Place place = call.Place;
        if (AggregateBinder.KnownNames.Contains(name))
        {
            Expr? filter = call.Filter is null ? null : Typing.Condition(BindForRows(call.Filter, "FILTER"), call.Filter.Place);
            return new AggregateBinder(call, [.. call.Arguments.Select(argument => BindForRows(argument, "another aggregate"))], filter)
                .Bind();
        }

        return call.Distinct || call.Filter is not null
            ? throw new SqlMistakeException(place, $"DISTINCT and FILTER go with aggregates, and '{name}' is none.")
            : Times.Bind(name, call) ?? Scalar(name, [.. call.Arguments.Select(Bind)], place);
    }

    private Expr Scalar(string name, Expr[] arguments, Place place) => (name, arguments) switch
    {
        ("and", _) => Expr.And(arguments.Select(term => Typing.Condition(term, term.Place))),
        ("or", _) => Expr.Or([.. arguments.Select(term => Typing.Condition(term, term.Place))]),
        ("not", [var term]) => Typing.Call(name, place, Typing.Condition(term, term.Place)),
        ("=" or "<>" or "<" or "<=" or ">" or ">=" or "is same", [var left, var right]) => Compare(name, left, right, place),
        ("between", [var value, var low, var high]) =>
            Expr.And(Compare(">=", value, low, place), Compare("<=", value, high, place)),
        ("is null", [var value]) => Typing.Fold(Expr.IsNull(value)),
        ("in", [_, _, ..]) => In(Unify(arguments, place), place),
        ("coalesce", [_, ..]) => Typing.Fold(Expr.Coalesce(Unify(arguments, place))),
        ("least" or "greatest", [_, ..]) => Typing.Call(name, place, Unify(arguments, place)),
        ("nullif", [var value, var other]) =>
            Typing.Fold(Expr.Case(Compare("=", value, other, place), Expr.Null(value.Type), value)),
        ("if", [var test, _, _]) => Expr.Case([Typing.Condition(test, place), .. Unify(arguments[1..], place)]),
        ("date", [var value]) => Zones.Convert(value, DataType.Date, place, lenient: false),
        ("||" or "concat" or "concat_ws", _) =>
            Typing.Call(name, place, [.. arguments.Select(part => Zones.Convert(part, DataType.Text, place, lenient: false))]),
        (".", [var json, var step]) =>
            TypedField(json, step.Type == DataType.Text && step.IsLiteral ? [step.Name] : Steps(step, place), place),
        ("->" or "->>", [var json, var step]) => Field(name == "->" ? JsonPath.AsJson : JsonPath.AsText, json, Steps(step, place), place),
        ("now" or "today" or "random" or "uuid", _) => throw NotRepeatable(place, name),
        _ when FunctionCatalog.Overloads(name).Any() => Times.Bind(name, arguments, place) ?? Times.Call(name, arguments, place),
        _ when SpecialForms.Contains(name) || name is "->" or "->>" =>
            throw new SqlMistakeException(place, $"'{name}' can't take {arguments.Length} arguments."),
        _ => throw new SqlMistakeException(
            place, $"There is no function '{name}'. "
                + $"{Names.Suggest(name, [.. AggregateBinder.KnownNames, .. SpecialForms, .. FunctionCatalog.CallableNames])}"),
    };
}
