using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Which types meet, which overload they pick, and the conversions between them.</summary>
internal static class Typing
{
    /// <summary>A NULL, a text literal or a JSON field of unknown type takes its type from its surroundings.</summary>
    public static bool IsLoose(Expr value) =>
        value.IsNullLiteral || value is { IsLiteral: true, Type: ColumnType.Text } or { Kind: ExprKind.Call, Name: JsonPath.AsText };

    public static Expr Cast(Expr value, ColumnType type, Place place = default, bool lenient = false) =>
        value.Type == type ? value
        : value.IsNullLiteral && type != ColumnType.Vector ? Expr.Null(type)
        : Conversions.Exists(value.Type, type) ? Fold(Expr.Call(Conversions.FunctionName(type, lenient), value) with { Place = place })
        : throw new SqlMistakeException(
            place, $"A value of type {Conversions.NameOf(value.Type)} can't be converted to {Conversions.NameOf(type)}.");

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

    public static Expr Condition(Expr value, Place place) => value.Type == ColumnType.Boolean || value.IsNumeric || IsLoose(value)
        ? Convert(value, ColumnType.Boolean, place)
        : throw new SqlMistakeException(
            place, $"A condition is needed here, but this is of type {Conversions.NameOf(value.Type)}. Compare it with something.");

    /// <summary>The values, converted to the one type that holds them all.</summary>
    public static Expr[] Unify(Expr[] values, Place place)
    {
        ColumnType[] firm = [.. values.Where(value => !IsLoose(value)).Select(value => value.Type)];
        ColumnType type = firm.Length > 0 ? firm.Aggregate((a, b) => Common(a, b, place))
            : (Array.Find(values, value => !value.IsNullLiteral) ?? values[0]).Type;
        foreach (Expr loose in values.Where(value => IsLoose(value) && !value.IsNullLiteral))
        {
            // Nothing is cut off a literal to make it fit: 2 > '1.5' holds.
            type = type == ColumnType.Integer && !(loose.IsLiteral && long.TryParse(loose.Name, CultureInfo.InvariantCulture, out _))
                ? ColumnType.Double
                : type;
        }

        return type == ColumnType.Vector ? throw NoVectors(place) : Array.ConvertAll(values, value => Convert(value, type, place));
    }

    public static ColumnType Common(ColumnType a, ColumnType b, Place place) => Widens(b, a) ? a : Widens(a, b) ? b
        : throw new SqlMistakeException(
            place, $"Values of type {Conversions.NameOf(a)} and {Conversions.NameOf(b)} don't go together. Convert one with CAST.");

    public static SqlMistakeException NoVectors(Place place) =>
        new(place, "A vector can be selected, counted and tested with IS NULL, but not compared, grouped or computed with.");

    /// <summary>Calls the overload that needs the least conversion.</summary>
    public static Expr Call(string name, Place place, params Expr[] arguments)
    {
        Function[] overloads = [.. FunctionCatalog.Overloads(name)];
        Function? best = overloads.Where(function => function.Takes(arguments.Length))
            .Select(function => (Function: function, Cost: arguments.Select((argument, i) => Cost(argument, function.Parameter(i))).Sum()))
            .Where(candidate => double.IsFinite(candidate.Cost)).OrderBy(candidate => candidate.Cost).FirstOrDefault().Function;
        if (best is null)
        {
            string given = Signature(arguments.Select(argument => argument.Type));
            string advice = name == "-" && arguments.Any(argument => argument.Type == ColumnType.Timestamp)
                ? "Use date_diff('second', start, end), or subtract an INTERVAL."
                : $"It takes {string.Join(" or ", overloads.Take(6).Select(function => Signature(function.Parameters)))}.";
            throw new SqlMistakeException(place, $"'{name.Split(' ')[0]}' can't be applied to {given}. {advice}");
        }

        Expr[] converted = [.. arguments.Select((argument, i) => Convert(argument, best.Parameter(i), place))];
        return Fold(Expr.Call(name, converted) with { Place = place });
    }

    /// <summary>A comparison with any constant on the right, where range tests look for it.</summary>
    public static Expr Compare(string name, Expr left, Expr right, Place place)
    {
        if (left.IsLiteral && !right.IsLiteral)
        {
            (left, right, name) = (right, left, name switch { "<" => ">", "<=" => ">=", ">" => "<", ">=" => "<=", _ => name });
        }

        bool isMidnight = right is { IsLiteral: true, Type: ColumnType.Timestamp } && right.Bits % Epoch.MicrosecondsPerDay == 0;
        right = left.Type == ColumnType.Date && isMidnight ? Cast(right, ColumnType.Date) : right;
        return Call(name, place, Unify([left, right], place));
    }

    /// <summary>A conversion that the user did not write. A literal that does not fit is a mistake at once.</summary>
    public static Expr Convert(Expr value, ColumnType type, Place place)
    {
        Expr converted = Cast(value, type, place);
        return !value.IsLiteral || converted.IsLiteral ? converted : throw new SqlMistakeException(
            value.Place == default ? place : value.Place,
            $"{Conversions.Shorten(value.ToString())} is not a valid {Conversions.NameOf(type)}."
            + (type is ColumnType.Date or ColumnType.Timestamp ? " Write it like '2024-01-31' or '2024-01-31 14:30:00'." : ""));
    }

    private static string Signature(IEnumerable<ColumnType> types) => $"({string.Join(", ", types.Select(Conversions.NameOf))})";

    private static bool Widens(ColumnType from, ColumnType to) => from == to || (from, to)
        is (ColumnType.Integer, ColumnType.Double) or (ColumnType.Date, ColumnType.Timestamp) or (ColumnType.Json, ColumnType.Text)
        or (ColumnType.Boolean, ColumnType.Integer or ColumnType.Double);

    private static double Cost(Expr argument, ColumnType parameter) =>
        argument.Type == parameter ? 0
        : Widens(argument.Type, parameter) ? (parameter == ColumnType.Double ? 2 : 1)
        : argument.IsNullLiteral ? 3
        : !IsLoose(argument) ? double.PositiveInfinity
        : parameter == ColumnType.Double ? 4 : 7;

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
