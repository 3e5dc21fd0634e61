using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Functions;

/// <summary>What the binder makes of zoned times. The last argument of each function names the zone.</summary>
internal static class ZoneFunctions
{
    public const string ToLocal = "local time", ToInstant = "zoned time", WithOffsetOf = "zoned like";
    public const string Shift = "zoned +", Difference = "zoned -", ToText = "zoned text", Parse = "zoned parse",
        TryParse = "zoned try_parse";

    private const DataType Instant = DataType.TimestampTz, Local = DataType.Timestamp;
    private const long Day = Epoch.MicrosecondsPerDay;

    public static IEnumerable<Function> All() =>
    [
        Of(ToLocal, [Instant], Local, (zone, x, result, i) => SetTime(result, i, zone.ToLocal(x[0].Slots[i]))),
        Of(ToInstant, [Local], Instant, (zone, x, result, i) => SetTime(result, i, zone.ToInstant(x[0].Slots[i]))),
        Of(WithOffsetOf, [Local, Instant], Instant, (zone, x, result, i) =>
            SetTime(result, i, x[0].Slots[i] - zone.OffsetAt(x[1].Slots[i]))),
        Of(Shift, [Instant, DataType.Interval], Instant, (zone, x, result, i) =>
            SetTime(result, i, Add(zone, x[0].Slots[i], IntervalFunctions.Get(x[1], i)))),
        Of(Difference, [Instant, Instant], DataType.Interval, (zone, x, result, i) =>
            IntervalFunctions.Set(result, i, Subtract(zone, x[0].Slots[i], x[1].Slots[i]))),
        Of(ToText, [Instant], DataType.Text, (zone, x, result, i) => result.Set(i, Format(zone, x[0].Slots[i]))),
        Of(Parse, [DataType.Text], Instant, (zone, x, result, i) => Read(zone, x[0], result, i, lenient: false)),
        Of(TryParse, [DataType.Text], Instant, (zone, x, result, i) => Read(zone, x[0], result, i, lenient: true)),
    ];

    /// <summary>As DuckDB writes it, such as <c>2024-01-31 14:30:00+09</c>.</summary>
    public static string Format(Zone zone, long instant)
    {
        string text = zone.Show(instant).ToString("yyyy-MM-dd HH:mm:ss.FFFFFFzzz", CultureInfo.InvariantCulture);
        return text.EndsWith(":00", StringComparison.Ordinal) ? text[..^3] : text;
    }

    private static Function Of(string name, DataType[] parameters, DataType type, Action<Zone, Values[], Values, int> body) =>
        new(name, [.. parameters, DataType.Text], type, (arguments, result) =>
        {
            (Zone? zone, long slot, Values names) = (null, 0, arguments[^1]);
            for (int i = 0; i < result.Count; i++)
            {
                if (result.IsNull(i))
                {
                    continue;
                }

                // The name is nearly always a constant, whose slots are all the same.
                if (zone is null || names.Slots[i] != slot)
                {
                    zone = Zone.Find(names.Get<string>(i)) ?? throw new BadValueException(Zone.Unknown(names.Get<string>(i)));
                    slot = names.Slots[i];
                }

                body(zone, arguments, result, i);
            }
        });

    private static void SetTime(Values result, int i, long time) => result.Output[i] = IntervalFunctions.Checked(time);

    private static void Read(Zone zone, Values texts, Values result, int i, bool lenient)
    {
        if (Conversions.ParseInstant(texts.Get<string>(i), zone) is { } instant)
        {
            result.Output[i] = instant;
        }
        else
        {
            result.SetNull(lenient ? i : throw Conversions.Failure(texts.Get<string>(i), Instant));
        }
    }

    /// <summary>Months and then days follow the zone's calendar. The rest is elapsed time, which going back comes first.</summary>
    private static long Add(Zone zone, long instant, TimeInterval length)
    {
        long first = length is { Months: >= 0, Days: >= 0, Microseconds: >= 0 } ? 0 : length.Microseconds;
        long time = IntervalFunctions.Checked(checked(instant + first));
        time = length.Months == 0 ? time : zone.ToInstant(IntervalFunctions.Shift(zone.ToLocal(time), new(length.Months, 0, 0)));
        return checked(AddDays(zone, time, length.Days) + length.Microseconds - first);
    }

    /// <summary>Keeps the time on the clocks, and the offset too where that is possible.</summary>
    private static long AddDays(Zone zone, long instant, int days)
    {
        long moved = IntervalFunctions.Checked(checked(instant + (days * Day)));
        return zone.OffsetAt(moved) == zone.OffsetAt(instant) ? moved : zone.ToInstant(zone.ToLocal(instant) + (days * Day));
    }

    /// <summary>As many days of the calendar as fit, and the time that is left.</summary>
    private static TimeInterval Subtract(Zone zone, long end, long start)
    {
        (long first, long last, int sign) = end < start ? (end, start, -1) : (start, end, 1);
        int days = (int)Math.Min(((last - first) / Day) + 1, (Epoch.LastTime - first) / Day);
        while (AddDays(zone, first, days) > last)
        {
            days--;
        }

        return new TimeInterval(0, sign * days, sign * (last - AddDays(zone, first, days)));
    }
}
