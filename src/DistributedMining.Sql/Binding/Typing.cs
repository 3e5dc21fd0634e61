using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Which types meet, which overload they pick, and the conversions between them.</summary>
internal static class Typing
{
    /// <summary>A NULL, a text literal or a JSON field of unknown type takes its type from its surroundings.</summary>
    public static bool IsLoose(Expr value) =>
        value.IsNullLiteral || value is { IsLiteral: true, Type: DataType.Text } or { Kind: ExprKind.Call, Name: JsonPath.AsText };

    public static Expr Cast(Expr value, DataType type, Place place = default, bool lenient = false) =>
        value.Type == type ? value
        : value.IsNullLiteral && type != DataType.Vector ? Expr.Null(type)
        : Conversions.Exists(value.Type, type) ? Fold(
            Expr.Call(Conversions.FunctionName(type, lenient), type, value) with { Place = place })
        : throw new SqlMistakeException(
            place, $"A value of type {value.Type.Name} can't be converted to {type.Name}.");

    /// <summary>Works out a call on constants now.</summary>
    /// <remarks>One that fails is left for the rows that reach it, which may be none. One that is large is left to a task.</remarks>
    public static Expr Fold(Expr call)
    {
        using var memory = new ExpressionMemory(new FoldingWorkspace());
        try
        {
            return call.Arguments.All(argument => argument.IsLiteral) ? Frame.Constant(call) with { Place = call.Place } : call;
        }
        catch (MiningException)
        {
            return call;
        }
    }

    public static Expr Condition(Expr value, Place place) => value.Type == DataType.Boolean || value.IsNumeric || IsLoose(value)
        ? Convert(value, DataType.Boolean, place)
        : throw new SqlMistakeException(
            place, $"A condition is needed here, but this is of type {value.Type.Name}. Compare it with something.");

    /// <summary>The values, converted to the one type that holds them all.</summary>
    public static Expr[] Unify(Expr[] values, Place place)
    {
        DataType[] firm = [.. values.Where(value => !IsLoose(value)).Select(value => value.Type)];
        DataType type = firm.Length > 0
            ? firm.Aggregate((a, b) => Common(a, b, place))
            : (Array.Find(values, value => !value.IsNullLiteral) ?? values[0]).Type;
        if (type.IsDecimal)
        {
            Expr?[] exact = [.. values.Where(value => !value.IsNullLiteral)
                .Select(value => !IsLoose(value) ? value : value.IsLiteral ? DecimalBinder.Literal(value.Name) : null)];
            type = exact.Contains(null) ? DataType.Double : exact.Length == 0 ? type : DecimalBinder.Common(exact!);
        }

        type = values.Where(value => IsLoose(value) && !value.IsNullLiteral).Aggregate(type, Admitting);
        return type == DataType.Vector ? throw NoVectors(place) : Array.ConvertAll(values, value => Convert(value, type, place));
    }

    public static DataType Common(DataType a, DataType b, Place place) =>
        a != b && a.Plain == DataType.Timestamp && b.Plain == DataType.Timestamp ? DataType.TimestampTz
        : Widens(b, a) ? a : Widens(a, b) ? b
        : a.Plain != a || b.Plain != b ? Common(a.Plain, b.Plain, place)
        : throw new SqlMistakeException(
            place, $"Values of type {a.Name} and {b.Name} don't go together. Convert one with CAST.");

    public static Expr Comparable(Expr value) => value.Type == DataType.Vector ? throw NoVectors(value.Place) : value;

    public static SqlMistakeException NoVectors(Place place) =>
        new(place, "A vector can be selected, counted, tested with IS NULL and measured by array_distance and its like, "
            + "but not compared, grouped or computed with.");

    /// <summary>Calls the overload that needs the least conversion.</summary>
    public static Expr Call(string name, Place place, params Expr[] arguments)
    {
        if (DecimalBinder.Bind(name, arguments, place) is { } exact)
        {
            return exact;
        }

        Function[] overloads = [.. FunctionCatalog.Overloads(name)];
        Function? best = overloads.Where(function => function.Takes(arguments.Length))
            .Select(function => (Function: function, Cost: arguments.Select((argument, i) => Cost(argument, function.Parameter(i))).Sum()))
            .Where(candidate => double.IsFinite(candidate.Cost)).OrderBy(candidate => candidate.Cost).FirstOrDefault().Function;
        if (best is null)
        {
            string given = Signature(arguments.Select(argument => argument.Type));
            string advice = name is "+" or "-" && arguments.Any(argument => argument.Type == DataType.Timestamp)
                ? "Add or subtract an INTERVAL, such as INTERVAL 3 DAY."
                : $"It takes {string.Join(" or ", overloads.Take(6).Select(function => Signature(function.Parameters)))}.";
            throw new SqlMistakeException(place, $"'{name.Split(' ')[0]}' can't be applied to {given}. {advice}");
        }

        Expr[] converted = [.. arguments.Select((argument, i) =>
            best.Parameter(i) == DataType.Decimal ? argument : Convert(argument, best.Parameter(i), place))];
        return Fold(Expr.Call(name, best.Result == DataType.Decimal ? converted[0].Type : best.Result, converted) with { Place = place });
    }

    /// <summary>A comparison with any constant on the right, where range tests look for it.</summary>
    public static Expr Compare(string name, Expr left, Expr right, Place place)
    {
        if (left.IsLiteral && !right.IsLiteral)
        {
            (left, right, name) = (right, left, name switch { "<" => ">", "<=" => ">=", ">" => "<", ">=" => "<=", _ => name });
        }

        bool isMidnight = right is { IsLiteral: true, Type: DataType.Timestamp } && right.Bits % Epoch.MicrosecondsPerDay == 0;
        right = left.Type == DataType.Date && isMidnight ? Cast(right, DataType.Date) : right;
        return DecimalBinder.CompareWithConstant(name, left, right, place) ?? Call(name, place, Unify([left, right], place));
    }

    /// <summary>A conversion that the user did not write. A literal that does not fit is a mistake at once.</summary>
    public static Expr Convert(Expr value, DataType type, Place place)
    {
        Expr converted = Cast(value, type, place);
        return !value.IsLiteral || converted.IsLiteral ? converted : throw new SqlMistakeException(
            value.Place == default ? place : value.Place,
            $"{Conversions.Shorten(value.ToString())} is not a valid {type.Name}."
            + Example(type));
    }

    private static string Signature(IEnumerable<DataType> types) => $"({string.Join(", ", types.Select(type => type.Name))})";

    private static string Example(DataType type) => type switch
    {
        DataType.Date or DataType.Timestamp or DataType.TimestampTz => " Write it like '2024-01-31' or '2024-01-31 14:30:00'.",
        DataType.Interval => " Write an interval like INTERVAL 3 DAY or INTERVAL '1 month 2 days'.",
        DataType.Time => " Write it like '14:30:00'.",
        _ => "",
    };

    /// <summary>The type in which a loose value meets others. Nothing is cut off a literal to make it fit: 2 &gt; '1.5' holds.</summary>
    private static DataType Admitting(DataType type, Expr loose) => type switch
    {
        DataType.Integer when !(loose.IsLiteral && long.TryParse(loose.Name, CultureInfo.InvariantCulture, out _)) => DataType.Double,
        DataType.Time or DataType.Interval when !Cast(loose, type).IsLiteral => type.Plain,
        DataType.HexBytes when !loose.Name.Contains("\\x", StringComparison.Ordinal) => DataType.Text,
        _ => type,
    };

    private static bool Widens(DataType from, DataType to) => from.Kind == to.Kind || from.Plain == to || (from.Kind, to.Kind)
        is (DataType.Integer or DataType.Boolean, DataType.Integer or DataType.Decimal or DataType.Float32 or DataType.Double)
        or (DataType.Decimal, DataType.Float32)
        or (DataType.Date, DataType.Timestamp or DataType.TimestampTz)
        or (DataType.Json, DataType.Text)
        or (DataType.Bytes, DataType.HexBytes);

    private static double Cost(Expr argument, DataType parameter) =>
        argument.Type.Kind == parameter ? 0
        : parameter == DataType.Decimal ? double.PositiveInfinity
        : Widens(argument.Type, parameter) ? (parameter == DataType.Double ? 2 : 1)
        : argument.IsNullLiteral ? 3
        : !IsLoose(argument) ? double.PositiveInfinity
        : parameter == DataType.Double ? 4 : 7;

    private sealed class FoldingWorkspace : IWorkspace
    {
        private const long MaxBytes = 8 << 20;

        private long reserved;

        public CancellationToken Cancellation => CancellationToken.None;

        public void Reserve(long bytes) =>
            reserved = reserved + bytes <= MaxBytes ? reserved + bytes : throw MiningException.Limit("The constant is too large to fold.");

        public bool TryReserve(long bytes) => false;

        public void Release(long bytes) => reserved -= bytes;
    }
}
