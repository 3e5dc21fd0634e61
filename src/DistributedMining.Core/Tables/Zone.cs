using System.Collections.Concurrent;
using System.Text.RegularExpressions;

namespace DistributedMining.Core.Tables;

/// <summary>A time zone's rules, for times in microseconds since 1970. It is thread-safe.</summary>
internal sealed partial class Zone
{
    private const long Day = Epoch.MicrosecondsPerDay;
    private static readonly ConcurrentDictionary<string, Zone> Known = new(StringComparer.OrdinalIgnoreCase);

    private readonly TimeZoneInfo rules;
    private readonly ConcurrentDictionary<long, long?> offsetsOfWholeDays = new();

    private Zone(TimeZoneInfo rules) => this.rules = rules;

    public static Zone Utc { get; } = new(TimeZoneInfo.Utc);

    /// <summary>The zone with an IANA name, or null. It is never the machine's own.</summary>
    public static Zone? Find(string name) =>
        name.Equals("UTC", StringComparison.OrdinalIgnoreCase) ? Utc
        : Known.TryGetValue(name, out Zone? known) ? known
        : IanaName().IsMatch(name) && TimeZoneInfo.TryFindSystemTimeZoneById(name, out TimeZoneInfo? rules)
            ? Known.GetOrAdd(name, new Zone(rules))
        : null;

    /// <summary>The zone of the option <c>TimeZone</c>; null if that is not set.</summary>
    public static Zone? OfOption(string? name) =>
        name is null ? null : Find(name) ?? throw MiningException.Usage($"`TimeZone`: {Unknown(name)}");

    public static string Unknown(string name) =>
        $"'{Display.Cut(name, 60)}' is not in this machine's time zone database (tzdata). Give an IANA name, such as Asia/Tokyo.";

    /// <summary>How far the zone's clocks are ahead of UTC at an instant.</summary>
    public long OffsetAt(long instant)
    {
        long day = (instant / Day) - (instant % Day < 0 ? 1 : 0);
        return this == Utc
            ? 0
            : offsetsOfWholeDays.GetOrAdd(day, static (day, zone) => zone.OffsetOfWholeDay(day), this) ?? LookUp(instant);
    }

    public long ToLocal(long instant) => instant + OffsetAt(instant);

    /// <summary>A time that the clocks show twice is the later one. One that they skip is read with the offset from before.</summary>
    public long ToInstant(long local)
    {
        long after = OffsetAt(local + Day);
        return OffsetAt(local - after) == after ? local - after : local - OffsetAt(local - Day);
    }

    /// <summary>The instant with the zone's offset, unless its clocks would then show a year outside 1 to 9999.</summary>
    public DateTimeOffset Show(long instant)
    {
        var offset = TimeSpan.FromMicroseconds(Epoch.Holds(ToLocal(instant)) ? OffsetAt(instant) : 0);
        return new DateTimeOffset(Epoch.ToTime(instant).Ticks + offset.Ticks, offset);
    }

    [GeneratedRegex(@"^(?!localtime|posixrules|right/)[A-Za-z][\w+-]{1,30}(/[\w+-]{1,30}){0,2}$", RegexOptions.IgnoreCase)]
    private static partial Regex IanaName();

    /// <summary>Null if the clocks change during that day of UTC.</summary>
    private long? OffsetOfWholeDay(long day) => LookUp(day * Day) is var first && first == LookUp((day + 1) * Day) ? first : null;

    private long LookUp(long instant) =>
        rules.GetUtcOffset(new DateTimeOffset(Epoch.ToTime(Math.Clamp(instant, Epoch.FirstTime, Epoch.LastTime)).Ticks, TimeSpan.Zero))
            .Ticks
        / TimeSpan.TicksPerMicrosecond;
}
