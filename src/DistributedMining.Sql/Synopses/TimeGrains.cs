using System.Numerics.Tensors;
using System.Text.RegularExpressions;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Binding;

namespace DistributedMining.Sql.Synopses;

/// <summary>Buckets of time, in UTC for a zoned column.</summary>
[Stored("TimeGrain")]
internal enum TimeGrain
{
    None = 0,
    Day = 1,
    Hour = 2,
    HourOfWeek = 3,
}

internal static partial class TimeGrains
{
    private const long MicrosecondsPerHour = Epoch.MicrosecondsPerDay / 24, FirstSunday = 3 * Epoch.MicrosecondsPerDay;

    // Functions of a time that are constant within each bucket.
    private static readonly string[] OfWeekdays = ["dayofweek", "isodow", "dayname"];

    private static readonly string[] OfDays =
    [
        .. OfWeekdays, "cast date", "year", "quarter", "month", "week", "day", "dayofyear", "isoyear", "yearweek", "monthname", "decade",
        "last_day", "bucket months", "date_trunc year", "date_trunc quarter", "date_trunc month", "date_trunc week", "date_trunc day",
    ];

    /// <summary>In microseconds; 0 for buckets that recur.</summary>
    public static long LengthOf(TimeGrain grain) =>
        grain == TimeGrain.Day ? Epoch.MicrosecondsPerDay : grain == TimeGrain.Hour ? MicrosecondsPerHour : 0;

    public static string NameOf(TimeGrain grain, string column) =>
        grain == TimeGrain.None ? column : $"{(grain == TimeGrain.HourOfWeek ? "hour_of_week" : $"{grain}".ToLowerInvariant())}({column})";

    public static Expr KeyOf(TimeGrain grain, Expr time) => grain switch
    {
        TimeGrain.None => time,
        TimeGrain.Day => Typing.Cast(time, DataType.Date),
        TimeGrain.Hour => Of("date_trunc hour", time),
        _ => Expr.Call("+", Expr.Call("*", Of("dayofweek", time), Expr.Integer(24)), Of("hour", time)),
    };

    /// <summary>A time in the bucket of each key.</summary>
    public static Column TimesOf(TimeGrain grain, Column keys)
    {
        if (grain is TimeGrain.None or TimeGrain.Hour)
        {
            return keys;
        }

        long[] times = new long[keys.Length];
        keys.Integers!.Values.CopyTo<long>(0, times);
        TensorPrimitives.Multiply<long>(times, grain == TimeGrain.Day ? Epoch.MicrosecondsPerDay : MicrosecondsPerHour, times);
        TensorPrimitives.Add<long>(times, grain == TimeGrain.Day ? 0 : FirstSunday, times);
        return new IntegerColumn(DataType.Timestamp, PackedIntegers.Of<long>(times), keys.Validity);
    }

    /// <summary>Whether an expression reads a column only in ways that are the same throughout each bucket.</summary>
    public static bool Decides(TimeGrain grain, int column, Expr value) => value.IsColumn ? value.Index != column
        : (value.Arguments is [var first, .. var others] && IsTime(first, column) && others.All(other => other.IsLiteral)
            && IsConstant(grain, value))
            || value.Arguments.All(argument => Decides(grain, column, argument));

    private static Expr Of(string function, Expr time) => Expr.Call(function, Typing.Cast(time, DataType.Timestamp));

    private static bool IsTime(Expr value, int column) =>
        value.IsColumn
            ? value.Index == column
            : value is { Kind: ExprKind.Call, Name: "cast timestamp" } && IsTime(value.Arguments[0], column);

    private static bool IsConstant(TimeGrain grain, Expr call) =>
        call.Kind == ExprKind.IsNull || (call.Kind == ExprKind.Call && (LengthOf(grain), call.Name) switch
        {
            (0, var name) => name == "hour" || OfWeekdays.Contains(name),
            (var length, "<" or ">=" or "bucket microseconds") => call.Arguments[1].Bits % length == 0,
            (var length, "<=" or ">") => (call.Arguments[1].Bits + 1) % length == 0,
            (_, "strftime") => !(grain == TimeGrain.Day ? FinerThanDays() : FinerThanHours()).IsMatch(call.Arguments[1].Name),
            (_, var name) => OfDays.Contains(name) || (grain == TimeGrain.Hour && name is "hour" or "date_trunc hour"),
        });

    [GeneratedRegex("%-?[^-YymbBdaAjVGUWuwFx%]")]
    private static partial Regex FinerThanDays();

    [GeneratedRegex("%-?[^-YymbBdaAjVGUWuwFx%HIp]")]
    private static partial Regex FinerThanHours();
}
