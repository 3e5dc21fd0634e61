using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Chooses the types of arithmetic on decimals and 32-bit floats. Scales are DuckDB's. A precision grows to what the operands can need, up
/// to 38 digits, where DuckDB would stop at 18 and fail.
/// </summary>
internal static class DecimalBinder
{
    private const int DigitsOfSmallInteger = 10;

    /// <summary>Digits with at most a sign and a point, at their own scale; null for any other text, and for too many.</summary>
    public static Expr? Literal(string text)
    {
        int precision = text.Count(char.IsAsciiDigit), point = text.IndexOf('.', StringComparison.Ordinal);
        DataType type = DataTypes.DecimalOf(precision, point < 0 ? 0 : text.Length - point - 1);
        return precision is > 0 and <= Decimals.MaxPrecision
            && text.TrimStart('-').All(letter => char.IsAsciiDigit(letter) || letter == '.')
            && Conversions.Parse(text, type) is { } value
                ? Expr.Literal(type, value)
                : null;
    }

    /// <summary>The decimal that holds all the values, which are decimals, integers or booleans.</summary>
    public static DataType Common(IEnumerable<Expr> values) => values.Select(TypeOf)
        .Aggregate((a, b) => DataTypes.CommonDecimal(a, b) ?? DataTypes.DecimalOf(Decimals.MaxPrecision, Math.Max(a.Scale, b.Scale)));

    /// <summary>A value at a decimal's scale. One that has it already keeps its precision.</summary>
    public static Expr AtScale(Expr value, DataType type, Place place) =>
        value.Type.IsDecimal && value.Type.Scale == type.Scale ? value : Typing.Cast(value, type, place);

    /// <summary>Null where the call is one of integers or of doubles.</summary>
    public static Expr? Bind(string name, Expr[] arguments, Place place)
    {
        if (!arguments.All(value => IsExact(value) || value.Type == DataType.Float32))
        {
            return null;
        }

        if (arguments.Any(value => value.Type == DataType.Float32))
        {
            return OfFloats(name, arguments, place);
        }

        Expr? call = arguments.Any(value => value.Type.IsDecimal) ? OfDecimals(name, arguments, place) : null;
        Expr? folded = call is null ? null : Typing.Fold(call with { Place = place });

        // Constants that overflow are left to doubles.
        return folded is { IsLiteral: false } && arguments.All(value => value.IsLiteral) ? null : folded;
    }

    /// <summary>
    /// A comparison of an integer or a decimal with a constant, which is brought to the other's type so that range tests apply. Null if
    /// that is not possible.
    /// </summary>
    public static Expr? CompareWithConstant(string name, Expr value, Expr constant, Place place)
    {
        if (value.IsLiteral || value.Type == DataType.Boolean || !IsExact(value) || !(value.Type.IsDecimal || constant.Type.IsDecimal)
            || constant is not { IsLiteral: true, IsNullLiteral: false } || !IsExact(constant))
        {
            return null;
        }

        (int from, int to) = (constant.Type.Scale, value.Type.Scale);
        (Int128 whole, Int128 rest) = Int128.DivRem(constant.Wide, Decimals.PowerOfTen(Math.Max(0, from - to)));
        Int128? floor = from > to ? whole - (rest < 0 ? 1 : 0) : Decimals.Rescale(whole, from, to);
        string? relation = rest == 0 ? name : name is "<" or "<=" ? "<=" : name is ">" or ">=" ? ">" : null;
        return relation is not null && floor is { } bound && bound == (long)bound
            && (value.Type == DataType.Integer || Decimals.Fits(bound, value.Type.Precision))
                ? Expr.Call(relation, value, Expr.Literal(value.Type, bound)) with { Place = place }
                : null;
    }

    private static bool IsExact(Expr value) => value.Type is DataType.Integer or DataType.Boolean || value.Type.IsDecimal;

    private static DataType TypeOf(Expr value) => value.Type.IsDecimal ? value.Type
        : DataTypes.DecimalOf(value.IsLiteral && value.Bits == (int)value.Bits ? DigitsOfSmallInteger : Decimals.IntegerDigits, 0);

    private static DataType Capped(int precision, int scale) => DataTypes.DecimalOf(Math.Min(precision, Decimals.MaxPrecision), scale);

    private static Expr? OfDecimals(string name, Expr[] arguments, Place place)
    {
        DataType first = TypeOf(arguments[0]), last = TypeOf(arguments[^1]), common = Common(arguments);
        return (name, arguments) switch
        {
            ("+" or "-" or "%", [var x, var y]) => Expr.Call(
                name, Capped(common.Precision + (name == "%" ? 0 : 1), common.Scale), AtScale(x, common, place), AtScale(y, common, place)),
            ("*", [var x, var y]) when first.Scale + last.Scale <= Decimals.MaxPrecision => Expr.Call(
                name, Capped(first.Precision + last.Precision, first.Scale + last.Scale), AtScale(x, first, place),
                AtScale(y, last, place)),
            ("-" or "abs", [var x]) => Expr.Call(name, first, x),
            ("sign", [var x]) => Expr.Call(name, x),
            ("floor" or "ceil" or "trunc", [var x]) => Expr.Call(name, Capped(first.Precision, 0), x),
            ("round", [var x]) => OfDecimals(name, [x, Expr.Integer(0)], place),
            ("round", [{ Type.IsDecimal: true } x, { Type: DataType.Integer, IsLiteral: true } digits]) => Expr.Call(
                name, Capped(first.Precision + (first.Scale == 0 ? 1 : 0), (int)Math.Clamp(digits.Bits, 0, first.Scale)), x, digits),
            _ => null,
        };
    }

    /// <summary>Working in doubles and rounding once gives the same result as working in floats.</summary>
    private static Expr? OfFloats(string name, Expr[] arguments, Place place)
    {
        Expr Widened(Expr value) => Typing.Cast(Typing.Cast(value, DataType.Float32, place), DataType.Double, place);

        Expr[]? doubles =
            name is "+" or "-" or "*" or "/" or "%" or "abs" or "floor" or "ceil" or "trunc" ? Array.ConvertAll(arguments, Widened)
            : name == "round" && arguments[0].Type == DataType.Float32 ? [Widened(arguments[0]), .. arguments[1..]]
            : null;
        return doubles is null ? null : Typing.Cast(Typing.Call(name, place, doubles), DataType.Float32, place);
    }
}
