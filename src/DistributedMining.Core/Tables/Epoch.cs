namespace DistributedMining.Core.Tables;

/// <summary>Dates as days and timestamps as microseconds since 1970. Only the years 1 to 9999 may enter a column.</summary>
internal static class Epoch
{
    public const long MicrosecondsPerDay = 86_400_000_000;
    public const int FirstDay = -719_162;
    public const int LastDay = 2_932_896;
    public const long FirstTime = FirstDay * MicrosecondsPerDay;
    public const long LastTime = ((LastDay + 1) * MicrosecondsPerDay) - 1;

    public static bool Holds(long microseconds) => microseconds is >= FirstTime and <= LastTime;

    public static DateOnly ToDate(long days) => DateOnly.FromDayNumber((int)(days - FirstDay));

    public static DateTime ToTime(long microseconds) => new(DateTime.UnixEpoch.Ticks + (microseconds * TimeSpan.TicksPerMicrosecond));

    public static int Days(DateOnly date) => date.DayNumber + FirstDay;

    public static long Microseconds(DateTime time) => (time.Ticks / TimeSpan.TicksPerMicrosecond) + (FirstDay * MicrosecondsPerDay);
}
