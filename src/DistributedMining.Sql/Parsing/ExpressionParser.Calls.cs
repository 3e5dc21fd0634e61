namespace DistributedMining.Sql.Parsing;

internal sealed partial class ExpressionParser
{
    public OrderItem[] OrderBy() => reader.AcceptBy("ORDER") ? reader.List(OrderItem) : [];

    public WindowSyntax Window()
    {
        Place place = reader.Current.Place;
        if (!reader.Accept("("))
        {
            return new WindowSyntax(place, reader.Name("a window's name, or '('").Text, [], [], null);
        }

        string? name = reader.AtName && !reader.Current.Is("PARTITION") && UnitOfFrame() is null ? reader.Take().Text : null;
        var window = new WindowSyntax(place, name, reader.AcceptBy("PARTITION") ? reader.List(Parse) : [], OrderBy(), Frame());
        reader.Refuse("EXCLUDE in a window's frame", "Subtract the row's own value instead.", "EXCLUDE");
        reader.Expect(")");
        return window;
    }

    private OrderItem OrderItem()
    {
        Syntax? value = reader.Accept("ALL") ? null : Parse();
        reader.Refuse("COLLATE", "Order by lower(x) instead.", "COLLATE");
        bool descending = !reader.Accept("ASC") && reader.Accept("DESC");
        return new OrderItem(value, descending, !reader.Accept("NULLS", "LAST") && reader.Accept("NULLS", "FIRST"));
    }

    private FrameUnit? UnitOfFrame() => Enum.GetValues<FrameUnit>().Cast<FrameUnit?>().FirstOrDefault(unit => reader.Current.Is($"{unit}"));

    private FrameSyntax? Frame()
    {
        if (UnitOfFrame() is not { } unit)
        {
            return null;
        }

        Place place = reader.Take().Place;
        bool hasEnd = reader.Accept("BETWEEN");
        BoundSyntax start = Bound(), end = !hasEnd ? new(0) : reader.Accept("AND") ? Bound() : throw reader.Expected("AND");
        return start is { Direction: 1, Offset: null } || end is { Direction: -1, Offset: null } || start.Direction > end.Direction
            ? throw new SqlMistakeException(place, "This frame ends before it starts. Put the earlier bound first.")
            : new FrameSyntax(unit, start, end);
    }

    private BoundSyntax Bound()
    {
        if (reader.Accept("CURRENT", "ROW"))
        {
            return new BoundSyntax(0);
        }

        Syntax? offset = reader.Accept("UNBOUNDED") ? null : Parse(Power.Not);
        return new BoundSyntax(
            reader.Accept("PRECEDING") ? -1 : reader.Accept("FOLLOWING") ? 1 : throw reader.Expected("PRECEDING or FOLLOWING"), offset);
    }

    private Syntax Call()
    {
        Token token = reader.Take();
        string name = token.Text.ToLowerInvariant();
        if (name is "cast" or "try_cast")
        {
            return reader.Parenthesized(() =>
            {
                Syntax value = Parse();
                reader.Expect("AS");
                return Cast(token.Place, value) with { Try = name != "cast" };
            });
        }

        CallSyntax call = name == "columns"
            ? throw TokenReader.Unsupported(token.Place, "COLUMNS", "Name the columns, or use * EXCLUDE.")
            : reader.Parenthesized(() => Arguments(new CallSyntax(token.Place, name, [])));
        if (reader.Accept("WITHIN", "GROUP", "("))
        {
            OrderItem[] order = OrderBy() is [{ Value: not null }, ..] items ? items : throw reader.Expected("ORDER BY and a value");
            bool takesValue = name.Contains("ntile", StringComparison.Ordinal) || name == "mode";
            call = call with { Arguments = takesValue ? [order[0].Value!, .. call.Arguments] : call.Arguments, OrderBy = order };
            reader.Expect(")");
        }

        if (reader.Accept("FILTER", "("))
        {
            reader.Accept("WHERE");
            call = call with { Filter = Parse() };
            reader.Expect(")");
        }

        // Without OVER, the words belong to a call around this one.
        call = reader.Peek(2).Is("OVER") ? WithNullTreatment(call) : call;
        return reader.Accept("OVER") ? call with { Over = Window() } : call;
    }

    private CallSyntax WithNullTreatment(CallSyntax call) =>
        !reader.Accept("RESPECT", "NULLS") && reader.Accept("IGNORE", "NULLS") ? call with { IgnoresNulls = true } : call;

    private CallSyntax Arguments(CallSyntax call)
    {
        if (reader.Current.Is(")") || (call.Name == "count" && reader.Accept("*")))
        {
            return call;
        }

        switch (call.Name)
        {
            case "extract":
                Token part = reader.Take();
                reader.Expect("FROM");
                return call with { Name = "date_part", Arguments = [new LiteralSyntax(part.Place, part.Text), Parse()] };
            case "position":
                Syntax sought = Parse(Power.Membership);
                reader.Expect("IN");
                return call with { Name = "strpos", Arguments = [Parse(), sought] };
            case "trim" when reader.Current.Is("BOTH") || reader.Current.Is("LEADING") || reader.Current.Is("TRAILING"):
                Token side = reader.Take();
                Syntax[] characters = reader.Current.Is("FROM") ? [] : [Parse()];
                reader.Expect("FROM");
                return call with
                {
                    Name = side.Is("BOTH") ? "trim" : side.Is("LEADING") ? "ltrim" : "rtrim",
                    Arguments = [Parse(), .. characters],
                };
            default:
                bool distinct = !reader.Accept("ALL") && reader.Accept("DISTINCT");
                Syntax[] arguments = reader.List(Parse);
                if (call.Name == "substring" && reader.Accept("FROM"))
                {
                    arguments = [.. arguments, Parse()];
                    arguments = reader.Accept("FOR") ? [.. arguments, Parse()] : arguments;
                }

                return WithNullTreatment(call with { Arguments = arguments, Distinct = distinct, OrderBy = OrderBy() });
        }
    }
}
