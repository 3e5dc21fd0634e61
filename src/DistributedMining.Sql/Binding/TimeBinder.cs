using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>Binds intervals, and the calls that take a unit or depend on the time zone.</summary>
internal sealed class TimeBinder(Func<Syntax, Expr> bind, ZoneBinder zones)
{
    /// <summary>Null for any other call.</summary>
    public Expr? Bind(string name, CallSyntax call) => (name, call.Arguments) switch
    {
        ("date_add", [var time, var amount]) => Bind(name: "+", [bind(time), bind(amount)], call.Place)
            ?? throw new SqlMistakeException(call.Place, "Write it like date_add(column, INTERVAL 1 DAY)."),
        ("date_part", [var part, var time]) => Extract(Part(part), time, call.Place),
        ("epoch", [var time]) => Extract("epoch", time, call.Place),
        ("date_trunc", [var unit, var time]) => Truncate(Unit(unit), bind(time), call.Place),
        ("date_diff", [var unit, var start, var end]) => Difference(Unit(unit), zones.Align(bind(start), bind(end)), call.Place),
        ("time_bucket", [var width, var time]) when bind(width) is { Type: DataType.Interval } length =>
            Bucket(length, bind(time), call.Place),
        ("timezone", [var zone, var time]) => ZoneBinder.AtTimeZone(bind(zone), bind(time), call.Place),
        ("date_part" or "date_trunc", _) => throw new SqlMistakeException(call.Place, $"Write it like {name}('month', column)."),
        ("date_diff", _) => throw new SqlMistakeException(call.Place, "Write it like date_diff('day', start, end)."),
        ("time_bucket", _) => throw new SqlMistakeException(call.Place, "Write it like time_bucket(INTERVAL 15 MINUTE, column)."),
        ("date_add", _) => throw new SqlMistakeException(call.Place, "Write it like date_add(column, INTERVAL 1 DAY)."),
        _ => null,
    };

    /// <summary>A sum or a difference with an interval or a zoned time in it; null for any other call.</summary>
    public Expr? Bind(string name, Expr[] arguments, Place place) => (name, arguments) switch
    {
        ("+", [{ Type: DataType.Interval } length, { Type: not DataType.Interval } other]) => Bind(name, [other, length], place),
        ("-", [var value, { Type: DataType.Interval } length]) => Bind("+", [value, Typing.Call("-", place, length)], place),
        ("+", [{ Type: DataType.TimestampTz } time, var length]) when length.Type == DataType.Interval || Typing.IsLoose(length) =>
            zones.Shift(time, length, place),
        ("+", [var value, { Type: DataType.Interval } length]) when Typing.IsLoose(value) =>
            Typing.Call(name, place, Typing.Convert(value, DataType.Timestamp, place), length),
        ("+", [_, { Type: DataType.Interval }]) => Typing.Call(name, place, arguments),
        ("-", [var end, var start]) when arguments.Any(ZoneBinder.IsZoned)
            && !arguments.Any(value => value.IsNumeric && !value.IsNullLiteral) =>
            zones.Difference(end, start, place),
        _ => null,
    };

    /// <summary>Any other function sees a zoned time as the zone's clocks show it, unless it counts from the epoch.</summary>
    public Expr Call(string name, Expr[] arguments, Place place) => Typing.Call(
        name, place,
        name.StartsWith("epoch", StringComparison.Ordinal)
            ? arguments
            : [.. arguments.Select(value => zones.Local(value, !TimeUnits.IsWithinDay(name)))]);

    public Expr Interval(IntervalSyntax syntax)
    {
        Expr amount = bind(syntax.Amount);
        if (syntax.Unit is null)
        {
            return Typing.Convert(amount, DataType.Interval, syntax.Place);
        }

        amount = amount.IsText ? Typing.Unify([amount, Expr.Integer(0)], syntax.Place)[0] : amount;
        Expr unit = Expr.Literal(DataType.Interval, TimeInterval.Parse($"1 {syntax.Unit}")!.Value.Packed);
        return amount.Type == DataType.Integer
            ? Typing.Call("*", syntax.Place, unit, amount)
            : throw new SqlMistakeException(syntax.Place, "An interval takes a whole number. Use a smaller unit, or CAST(... AS INTEGER).");
    }

    private static string Unit(Syntax syntax, string[]? others = null)
    {
        string word = syntax is LiteralSyntax { Value: string text }
            ? text
            : throw new SqlMistakeException(syntax.Place, "A unit in single quotes is needed here, such as 'month'.");
        return TimeUnits.Canonical(word) ?? throw new SqlMistakeException(
            syntax.Place,
            $"'{word}' is not a unit of time. "
            + Names.Suggest(word, [.. TimeUnits.All.Skip(3).Select(unit => unit.Name), .. others ?? []]));
    }

    private static string Part(Syntax syntax) =>
        FunctionCatalog.Canonical(((syntax as LiteralSyntax)?.Value as string)?.ToLowerInvariant() ?? "") switch
        {
            "dow" => "dayofweek",
            "doy" => "dayofyear",
            var part when DateFunctions.OtherParts.Contains(part) || part is "day" or "week" => part,
            _ => Unit(syntax, DateFunctions.OtherParts),
        };

    private Expr Truncate(string unit, Expr time, Place place) =>
        ZoneBinder.IsZoned(time) ? zones.Truncate(unit, time, place) : Typing.Call($"date_trunc {unit}", place, time);

    /// <summary>Days are the calendar's, and hours are those that have passed between the starts of the two.</summary>
    private Expr Difference(string unit, Expr[] times, Place place)
    {
        if (!TimeUnits.IsWithinDay(unit) || !times.All(ZoneBinder.IsZoned))
        {
            return Typing.Call($"date_diff {unit}", place, [.. times.Select(time => zones.Local(time, cutsDays: true))]);
        }

        Expr elapsed = Typing.Call("date_diff microsecond", place, [.. times.Select(time => zones.Truncate(unit, time, place))]);
        return Typing.Call("//", place, elapsed, Expr.Integer(TimeUnits.All.First(each => each.Name == unit).Microseconds));
    }

    /// <summary>Buckets of days and months follow the zone's calendar. Shorter ones count elapsed time.</summary>
    private Expr Bucket(Expr width, Expr time, Place place)
    {
        TimeInterval length = TimeInterval.Unpack(width.Wide);
        if (!width.IsLiteral || (length.Months != 0 && length != new TimeInterval(length.Months, 0, 0)))
        {
            throw new SqlMistakeException(place, "A bucket's width must be a constant, in months or in shorter units but not both.");
        }

        bool byCalendar = length.Microseconds == 0;
        Expr local = byCalendar ? zones.Local(time, cutsDays: true) : time;
        Expr start = length.Months != 0
            ? Typing.Call("bucket months", place, local, Expr.Integer(length.Months))
            : Typing.Call("bucket microseconds", place, local, Expr.Integer(width.Bits));
        return time.Type is not (DataType.Date or DataType.TimestampTz) ? start
            : byCalendar ? zones.Convert(start, time.Type, place, lenient: false)
            : Typing.Cast(start, time.Type);
    }

    private Expr Extract(string part, Syntax syntax, Place place)
    {
        Expr time = bind(syntax);

        // The difference of two dates is a number of days.
        return part == "epoch" && time.Type == DataType.Integer && syntax is CallSyntax { Name: "-", Arguments: [var end, var start] }
            ? Typing.Call("/", place, Typing.Call("date_diff microsecond", place, bind(start), bind(end)), Expr.Double(1e6))
            : Call(part, [time], place);
    }
}
