using System.Text.RegularExpressions;
using static System.FormattableString;

namespace DistributedMining.Core.Tables;

/// <summary>Times of day as texts such as <c>09:30:00.25</c>, which sort as the times do.</summary>
internal static partial class TimeOfDay
{
    public const long NanosecondsPerMicrosecond = 1000, NanosecondsPerSecond = 1_000_000_000;
    public const long NanosecondsPerDay = Epoch.MicrosecondsPerDay * NanosecondsPerMicrosecond;

    /// <summary>The hours may pass 24.</summary>
    public static string Format(Int128 nanoseconds)
    {
        (long seconds, long rest) = ((long)(nanoseconds / NanosecondsPerSecond), (long)(nanoseconds % NanosecondsPerSecond));
        return Invariant($"{seconds / 3600:D2}:{seconds / 60 % 60:D2}:{seconds % 60:D2}.{rest:D9}").TrimEnd('0').TrimEnd('.');
    }

    /// <summary>The nanoseconds since midnight, up to 24:00; null if the text is no time.</summary>
    public static long? Parse(string text) => ParseClock(text) is { } time && time <= NanosecondsPerDay ? (long)time : null;

    /// <summary>As <see cref="Parse"/>, for any number of hours.</summary>
    public static Int128? ParseClock(string text)
    {
        if (Clock().Match(text) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        long seconds = (3600 * Number(parts[1].Value)) + (60 * Number(parts[2].Value)) + Number(parts[3].Value);
        return ((Int128)seconds * NanosecondsPerSecond) + Number(parts[4].Value.PadRight(9, '0'));

        static long Number(string digits) => digits.Length == 0 ? 0 : long.Parse(digits, CultureInfo.InvariantCulture);
    }

    [GeneratedRegex(@"^\s*([0-9]{1,9}):([0-5][0-9])(?::([0-5][0-9])(?:\.([0-9]{1,9}))?)?\s*$")]
    private static partial Regex Clock();
}
