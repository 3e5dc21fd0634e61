using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Resolves the names and types of expressions over one scope.</summary>
/// <param name="scope">The columns.</param>
/// <param name="settings">The statement's.</param>
/// <param name="query">The query around the expressions, if there is one.</param>
internal sealed partial class ExpressionBinder(Scope scope, SqlSettings settings, SelectContext? query = null)
{
    private readonly List<(string Name, Expr Value)> aliases = [];
    private int depth;

    private ZoneBinder Zones => settings.Zones;

    private TimeBinder Times => field ??= new TimeBinder(Bind, Zones);

    /// <summary>Makes a result column usable by name, where no column of the scope has that name.</summary>
    public void AddAlias(string name, Expr value) => aliases.Add((name, value));

    /// <summary>Binds an expression of a clause that sees single rows.</summary>
    public Expr BindForRows(Syntax syntax, string clause) => WithoutAggregates(Bind(syntax), syntax.Place, clause);

    public static Expr WithoutAggregates(Expr value, Place place, string clause) =>
        value.Has(ExprKind.Aggregate) ? throw new SqlMistakeException(
            place, $"An aggregate can't stand in {clause}. Use HAVING, or a subquery.")
        : value.Any(DeferredValues.IsWindow) ? throw new SqlMistakeException(
            place, $"A window can't stand in {clause}. Use QUALIFY, or a subquery.")
        : value;

    /// <summary>The value of a name here or in a query around this one; null if there is none.</summary>
    public Expr? Find(NameSyntax name)
    {
        if (scope.Find(name) is var (column, path))
        {
            Expr value = column.Value with { Place = name.Place };
            return path.Length == 0 ? value : TypedField(value, path, name.Place);
        }

        return aliases.FindLast(alias => name.Parts is [var only] && Scope.SameName(alias.Name, only)).Value ?? query?.Outer?.Find(name);
    }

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
            SubquerySyntax subquery => Query(syntax, "A subquery").Subqueries(this).Bind(subquery),
            ExistsSyntax exists => Query(syntax, "A subquery").Subqueries(this).Exists(exists),
            BoundValue known => known.Value,
            _ => throw new SqlMistakeException(syntax.Place, "A * can stand only in the list of SELECT."),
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

    private SelectContext Query(Syntax syntax, string feature) =>
        query ?? throw new SqlMistakeException(syntax.Place, $"{feature} can't stand here. Use 'dmine query' with `As` first.");

    private Expr Name(NameSyntax name) => Find(name) ?? name.Parts switch
    {
        [['$', .. var parameter]] => Parameter(parameter, name.Place),
        [var word] => Now(word.ToLowerInvariant(), name.Place),
        _ => null,
    } ?? throw scope.Missing(name, aliases.Select(alias => alias.Name));

    private Expr Parameter(string name, Place place) =>
        settings.Parameters.FirstOrDefault(given => Scope.SameName(given.Name, name)) switch
        {
            (null, _, _) => throw new SqlMistakeException(place, $"${name} has no value. Give it one with `Parameters`."),
            (_, _, null) => Bind(new LiteralSyntax(place, null)),
            (_, DataType.Text, var text) => Bind(new LiteralSyntax(place, text)),
            (_, DataType.Decimal, var digits) => Bind(new LiteralSyntax(place, new DecimalDigits(digits))),
            var (_, type, text) => Zones.Convert(Expr.Text(text), type, place, lenient: false),
        };

    /// <summary>Null for any word but those that tell the time.</summary>
    private Expr? Now(string word, Place place)
    {
        DataType? type = word switch
        {
            "current_timestamp" => DataType.TimestampTz,
            "current_date" => DataType.Date,
            "localtimestamp" => DataType.Timestamp,
            "current_time" or "localtime" => DataType.Time,
            _ => null,
        };
        return type is null ? null : Zones.Convert(
            Expr.Literal(DataType.TimestampTz, Epoch.Microseconds((settings.Now ?? throw NotRepeatable(place, word)).UtcDateTime)),
            type.Value, place, lenient: false);
    }

    private static SqlMistakeException NotRepeatable(Place place, string name) =>
        new(place, $"'{name}' can't stand here, because the same command must give the same answer. "
            + "Write the value out, or use 'dmine query'.");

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
        Expr value = Bind(cast.Value);
        return cast switch
        {
            { ArrayLength: null } => Zones.Convert(value, type, cast.Place, cast.Try),
            { Try: true } => throw TokenReader.Unsupported(cast.Place, "TRY_CAST to an array", "Use CAST."),
            { ArrayLength: 0 } => value.Type == DataType.Vector ? value : ListBinder.AsList(value),
            _ => ListBinder.AsVector(value, cast.ArrayLength.Value, cast.Place, inFloat32: type == DataType.Float32),
        };
    }
}
