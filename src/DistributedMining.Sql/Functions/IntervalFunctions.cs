using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>Intervals, and times of day.</summary>
internal static class IntervalFunctions
{
    private const DataType Length = DataType.Interval, Stamp = DataType.Timestamp, Clock = DataType.Time, Whole = DataType.Integer;
    private const long Day = Epoch.MicrosecondsPerDay, Minute = 60_000_000;

    public static IEnumerable<Function> Operators() =>
    [
        Function.ByRow("-", [Stamp, Stamp], Length, (x, result, i) => Set(result, i, Split(x[0].Slots[i] - x[1].Slots[i]))),
        Function.ByRow("+", [Stamp, Length], Stamp, (x, result, i) => result.Output[i] = Shift(x[0].Slots[i], Get(x[1], i))),
        Function.ByRow("+", [Length, Length], Length, (x, result, i) => Set(result, i, Sum(Get(x[0], i), Get(x[1], i)))),
        Function.ByRow("-", [Length], Length, (x, result, i) => Set(result, i, Times(Get(x[0], i), -1))),
        Function.ByRow("*", [Length, Whole], Length, (x, result, i) => Set(result, i, Times(Get(x[0], i), x[1].Slots[i]))),
        Function.ByRow("*", [Whole, Length], Length, (x, result, i) => Set(result, i, Times(Get(x[1], i), x[0].Slots[i]))),
        Function.ByRow("+", [Clock, Length], Clock, (x, result, i) => result.Set(i, Turn(NanosecondsOf(x[0], i), Get(x[1], i)))),
        Function.ByRow("+", [DataType.Date, Clock], Stamp, (x, result, i) =>
            result.Output[i] = Checked((x[0].Slots[i] * Day) + (NanosecondsOf(x[1], i) / TimeOfDay.NanosecondsPerMicrosecond))),
    ];

    /// <summary>What EXTRACT takes from them.</summary>
    public static IEnumerable<Function> Parts() =>
    [
        Part("year", length => length.Months / 12),
        Part("month", length => length.Months % 12),
        Part("day", length => length.Days),
        .. ClockParts("hour", microseconds => microseconds / (60 * Minute)),
        .. ClockParts("minute", microseconds => microseconds / Minute % 60),
        .. ClockParts("second", microseconds => microseconds % Minute / 1_000_000),
        .. ClockParts("millisecond", microseconds => microseconds % Minute / 1000),
        .. ClockParts("microsecond", microseconds => microseconds % Minute),
        Function.ByRow("epoch", [Length], DataType.Double, (x, result, i) => result.Set(i, Get(x[0], i).TotalSeconds)),
        Function.ByRow("epoch", [Clock], DataType.Double, (x, result, i) => result.Set(i, NanosecondsOf(x[0], i) / 1e9)),
        Function.ByRow("to_seconds", [DataType.Double], Length, (x, result, i) =>
            result.Output[i] = checked((long)Math.Round(x[0].Doubles[i] * 1e6))),
    ];

    public static TimeInterval Get(Values values, int i) => TimeInterval.Unpack(values.Wide(i));

    public static void Set(Values result, int i, TimeInterval length) => result.SetWide(i, length.Packed);

    /// <summary>Adds the months, and then the rest.</summary>
    public static long Shift(long time, TimeInterval length) =>
        Checked(checked((length.Months == 0 ? time : Epoch.Microseconds(Epoch.ToTime(time).AddMonths(length.Months)))
            + (length.Days * Day) + length.Microseconds));

    public static long Checked(long time) => Epoch.Holds(time) ? time : throw new OverflowException();

    private static TimeInterval Split(long microseconds) => new(0, (int)(microseconds / Day), microseconds % Day);

    private static TimeInterval Sum(TimeInterval a, TimeInterval b) =>
        checked(new TimeInterval(a.Months + b.Months, a.Days + b.Days, a.Microseconds + b.Microseconds));

    private static TimeInterval Times(TimeInterval length, long factor) =>
        checked(new TimeInterval((int)(length.Months * factor), (int)(length.Days * factor), length.Microseconds * factor));

    private static long NanosecondsOf(Values times, int i) => TimeOfDay.Parse(times.Get<string>(i)) ?? 0;

    private static string Turn(long nanoseconds, TimeInterval length) => TimeOfDay.Format(
        (nanoseconds + (((length.Microseconds % Day) + Day) * TimeOfDay.NanosecondsPerMicrosecond)) % TimeOfDay.NanosecondsPerDay);

    private static Function Part(string name, Func<TimeInterval, long> part) =>
        Function.ByRow(name, [Length], Whole, (x, result, i) => result.Output[i] = part(Get(x[0], i)));

    private static Function[] ClockParts(string name, Func<long, long> part) =>
    [
        Part(name, length => part(length.Microseconds)),
        Function.ByRow(name, [Clock], Whole, (x, result, i) =>
            result.Output[i] = part(NanosecondsOf(x[0], i) / TimeOfDay.NanosecondsPerMicrosecond)),
    ];
}
