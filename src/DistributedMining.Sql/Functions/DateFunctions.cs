using System.Text;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>Functions of dates and times. Weeks are ISO weeks, which start on Monday.</summary>
internal static class DateFunctions
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;
    private static readonly DateTime FirstMonday = new(2000, 1, 3);

    /// <summary>What EXTRACT takes besides the units.</summary>
    public static readonly string[] OtherParts = ["dayofweek", "isodow", "dayofyear", "isoyear", "yearweek", "epoch"];

    public static IEnumerable<Function> All() =>
    [
        Part("millennium", time => ((time.Year - 1) / 1000) + 1),
        Part("century", time => ((time.Year - 1) / 100) + 1),
        Part("decade", time => time.Year / 10),
        Part("year", time => time.Year),
        Part("quarter", time => (time.Month + 2) / 3),
        Part("month", time => time.Month),
        Part("week", time => ISOWeek.GetWeekOfYear(time)),
        Part("day", time => time.Day),
        Part("hour", time => time.Hour),
        Part("minute", time => time.Minute),
        Part("second", time => time.Second),
        Part("millisecond", time => time.Ticks % TimeSpan.TicksPerMinute / TimeSpan.TicksPerMillisecond),
        Part("microsecond", time => time.Ticks % TimeSpan.TicksPerMinute / TimeSpan.TicksPerMicrosecond),
        Part("dayofweek", time => (long)time.DayOfWeek),
        Part("isodow", time => IsoDay(time)),
        Part("dayofyear", time => time.DayOfYear),
        Part("isoyear", time => ISOWeek.GetYear(time)),
        Part("yearweek", time => (ISOWeek.GetYear(time) * 100) + ISOWeek.GetWeekOfYear(time)),
        Part("epoch_ms", time => Epoch.Microseconds(time) / 1000),
        Part("epoch_us", Epoch.Microseconds),
        Of("epoch", (DateTime time) => Epoch.Microseconds(time) / 1e6),
        Of("epoch_ms", (long milliseconds) => At(checked(milliseconds * 1000))),
        Of("to_timestamp", (double seconds) => At(checked((long)Math.Round(seconds * 1e6)))) with { Result = DataType.TimestampTz },
        Of("make_timestamp", (long microseconds) => At(microseconds)),
        Of("make_date", (long year, long month, long day) => checked(new DateOnly((int)year, (int)month, (int)day))),
        Written("dayname", "dddd"),
        Written("monthname", "MMMM"),
        Of("last_day", (DateTime time) => new DateOnly(time.Year, time.Month, DateTime.DaysInMonth(time.Year, time.Month))),
        OfRepeated("strftime", [DataType.Timestamp, DataType.Text], (x, i) => Write(x[0].Get<DateTime>(i), x[1].Get<string>(i))),
        Of("strptime", (string text, string format) => Read(text, format) ?? throw new BadValueException(
            $"'{Conversions.Shorten(text)}' does not fit the format '{format}'. try_strptime gives NULL for such texts.")),
        Of("try_strptime", (string text, string format) => Read(text, format)),
        .. IntervalFunctions.Parts(),
        Of("bucket months", (DateTime time, long months) => FloorMonths(time, Positive(months), 2000 * 12)),
        Of("bucket microseconds", (DateTime time, long width) => Floor(time, Positive(width))),
        .. TimeUnits.All.Select(unit => Truncation(unit.Name, unit.Months, unit.Microseconds)),
        .. TimeUnits.All.Select(unit => Of($"date_diff {unit.Name}", (DateTime start, DateTime end) =>
            unit.Months > 0 ? (MonthNumber(end) / unit.Months) - (MonthNumber(start) / unit.Months)
            : unit.Name == "week" ? (end.Date - start.Date).Days / 7
            : TimeUnits.FloorDivide(Epoch.Microseconds(end), unit.Microseconds) - TimeUnits.FloorDivide(Epoch.Microseconds(start),
                unit.Microseconds))),
    ];

    private static Function Part(string name, Func<DateTime, long> part) =>
        OfSlot(name, DataType.Timestamp, DataType.Integer, time => part(Epoch.ToTime(time)));

    private static Function Written(string name, string format) =>
        OfRepeated(name, [DataType.Timestamp], (x, i) => x[0].Get<DateTime>(i).ToString(format, Plain));

    private static Function Truncation(string unit, long months, long microseconds)
    {
        long origin = Epoch.Microseconds(FirstMonday);
        return OfSlot($"date_trunc {unit}", DataType.Timestamp, DataType.Timestamp, months > 0
            ? time => Epoch.Microseconds(FloorMonths(Epoch.ToTime(time), months, 0))
            : time => origin + (TimeUnits.FloorDivide(time - origin, microseconds) * microseconds));
    }

    private static int IsoDay(DateTime time) => (((int)time.DayOfWeek + 6) % 7) + 1;

    private static long MonthNumber(DateTime time) => (time.Year * 12L) + time.Month - 1;

    private static long Positive(long width) =>
        width > 0 ? width : throw new BadValueException("The width of a time bucket must be positive.");

    private static DateTime At(long microseconds) => DateTime.UnixEpoch.AddTicks(checked(microseconds * TimeSpan.TicksPerMicrosecond));

    private static DateTime FloorMonths(DateTime time, long months, long origin)
    {
        long first = origin + (TimeUnits.FloorDivide(MonthNumber(time) - origin, months) * months);
        return new DateTime(checked((int)(first / 12)), (int)(first % 12) + 1, 1);
    }

    private static DateTime Floor(DateTime time, long microseconds)
    {
        long origin = Epoch.Microseconds(FirstMonday);
        return At(origin + (TimeUnits.FloorDivide(Epoch.Microseconds(time) - origin, microseconds) * microseconds));
    }

    private static string Write(DateTime time, string format) => Translate(format, letter => letter.ToString(), code => code switch
    {
        "j" => time.DayOfYear.ToString("000", Plain),
        "V" => ISOWeek.GetWeekOfYear(time).ToString("00", Plain),
        "G" => ISOWeek.GetYear(time).ToString(Plain),
        "U" => ((time.DayOfYear + 6 - (int)time.DayOfWeek) / 7).ToString("00", Plain),
        "W" => ((time.DayOfYear + 7 - IsoDay(time)) / 7).ToString("00", Plain),
        "u" => IsoDay(time).ToString(Plain),
        "w" => ((int)time.DayOfWeek).ToString(Plain),
        _ => time.ToString(Pattern(code) is [var single] ? $"%{single}" : Pattern(code), Plain),
    });

    /// <summary>A number that is read need not have its leading zero, unless another follows it directly.</summary>
    private static DateTime? Read(string text, string format)
    {
        string padded = Translate(format, letter => $"\\{letter}", Pattern);
        string loose = Translate(format, letter => $"\\{letter}", code => Pattern(code is "d" or "m" or "H" or "I" ? "-" + code : code));
        return DateTime.TryParseExact(text.Trim(), [padded + "''", loose + "''"], Plain, DateTimeStyles.NoCurrentDateDefault,
            out DateTime time)
            ? (time.Year == 1 ? time.AddYears(1899) : time)
            : null;
    }

    private static string Translate(string format, Func<char, string> plain, Func<string, string> coded)
    {
        var result = new StringBuilder();
        for (int i = 0; i < format.Length; i++)
        {
            int length = format[i] != '%' || i + 1 == format.Length ? 0 : format[i + 1] == '-' && i + 2 < format.Length ? 2 : 1;
            result.Append(length == 0 ? plain(format[i]) : coded(format.Substring(i + 1, length)));
            i += length;
        }

        return result.ToString();
    }

    private static string Pattern(string code) => code switch
    {
        "Y" => "yyyy",
        "y" => "yy",
        "m" => "MM",
        "-m" => "M",
        "b" => "MMM",
        "B" => "MMMM",
        "d" => "dd",
        "-d" => "d",
        "a" => "ddd",
        "A" => "dddd",
        "H" => "HH",
        "-H" => "H",
        "I" => "hh",
        "-I" => "h",
        "p" => "tt",
        "M" => "mm",
        "S" => "ss",
        "g" => "fff",
        "f" => "ffffff",
        "F" or "x" => "yyyy-MM-dd",
        "T" or "X" => "HH:mm:ss",
        "%" => @"\%",
        _ => throw new BadValueException($"'%{code}' is not a known part of a time format. The common ones are %Y, %m, %d, %H, %M and %S."),
    };
}
