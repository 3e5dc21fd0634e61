using System.Numerics;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>CAST and TRY_CAST, as the functions <c>cast TYPE</c> and <c>try_cast TYPE</c>.</summary>
internal static partial class Conversions
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    public static string NameOf(ColumnType type) => type.ToString().ToLowerInvariant();

    public static string FunctionName(ColumnType target, bool lenient = false) => $"{(lenient ? "try_cast" : "cast")} {NameOf(target)}";

    public static IEnumerable<Function> All() =>
        from source in Enum.GetValues<ColumnType>()
        from target in Enum.GetValues<ColumnType>()
        where Exists(source, target)
        from lenient in (bool[])[false, true]
        select (source, target) is (ColumnType.Integer or ColumnType.Boolean, ColumnType.Double)
            ? new Function(FunctionName(target, lenient), [source], target, ToDoubles)
            : Function.ByRow(FunctionName(target, lenient), [source], target,
                (arguments, result, i) => Convert(arguments[0], result, i, lenient));

    public static bool Exists(ColumnType source, ColumnType target) => source != target && (source, target) switch
    {
        (ColumnType.Vector, _) or (_, ColumnType.Vector) => false,
        (ColumnType.Text or ColumnType.Json, _) or (_, ColumnType.Text) => true,
        (ColumnType.Date or ColumnType.Timestamp, _) => target is ColumnType.Date or ColumnType.Timestamp,
        _ => target is ColumnType.Boolean or ColumnType.Integer or ColumnType.Double,
    };

    /// <summary>A value that is not a text, as DuckDB writes it.</summary>
    public static string Format(ColumnType type, long slot) => type switch
    {
        ColumnType.Boolean => slot != 0 ? "true" : "false",
        ColumnType.Double => Format(BitConverter.Int64BitsToDouble(slot)),
        ColumnType.Date => Epoch.ToDate(slot).ToString("yyyy-MM-dd", Plain),
        ColumnType.Timestamp => Epoch.ToTime(slot).ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", Plain),
        _ => slot.ToString(Plain),
    };

    /// <summary>The slot of the value that a text spells, or null.</summary>
    public static long? Parse(string text, ColumnType type) => type switch
    {
        ColumnType.Boolean => text.Trim().ToLowerInvariant() switch
        {
            "true" or "t" or "yes" or "y" or "1" => 1,
            "false" or "f" or "no" or "n" or "0" => 0,
            _ => null,
        },
        ColumnType.Integer => long.TryParse(text, NumberStyles.Integer, Plain, out long whole) ? whole
            : ParseDouble(text) is { } real ? ToInteger(Math.Round(real, MidpointRounding.AwayFromZero)) : null,
        ColumnType.Double => ParseDouble(text) is { } real ? BitConverter.DoubleToInt64Bits(real) : null,
        _ => ParseTime(text) is not { } time ? null
            : type == ColumnType.Date ? Epoch.Days(DateOnly.FromDateTime(time.DateTime)) : Epoch.Microseconds(time.UtcDateTime),
    };

    public static string Shorten(string text) => text.Length <= 60 ? text : text[..57] + "...";

    private static string Format(double value)
    {
        if (!double.IsFinite(value))
        {
            return double.IsNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
        }

        string shortest = value.ToString("R", Plain);
        if (Math.Abs(value) is >= 1e15 and < 1e17)
        {
            // The runtime changes to an exponent at a different size.
            string digits = shortest.Split('E')[0].Replace(".", "", StringComparison.Ordinal).TrimStart('-').TrimEnd('0').PadRight(17, '0');
            shortest = (value < 0 ? "-" : "") + (Math.Abs(value) < 1e16
                ? $"{digits[..16]}.{digits[16..]}"
                : $"{digits[..1]}.{digits[1..]}".TrimEnd('0').TrimEnd('.') + "E+16");
        }

        return shortest.AsSpan().ContainsAny('.', 'E') ? shortest.Replace('E', 'e') : shortest + ".0";
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ToDoubles(Values[] arguments, Values result)
    {
        ReadOnlySpan<long> integers = arguments[0].Slots;
        Span<double> doubles = MemoryMarshal.Cast<long, double>(result.Output);
        int i = 0;
        for (; i <= integers.Length - Vector<long>.Count; i += Vector<long>.Count)
        {
            Vector.ConvertToDouble(new Vector<long>(integers[i..])).CopyTo(doubles[i..]);
        }

        for (; i < integers.Length; i++)
        {
            doubles[i] = integers[i];
        }
    }

    private static void Convert(Values source, Values result, int i, bool lenient)
    {
        if (result.Type == ColumnType.Text || (result.IsText && JsonPath.IsValid(source.Text(i))))
        {
            result.Set(i, Spell(source, i));
        }
        else if (!result.IsText && Convert(source, i, result.Type) is { } slot)
        {
            result.Output[i] = slot;
        }
        else
        {
            result.SetNull(lenient ? i : throw new BadValueException(
                $"'{Shorten(Spell(source, i))}' can't be converted to {NameOf(result.Type)}. TRY_CAST gives NULL for such values."));
        }
    }

    private static string Spell(Values source, int i) => source.IsText ? source.Get<string>(i) : Format(source.Type, source.Slots[i]);

    private static long? Convert(Values source, int i, ColumnType target) => (source.Type, target) switch
    {
        (ColumnType.Text, _) => Parse(source.Get<string>(i), target),
        (ColumnType.Json, _) => Parse(source.Get<string>(i).Trim('"'), target),
        (ColumnType.Double, ColumnType.Integer) => ToInteger(Math.Round(source.Doubles[i], MidpointRounding.ToEven)),
        (ColumnType.Double, _) => source.Doubles[i] != 0 ? 1 : 0,
        (ColumnType.Date, _) => source.Slots[i] * Epoch.MicrosecondsPerDay,
        (ColumnType.Timestamp, _) => TimeUnits.FloorDivide(source.Slots[i], Epoch.MicrosecondsPerDay),
        (_, ColumnType.Boolean) => source.Slots[i] != 0 ? 1 : 0,
        _ => source.Slots[i],
    };

    private static long? ToInteger(double whole) => whole is >= long.MinValue and < -(double)long.MinValue ? (long)whole : null;

    private static double? ParseDouble(string text) => double.TryParse(text, NumberStyles.Float, Plain, out double value) ? value
        : text.Trim().ToLowerInvariant() switch
        {
            "inf" or "+inf" => double.PositiveInfinity,
            "-inf" => double.NegativeInfinity,
            _ => null
        };

    private static DateTimeOffset? ParseTime(string text) =>
        IsoTime().IsMatch(text) && DateTimeOffset.TryParse(text.Replace("UTC", "Z", StringComparison.Ordinal), Plain,
            DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces, out DateTimeOffset time) ? time : null;

    [GeneratedRegex(@"^\s*[0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}"
        + @"([ T][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?(Z|UTC|[-+][0-9]{2}(:?[0-9]{2})?)?)?\s*$")]
    private static partial Regex IsoTime();
}
