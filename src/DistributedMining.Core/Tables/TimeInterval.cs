using System.Text.RegularExpressions;
using DistributedMining.Core.Tables;
using static System.FormattableString;

namespace DistributedMining;

/// <summary>A length of time. Months and days are kept apart, since how long they last depends on when they start.</summary>
/// <param name="Months">Whole months.</param>
/// <param name="Days">Whole days.</param>
/// <param name="Microseconds">The rest.</param>
public readonly partial record struct TimeInterval(int Months, int Days, long Microseconds)
{
    internal const int DaysPerMonth = 30;
    private const double DaysPerYear = 365.25;

    /// <summary>Its length with 30 days to a month and 365.25 to a year, as DuckDB's <c>epoch</c> gives it.</summary>
    public double TotalSeconds =>
        (((Months / 12 * DaysPerYear) + (Months % 12 * DaysPerMonth) + Days) * TimeSpan.SecondsPerDay) + (Microseconds / 1e6);

    /// <summary>
    /// As a column holds it. The low word is its length at 30 days to a month, by which intervals are compared. The high word has its
    /// months and days.
    /// </summary>
    internal Int128 Packed =>
        Int128Words.Join(checked(Microseconds + CalendarMicroseconds(Months, Days)), ((long)Months << 32) | (uint)Days);

    /// <summary>As SQL writes it, such as <c>1 year 2 days 03:00:00</c>.</summary>
    public override string ToString()
    {
        string clock = (Microseconds < 0 ? "-" : "") + TimeOfDay.Format(Int128.Abs(Microseconds) * TimeOfDay.NanosecondsPerMicrosecond);
        string[] parts = [.. Part(Months / 12, "year"), .. Part(Months % 12, "month"), .. Part(Days, "day")];
        return string.Join(' ', Microseconds != 0 || parts.Length == 0 ? [.. parts, clock] : parts);

        static string[] Part(int count, string unit) => count == 0 ? [] : [Invariant($"{count} {unit}{(count is 1 or -1 ? "" : "s")}")];
    }

    /// <summary>Reads texts such as <c>1 month 2 days</c>, <c>1.5 hours ago</c> and <c>3 days 04:05:06</c>; null for any other.</summary>
    internal static TimeInterval? Parse(string text)
    {
        if (Terms().Match(text) is not { Success: true, Groups: var parts } || parts["amount"].Length + parts["clock"].Length == 0)
        {
            return null;
        }

        (decimal months, decimal days, decimal microseconds) = (0, 0, 0);
        foreach ((Capture amount, Capture word) in parts["amount"].Captures.Zip(parts["unit"].Captures))
        {
            if (TimeUnits.Canonical(word.Value) is not { } name)
            {
                return null;
            }

            // What a unit leaves over goes to the next smaller one.
            (_, long unitMonths, long unitMicroseconds) = TimeUnits.All.First(unit => unit.Name == name);
            decimal count = decimal.Parse(amount.Value, CultureInfo.InvariantCulture), inMonths = count * unitMonths;
            decimal inDays = (inMonths % 1 * DaysPerMonth) + (count * (unitMicroseconds / Epoch.MicrosecondsPerDay));
            months += decimal.Truncate(inMonths);
            days += decimal.Truncate(inDays);
            microseconds += (inDays % 1 * Epoch.MicrosecondsPerDay) + (count * (unitMicroseconds % Epoch.MicrosecondsPerDay));
        }

        Int128? clock = parts["clock"].Success ? TimeOfDay.ParseClock(parts["clock"].Value) / TimeOfDay.NanosecondsPerMicrosecond : 0;
        microseconds += (decimal)(clock ?? 0) * (parts["minus"].Success ? -1 : 1);
        int sign = parts["ago"].Success ? -1 : 1;
        decimal span = (Math.Abs(months) * DaysPerMonth) + Math.Abs(days) + (Math.Abs(microseconds) / Epoch.MicrosecondsPerDay);
        return clock is null || span >= long.MaxValue / Epoch.MicrosecondsPerDay
            ? null
            : new TimeInterval(sign * (int)months, sign * (int)days, sign * (long)decimal.Round(microseconds));
    }

    internal static TimeInterval Unpack(Int128 packed)
    {
        long high = Int128Words.HighOf(packed);
        (int months, int days) = ((int)(high >> 32), (int)high);
        return new TimeInterval(months, days, (long)packed - CalendarMicroseconds(months, days));
    }

    [GeneratedRegex(
        @"^(?:\s*(?<amount>[-+]?[0-9]{1,16}(?:\.[0-9]{1,9})?)\s*(?<unit>(?!ago)[a-z]+),?){0,20}"
        + @"\s*(?:(?:(?<minus>-)|\+)?(?<clock>[0-9]+:[0-9:.]+))?\s*(?<ago>ago)?\s*$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Terms();

    private static long CalendarMicroseconds(int months, int days) =>
        checked((((long)months * DaysPerMonth) + days) * Epoch.MicrosecondsPerDay);
}
