using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.RegularExpressions;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>CAST and TRY_CAST, as the functions <c>cast TYPE</c> and <c>try_cast TYPE</c>.</summary>
internal static partial class Conversions
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    public static string FunctionName(DataType target, bool lenient = false) =>
        $"{(lenient ? "try_cast" : "cast")} {target.Kind.ToString().ToLowerInvariant()}";

    public static IEnumerable<Function> All() =>
        from source in Enum.GetValues<DataType>()
        from target in Enum.GetValues<DataType>()
        where Exists(source, target)
        from lenient in (bool[])[false, true]
        select new Function(FunctionName(target, lenient), [source], target, (arguments, result) => Convert(arguments[0], result, lenient));

    public static bool Exists(DataType source, DataType target) => (source != target || source.IsDecimal) && (source, target) switch
    {
        (DataType.Vector, _) or (_, DataType.Vector) => false,
        ({ IsHeldAsText: true }, _) or (_, DataType.Text) => true,
        (DataType.Date, _) => target is DataType.Timestamp or DataType.TimestampTz,
        (DataType.Timestamp or DataType.TimestampTz, _) =>
            target is DataType.Date or DataType.Timestamp or DataType.TimestampTz or DataType.Time,
        _ => target is DataType.Boolean or DataType.Interval || target.IsNumber,
    };

    /// <summary>A value that is not a text, as DuckDB writes it.</summary>
    public static string Format(DataType type, Int128 value) => type.Kind switch
    {
        DataType.Boolean => value != 0 ? "true" : "false",
        DataType.Double => Format(BitConverter.Int64BitsToDouble((long)value)),
        DataType.Float32 => Format(double.Parse(((float)BitConverter.Int64BitsToDouble((long)value)).ToString(Plain), Plain)),
        DataType.Decimal => Decimals.Format(value, type.Scale),
        DataType.Interval => TimeInterval.Unpack(value).ToString(),
        DataType.Date => Epoch.ToDate((long)value).ToString("yyyy-MM-dd", Plain),
        DataType.Timestamp => Epoch.ToTime((long)value).ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", Plain),
        DataType.TimestampTz => ZoneFunctions.Format(Zone.Utc, (long)value),
        _ => value.ToString(Plain),
    };

    /// <summary>The slot of the value that a text spells, or null.</summary>
    public static Int128? Parse(string text, DataType type) => type.Kind switch
    {
        DataType.Boolean => text.Trim().ToLowerInvariant() switch
        {
            "true" or "t" or "yes" or "y" or "1" => 1,
            "false" or "f" or "no" or "n" or "0" => 0,
            _ => null,
        },
        DataType.Integer => long.TryParse(text, NumberStyles.Integer, Plain, out long whole) ? whole
            : ParseDouble(text) is { } real ? ToInteger(Math.Round(real, MidpointRounding.AwayFromZero)) : null,
        DataType.Double or DataType.Float32 => ParseDouble(text) is { } real ? FromDouble(real, type) : null,
        DataType.Decimal => Decimals.TryParse(Encoding.UTF8.GetBytes(text.Trim()), type, out Int128 value, out _) ? value : null,
        DataType.Interval => TimeInterval.Parse(text)?.Packed,
        _ => ParseTime(text) is not { } time ? null
            : type == DataType.Date ? Epoch.Days(DateOnly.FromDateTime(time.DateTime)) : Epoch.Microseconds(time.UtcDateTime),
    };

    /// <summary>A time without an offset is one of the zone.</summary>
    public static long? ParseInstant(string text, Zone zone) => ParseTime(text) is not { } time ? null
        : IsoTime().Match(text).Groups["zone"].Success ? Epoch.Microseconds(time.UtcDateTime)
        : zone.ToInstant(Epoch.Microseconds(time.DateTime)) is var instant && Epoch.Holds(instant) ? instant : null;

    public static BadValueException Failure(string value, DataType target) =>
        new($"'{Shorten(value)}' can't be converted to {target.Name}. TRY_CAST gives NULL for such values.");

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
    private static void ToDays(ReadOnlySpan<long> times, Span<long> days)
    {
        for (int i = 0; i < times.Length; i++)
        {
            days[i] = TimeUnits.FloorDivide(times[i], Epoch.MicrosecondsPerDay);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ToDoubles(ReadOnlySpan<long> integers, Values result)
    {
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

    private static void Convert(Values source, Values result, bool lenient)
    {
        for (int i = TryConvertBlock(source, result) ? result.Count : 0; i < result.Count; i++)
        {
            if (result.IsNull(i))
            {
                continue;
            }

            if (result.IsText && ToText(source, i, result.Type) is { } text)
            {
                result.Set(i, text);
            }
            else if (!result.IsText && Convert(source, i, result.Type) is { } value)
            {
                result.SetWide(i, value);
            }
            else
            {
                result.SetNull(lenient ? i : throw Failure(Spell(source, i), result.Type));
            }
        }
    }

    /// <summary>The conversions that most rows pass through.</summary>
    private static bool TryConvertBlock(Values source, Values result)
    {
        const int ExactBits = 52, ExactScale = 22;
        switch (source.Type.Kind, result.Type.Kind)
        {
            case (DataType.Float32, DataType.Double):
            case (DataType.Timestamp or DataType.TimestampTz, DataType.Timestamp or DataType.TimestampTz):
                source.Slots.CopyTo(result.Output);
                return true;
            case (DataType.Timestamp or DataType.TimestampTz, DataType.Date):
                ToDays(source.Slots, result.Output);
                return true;
            case (DataType.Date, DataType.Timestamp or DataType.TimestampTz):
                TensorPrimitives.Multiply(source.Slots, Epoch.MicrosecondsPerDay, result.Output);
                return true;
            case (DataType.Boolean, DataType.Integer):
                source.Slots.CopyTo(result.Output);
                return true;
            case (DataType.Integer or DataType.Boolean, DataType.Double):
                ToDoubles(source.Slots, result);
                return true;
            case (DataType.Decimal, DataType.Double)
                when !source.HasHighs && source.Type.Scale <= ExactScale && DecimalKernels.BitsOf(source.Slots) <= ExactBits:
                ToDoubles(source.Slots, result);
                TensorPrimitives.Divide(
                    result.Doubles, Decimals.DoublePowerOfTen(source.Type.Scale), MemoryMarshal.Cast<long, double>(result.Output));
                return true;
            case (DataType.Integer or DataType.Decimal, DataType.Decimal):
                return DecimalKernels.TryWiden(source, result);
            default:
                return false;
        }
    }

    private static string? ToText(Values source, int i, DataType target) => (source.Type, target) switch
    {
        (_, DataType.Json) => JsonPath.IsValid(source.Text(i)) ? Spell(source, i) : null,
        (DataType.Timestamp or DataType.TimestampTz, DataType.Time) =>
            TimeOfDay.Format(Epoch.ToTime(source.Slots[i]).TimeOfDay.Ticks * TimeSpan.NanosecondsPerTick),
        (_, DataType.Time) => TimeOfDay.Parse(Spell(source, i)) is { } time ? TimeOfDay.Format(time) : null,
        (DataType.Bytes, DataType.HexBytes) => System.Convert.ToHexStringLower(source.Text(i)),
        (_, DataType.HexBytes) => ByteFunctions.Unescape(source.Text(i)),
        (DataType.HexBytes, DataType.Bytes) => ByteFunctions.Decode(Spell(source, i)),
        _ => Spell(source, i),
    };

    private static string Spell(Values source, int i) => source.IsText ? source.Get<string>(i) : Format(source.Type, source.Wide(i));

    private static Int128? Convert(Values source, int i, DataType target) => (source.Type.Kind, target.Kind) switch
    {
        (DataType.Json, _) => Parse(source.Get<string>(i).Trim('"'), target),
        ({ IsHeldAsText: true }, _) => Parse(source.Get<string>(i), target),
        (DataType.Date, _) => source.Slots[i] * Epoch.MicrosecondsPerDay,
        (DataType.Timestamp or DataType.TimestampTz, _) => TimeUnits.FloorDivide(source.Slots[i], Epoch.MicrosecondsPerDay),
        ({ IsFloating: true }, _) => FromDouble(source.Doubles[i], target),
        (DataType.Interval, _) => FromDouble(IntervalFunctions.Get(source, i).TotalSeconds, target),
        _ => FromDecimal(source.Wide(i), source.Type.Scale, target),
    };

    private static Int128? FromDouble(double value, DataType target) => target.Kind switch
    {
        DataType.Boolean => value != 0 ? 1 : 0,
        DataType.Integer => ToInteger(Math.Round(value, MidpointRounding.ToEven)),
        DataType.Interval => ToInteger(Math.Round(value * 1e6)),
        DataType.Decimal => Decimals.FromDouble(value, target),
        _ => BitConverter.DoubleToInt64Bits(target == DataType.Float32 ? (float)value : value),
    };

    /// <summary>An integer or a boolean has the scale 0.</summary>
    private static Int128? FromDecimal(Int128 value, int scale, DataType target) => target.Kind switch
    {
        DataType.Integer => Decimals.Rescale(value, scale, 0) is { } whole && whole == (long)whole ? whole : null,
        DataType.Decimal =>
            Decimals.Rescale(value, scale, target.Scale) is { } scaled && Decimals.Fits(scaled, target.Precision) ? scaled : null,
        _ => FromDouble(Decimals.ToDouble(value, scale), target),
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
        + @"([ T][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?(?<zone>Z|UTC|[-+][0-9]{2}(:?[0-9]{2})?)?)?\s*$")]
    private static partial Regex IsoTime();
}
