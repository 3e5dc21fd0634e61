using System.Text.RegularExpressions;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql.Binding;

/// <summary>
/// Binds what takes a unit or an interval. There is no interval type: an interval lives only inside the call that uses it.
/// </summary>
internal sealed partial class TimeBinder(Func<Syntax, Expr> bind)
{
    /// <summary>Null for any other call.</summary>
    public Expr? Bind(string name, CallSyntax call) => (name, call.Arguments) switch
    {
        ("+" or "date_add", [var time, var amount]) when IsInterval(amount) => Shift(time, Interval(amount), call.Place),
        ("+", [var amount, var time]) when IsInterval(amount) => Shift(time, Interval(amount), call.Place),
        ("-", [var time, var amount]) when IsInterval(amount) =>
            Shift(time, Scale(Interval(amount), Expr.Integer(-1), call.Place), call.Place),
        ("date_part", [var part, var time]) => Extract(Part(part), time, call.Place),
        ("epoch", [var time]) => Extract("epoch", time, call.Place),
        ("date_trunc", [var unit, var time]) => Typing.Call($"{name} {Unit(unit)}", call.Place, bind(time)),
        ("date_diff", [var unit, var start, var end]) => Typing.Call($"{name} {Unit(unit)}", call.Place, bind(start), bind(end)),
        ("time_bucket", [var width, var time]) when IsInterval(width) => Bucket(Interval(width), bind(time), call.Place),
        ("date_part" or "date_trunc", _) => throw new SqlMistakeException(call.Place, $"Write it like {name}('month', column)."),
        ("date_diff", _) => throw new SqlMistakeException(call.Place, "Write it like date_diff('day', start, end)."),
        ("time_bucket", _) => throw new SqlMistakeException(call.Place, "Write it like time_bucket(INTERVAL 15 MINUTE, column)."),
        ("date_add", _) => throw new SqlMistakeException(call.Place, "Write it like date_add(column, INTERVAL 1 DAY)."),
        _ => null,
    };

    private static bool IsInterval(Syntax syntax) => syntax is IntervalSyntax or CastSyntax { TypeName: "interval" }
        or CallSyntax { Name: "*" or "-", Arguments: [IntervalSyntax] or [IntervalSyntax, _] }
        or CallSyntax { Name: "*", Arguments: [_, IntervalSyntax] };

    private static Length Scale(Length length, Expr factor, Place place) => factor.Type == ColumnType.Integer
        ? new(Typing.Call("*", place, length.Months, factor), Typing.Call("*", place, length.Microseconds, factor))
        : throw new SqlMistakeException(place, "An interval takes a whole number. Use a smaller unit, or CAST(... AS INTEGER).");

    private static Length OneOf(string word, Place place)
    {
        (_, long months, long microseconds) = TimeUnits.All.First(unit => unit.Name == Unit(new LiteralSyntax(place, word)));
        return new Length(Expr.Integer(months), Expr.Integer(microseconds));
    }

    private static Length Spelled(string text, Place place)
    {
        Match match = AmountsAndUnits().Match(text);
        return !match.Success ? throw new SqlMistakeException(place, "Write an interval like INTERVAL 3 DAY or INTERVAL '1 month 2 days'.")
            : match.Groups[1].Captures.Zip(match.Groups[2].Captures)
                .Select(term =>
                    Scale(OneOf(term.Second.Value, place), Expr.Integer(long.Parse(term.First.Value, CultureInfo.InvariantCulture)), place))
                .Aggregate((a, b) =>
                    new Length(Typing.Call("+", place, a.Months, b.Months), Typing.Call("+", place, a.Microseconds, b.Microseconds)));
    }

    private static string Unit(Syntax syntax, string[]? others = null)
    {
        string word = syntax is LiteralSyntax { Value: string text } ? text
            : throw new SqlMistakeException(syntax.Place, "A unit in single quotes is needed here, such as 'month'.");
        return TimeUnits.Canonical(word) ?? throw new SqlMistakeException(
            syntax.Place,
            $"'{word}' is not a unit of time. "
            + $"{Names.Suggest(word, [.. TimeUnits.All.Skip(3).Select(unit => unit.Name), .. others ?? []])}");
    }

    private static string Part(Syntax syntax) =>
        FunctionCatalog.Canonical(((syntax as LiteralSyntax)?.Value as string)?.ToLowerInvariant() ?? "") switch
        {
            "dow" => "dayofweek",
            "doy" => "dayofyear",
            var part when DateFunctions.OtherParts.Contains(part) || part is "day" or "week" => part,
            _ => Unit(syntax, DateFunctions.OtherParts),
        };

    private static Expr Bucket(Length width, Expr time, Place place)
    {
        bool inMonths = width.Microseconds is { IsLiteral: true, Bits: 0 };
        Expr start = inMonths ? Typing.Call("bucket months", place, time, width.Months)
            : width.Months is { IsLiteral: true, Bits: 0 } ? Typing.Call("bucket microseconds", place, time, width.Microseconds)
            : throw new SqlMistakeException(place, "A bucket's width must be a constant, in months or in shorter units but not both.");
        return time.Type == ColumnType.Date ? Typing.Cast(start, ColumnType.Date) : start;
    }

    [GeneratedRegex(@"^(?:\s*([-+]?[0-9]{1,18})\s*([A-Za-z]+)){1,20}\s*$")]
    private static partial Regex AmountsAndUnits();

    private Expr Shift(Syntax time, Length length, Place place) =>
        Typing.Call("add interval", place, bind(time), length.Months, length.Microseconds);

    /// <summary>The seconds between two times are commonly written as the epoch of their difference.</summary>
    private Expr Extract(string part, Syntax time, Place place)
    {
        if (part == "epoch" && time is CallSyntax { Name: "-", Arguments: [var end, var start] } && !IsInterval(start))
        {
            return Typing.Call("/", place, Typing.Call("date_diff microsecond", place, bind(start), bind(end)), Expr.Double(1e6));
        }

        return Typing.Call(part, place, bind(time));
    }

    private Length Interval(Syntax syntax) => syntax switch
    {
        IntervalSyntax { Unit: { } unit, Amount: var amount } =>
            Scale(OneOf(unit, syntax.Place), amount is LiteralSyntax { Value: string } ? WholeNumber(amount) : bind(amount), syntax.Place),
        IntervalSyntax { Amount: LiteralSyntax { Value: string text } } => Spelled(text, syntax.Place),
        CastSyntax { Value: LiteralSyntax { Value: string text } } => Spelled(text, syntax.Place),
        CallSyntax { Name: "-", Arguments: [var length] } => Scale(Interval(length), Expr.Integer(-1), syntax.Place),
        CallSyntax { Name: "*", Arguments: [IntervalSyntax length, var factor] } => Scale(Interval(length), bind(factor), syntax.Place),
        CallSyntax { Name: "*", Arguments: [var factor, IntervalSyntax length] } => Scale(Interval(length), bind(factor), syntax.Place),
        _ => Spelled("", syntax.Place),
    };

    private Expr WholeNumber(Syntax text) => Typing.Unify([bind(text), Expr.Integer(0)], text.Place)[0];

    private readonly record struct Length(Expr Months, Expr Microseconds);
}
