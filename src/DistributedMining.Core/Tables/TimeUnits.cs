namespace DistributedMining.Core.Tables;

/// <summary>The units of the calendar and the clock. A unit is a number of months or a number of microseconds.</summary>
internal static class TimeUnits
{
    public static readonly IReadOnlyList<(string Name, long Months, long Microseconds)> All =
    [
        ("millennium", 12_000, 0), ("century", 1200, 0), ("decade", 120, 0), ("year", 12, 0), ("quarter", 3, 0), ("month", 1, 0),
        ("week", 0, 7 * Epoch.MicrosecondsPerDay), ("day", 0, Epoch.MicrosecondsPerDay), ("hour", 0, 3_600_000_000),
        ("minute", 0, 60_000_000),
        ("second", 0, 1_000_000), ("millisecond", 0, 1000), ("microsecond", 0, 1),
    ];

    /// <summary>The unit that a word means, in the singular or the plural or abbreviated, or null.</summary>
    public static string? Canonical(string word)
    {
        string singular = word.ToLowerInvariant() switch
        {
            "y" or "yr" or "yrs" => "year",
            "mon" or "mons" => "month",
            "w" => "week",
            "d" => "day",
            "h" or "hr" or "hrs" => "hour",
            "m" or "min" or "mins" => "minute",
            "s" or "sec" or "secs" => "second",
            "ms" => "millisecond",
            "us" => "microsecond",
            "centuries" => "century",
            var other => other.EndsWith('s') ? other[..^1] : other,
        };
        return All.Any(unit => unit.Name == singular) ? singular : null;
    }

    public static bool IsWithinDay(string name) =>
        All.Any(unit => unit.Name == name && unit.Microseconds is > 0 and < Epoch.MicrosecondsPerDay);

    public static long FloorDivide(long value, long divisor) => (value / divisor) - (value % divisor < 0 ? 1 : 0);
}
