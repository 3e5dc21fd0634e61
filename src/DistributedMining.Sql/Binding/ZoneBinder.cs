using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Converts between zoned times and the clocks of the statement's time zone, wherever the two meet.</summary>
/// <param name="zone">The zone's name; null for UTC by default.</param>
internal sealed class ZoneBinder(string? zone)
{
    private readonly Expr name = Expr.Text(zone ?? "UTC");
    private readonly bool isUtc = (Zone.OfOption(zone) ?? Zone.Utc) == Zone.Utc;

    /// <summary>Whether a result depends on where UTC's days begin, although nobody asked for UTC.</summary>
    public bool CutsUtcDays { get; private set; }

    public static bool IsZoned(Expr value) => value.Type == DataType.TimestampTz;

    /// <summary>SQL's <c>AT TIME ZONE</c>: a zoned time becomes that zone's clock time, and any other time the reverse.</summary>
    public static Expr AtTimeZone(Expr zone, Expr time, Place place) =>
        zone is { IsLiteral: true, IsNullLiteral: false, IsText: true } && Zone.Find(zone.Name) is null
            ? throw new SqlMistakeException(zone.Place, Zone.Unknown(zone.Name))
            : Typing.Call(IsZoned(time) ? ZoneFunctions.ToLocal : ZoneFunctions.ToInstant, place, time, zone);

    /// <summary>What the zone's clocks show at a zoned time. Any other value stays as it is.</summary>
    /// <param name="value">The value.</param>
    /// <param name="cutsDays">Whether its date will be used.</param>
    public Expr Local(Expr value, bool cutsDays)
    {
        CutsUtcDays |= IsZoned(value) && cutsDays && zone is null && !value.IsLiteral;
        return !IsZoned(value) ? value
            : isUtc ? Typing.Cast(value, DataType.Timestamp, value.Place)
            : Typing.Call(ZoneFunctions.ToLocal, value.Place, value, name);
    }

    /// <summary>The values, with those that have no zone put in the statement's, if any of them has one.</summary>
    public Expr[] Align(params Expr[] values)
    {
        if (!values.Any(IsZoned))
        {
            return values;
        }

        const int DateLength = 10;
        CutsUtcDays |= zone is null && values.Any(value => IsZoned(value) && !value.IsLiteral)
            && values.Any(value => value is { Type: DataType.Date } or { IsLiteral: true, Type: DataType.Text, Name.Length: DateLength });
        return [.. values.Select(value => value.Type is DataType.Date or DataType.Timestamp || Typing.IsLoose(value)
            ? Convert(value, DataType.TimestampTz, value.Place, lenient: false)
            : value)];
    }

    /// <summary>A cast, in which a zoned time is the zone's clock time.</summary>
    public Expr Convert(Expr value, DataType type, Place place, bool lenient)
    {
        if (IsZoned(value) && type != DataType.TimestampTz)
        {
            value = type == DataType.Text ? Typing.Call(ZoneFunctions.ToText, place, value, name)
                : type is DataType.Date or DataType.Timestamp or DataType.Time ? Local(value, cutsDays: type == DataType.Date)
                : value;
        }

        // This also reports a literal that is no time.
        Expr inUtc = lenient ? Typing.Cast(value, type, place, lenient) : Typing.Convert(value, type, place);
        return isUtc || type != DataType.TimestampTz || IsZoned(value) || value.IsNullLiteral ? inUtc
            : !value.IsText ? Typing.Call(ZoneFunctions.ToInstant, place, value, name)
            : Typing.Call(lenient ? ZoneFunctions.TryParse : ZoneFunctions.Parse, place, value, name);
    }

    public Expr Shift(Expr time, Expr length, Place place) => Typing.Call(ZoneFunctions.Shift, place, time, length, name);

    public Expr Difference(Expr end, Expr start, Place place) => Typing.Call(ZoneFunctions.Difference, place, [.. Align(end, start), name]);

    /// <summary>As in DuckDB, a time keeps its offset only within an hour. A longer unit starts as the zone's clocks say.</summary>
    public Expr Truncate(string unit, Expr time, Place place)
    {
        bool cutsDays = !TimeUnits.IsWithinDay(unit);
        Expr start = Typing.Call($"date_trunc {unit}", place, Local(time, cutsDays));
        return cutsDays || isUtc || unit == "hour"
            ? Convert(start, DataType.TimestampTz, place, lenient: false)
            : Typing.Call(ZoneFunctions.WithOffsetOf, place, start, time, name);
    }
}
