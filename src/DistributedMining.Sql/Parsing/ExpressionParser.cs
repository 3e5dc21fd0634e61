namespace DistributedMining.Sql.Parsing;

/// <summary>A Pratt parser for expressions, with PostgreSQL's precedence.</summary>
internal sealed partial class ExpressionParser(TokenReader reader, Func<QuerySyntax> subquery)
{
    private static readonly string[] LiteralTypes = ["DATE", "TIMESTAMP", "DATETIME", "TIMESTAMPTZ", "TIME", "BLOB"];

    private enum Power
    {
        None,
        Or,
        And,
        Not,
        Is,
        Comparison,
        Membership,
        Concatenation,
        Sum,
        Product,
        Exponent,
        AtTimeZone,
        Sign,
        Postfix,
    }

    public bool AtSubquery => reader.Current.Is("(") && reader.StartsQuery(1);

    private bool AtTypedLiteral => LiteralTypes.Any(reader.Current.Is)
        && (reader.Peek(1).Kind == TokenKind.Text || (reader.Peek(2).Is("TIME") && reader.Peek(3).Is("ZONE") && !reader.Peek(1).Is("AT")));

    public Syntax Parse() => Parse(Power.None);

    /// <summary>An expression that ends before any comparison or IN.</summary>
    public Syntax ParseOperand() => Parse(Power.Membership);

    private static CallSyntax Negated(Syntax condition, bool negate) =>
        negate ? new CallSyntax(condition.Place, "not", [condition]) : (CallSyntax)condition;

    private static LiteralSyntax Number(Place place, string digits) =>
        new(place, long.TryParse(digits, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out long whole)
            ? whole
        : digits.AsSpan().ContainsAny('e', 'E') ? double.Parse(digits, CultureInfo.InvariantCulture)
        : (object)new DecimalDigits(digits));

    private Syntax Parse(Power floor) => reader.Nested(() =>
    {
        Syntax left = Prefix();
        for (Power power = NextPower(); power > floor; power = NextPower())
        {
            left = Infix(left, power);
        }

        return left;
    });

    private Power NextPower()
    {
        bool negated = reader.Current.Is("NOT");
        Token token = reader.Peek(negated ? 1 : 0);
        Power power = token.Kind is not (TokenKind.Word or TokenKind.Symbol) ? Power.None : token.Text.ToUpperInvariant() switch
        {
            "OR" => Power.Or,
            "AND" => Power.And,
            "IS" or "ISNULL" or "NOTNULL" => Power.Is,
            "~" or "!~" => Power.Concatenation,
            "SIMILAR" when reader.Peek(negated ? 2 : 1).Is("TO") => Power.Membership,
            "=" or "==" or "<>" or "!=" or "<" or "<=" or ">" or ">=" => Power.Comparison,
            "BETWEEN" or "IN" or "LIKE" or "ILIKE" => Power.Membership,
            "||" => Power.Concatenation,
            "+" or "-" => Power.Sum,
            "*" or "/" or "//" or "%" => Power.Product,
            "^" or "**" => Power.Exponent,
            "AT" when reader.Peek(1).Is("TIME") && reader.Peek(2).Is("ZONE") => Power.AtTimeZone,
            "::" or "->" or "->>" or "[" or "." => Power.Postfix,
            _ => Power.None,
        };
        return negated && power != Power.Membership ? Power.None : power;
    }

    private Syntax Infix(Syntax left, Power power)
    {
        bool negated = reader.Accept("NOT");
        Token token = reader.Take();
        string name = token.Text.ToLowerInvariant();
        switch (name)
        {
            case "and" or "or":
                List<Syntax> terms = [left];
                do
                {
                    terms.Add(Parse(power));
                }
                while (reader.Accept(name));
                return new CallSyntax(token.Place, name, [.. terms]);
            case "is":
                return Is(token.Place, left);
            case "isnull" or "notnull":
                return Negated(new CallSyntax(token.Place, "is null", [left]), name == "notnull");
            case "~" or "!~" or "similar":
                reader.Accept("TO");
                return Negated(new CallSyntax(token.Place, "regexp_full_match", [left, Parse(power)]), negated || name == "!~");
            case "between":
                Syntax low = Parse(power);
                reader.Expect("AND");
                return Negated(new CallSyntax(token.Place, name, [left, low, Parse(power)]), negated);
            case "in" when AtSubquery:
                var member = new SubquerySyntax(token.Place, reader.Parenthesized(subquery), left);
                return negated ? Negated(member, true) : member;
            case "in":
                return Negated(new CallSyntax(token.Place, name, [left, .. reader.Parenthesized(() => reader.List(Parse))]), negated);
            case "like" or "ilike":
                Syntax pattern = Parse(power), escape = reader.Accept("ESCAPE") ? Parse(power) : new LiteralSyntax(token.Place, "");
                return Negated(new CallSyntax(token.Place, name, [left, pattern, escape]), negated);
            case "at":
                reader.Accept("TIME", "ZONE");
                return new CallSyntax(token.Place, "timezone", [Parse(power), left]);
            case "::":
                return Cast(token.Place, left);
            case ".":
                return new CallSyntax(token.Place, ".", [left, new LiteralSyntax(token.Place, reader.Label("a field's name").Text)]);
            case "[":
                return Subscript(token.Place, left);
            default:
                name = name switch { "==" => "=", "!=" => "<>", "^" or "**" => "pow", _ => name };
                return (power == Power.Comparison ? Quantified(token.Place, name, left) : null)
                    ?? new CallSyntax(token.Place, name, [left, Parse(power)]);
        }
    }

    /// <summary>A comparison with ANY or ALL of a subquery's values, if that is what follows.</summary>
    private Syntax? Quantified(Place place, string comparison, Syntax left)
    {
        if (!reader.Peek(1).Is("(") || !reader.StartsQuery(2) || !(reader.Accept("ANY") || reader.Accept("SOME") || reader.Accept("ALL")))
        {
            return null;
        }

        bool isAll = reader.Peek(-1).Is("ALL");
        string opposite = comparison switch { "=" => "<>", "<>" => "=", "<" => ">=", "<=" => ">", ">" => "<=", _ => "<" };
        var any = new SubquerySyntax(place, reader.Parenthesized(subquery), left, isAll ? opposite : comparison);
        return isAll ? Negated(any, true) : any;
    }

    private CallSyntax Subscript(Place place, Syntax list)
    {
        Syntax first = reader.Current.Is(":") ? new LiteralSyntax(place, 1L) : Parse();
        CallSyntax call = reader.Accept(":")
            ? new(place, "list_slice", [list, first, reader.Current.Is("]") ? new LiteralSyntax(place, -1L) : Parse()])
            : new(place, "[]", [list, first]);
        reader.Expect("]");
        return call;
    }

    private CallSyntax ListOfValues(Place place)
    {
        Syntax[] items = reader.Current.Is("]") ? [] : reader.List(Parse);
        reader.Refuse("A list comprehension", "Use unnest and list.", "FOR");
        reader.Expect("]");
        return new CallSyntax(place, "list_value", items);
    }

    private CallSyntax Is(Place place, Syntax left)
    {
        bool negated = reader.Accept("NOT");
        return reader.Accept("NULL") ? Negated(new CallSyntax(place, "is null", [left]), negated)
            : reader.Accept("DISTINCT", "FROM") ? Negated(new CallSyntax(place, "is same", [left, Parse(Power.Is)]), !negated)
            : reader.Current.Is("TRUE") || reader.Current.Is("FALSE")
                ? Negated(new CallSyntax(place, "is same", [new CastSyntax(place, left, "boolean"), Prefix()]), negated)
            : throw reader.Expected("NULL, TRUE, FALSE or DISTINCT FROM", "NULL");
    }

    private Syntax Prefix()
    {
        Token token = reader.Current;
        Place place = token.Place;
        return token.Kind == TokenKind.Number ? Number(place, reader.Take().Text)
            : token.Kind == TokenKind.Text ? new LiteralSyntax(place, reader.Take().Text)
            : AtSubquery ? new SubquerySyntax(place, reader.Parenthesized(subquery))
            : token.Is("(") ? (reader.Parenthesized(() => reader.List(Parse)) is var row
                && row is [var only] ? only : new CallSyntax(place, "row", row))
            : token.Is("EXISTS") && reader.Peek(1).Is("(") ? new ExistsSyntax(reader.Take().Place, reader.Parenthesized(subquery))
            : reader.Accept("[") ? ListOfValues(place)
            : token.Is("{") ? throw TokenReader.Unsupported(place, "A struct literal", "Select its members as columns.")
            : reader.Accept("-") ? Negative(place)
            : reader.Accept("+") ? Parse(Power.Sign)
            : reader.Accept("NOT") ? new CallSyntax(place, "not", [Parse(Power.Not)])
            : reader.Accept("NULL") ? new LiteralSyntax(place, null)
            : reader.Accept("TRUE") || reader.Accept("FALSE") ? new LiteralSyntax(place, token.Is("TRUE"))
            : reader.Accept("CASE") ? Case(place)
            : token.Is("INTERVAL") && (reader.Peek(1).Kind is TokenKind.Text or TokenKind.Number || reader.Peek(1).Is("(")) ? Interval()
            : AtTypedLiteral ? TypedLiteral()
            : reader.Peek(1).Is("(") && (reader.AtName || token.Is("LEFT") || token.Is("RIGHT") || token.Is("CAST")) ? Call()
            : Name();
    }

    /// <summary>The least integer has no positive twin, so a sign belongs to its number.</summary>
    private Syntax Negative(Place place) => reader.Current.Kind == TokenKind.Number && !reader.Peek(1).Is("::")
        ? Number(place, "-" + reader.Take().Text)
        : new CallSyntax(place, "-", [Parse(Power.Sign)]);

    private CastSyntax TypedLiteral()
    {
        string type = TypeName();
        Token text = reader.Current.Kind == TokenKind.Text ? reader.Take() : throw reader.Expected("a text in single quotes");
        return new CastSyntax(text.Place, new LiteralSyntax(text.Place, text.Text), type);
    }

    private string TypeName()
    {
        string name = reader.Label("a type").Text.ToLowerInvariant();
        reader.Accept("PRECISION");
        reader.Accept("WITHOUT", "TIME", "ZONE");
        return reader.Accept("WITH", "TIME", "ZONE") ? name + "tz" : name;
    }

    private NameSyntax Name()
    {
        Token first = reader.Name("a column or a value");
        List<string> parts = [first.Text];
        while (reader.Accept("."))
        {
            parts.Add(reader.Label("a name").Text);
        }

        return new NameSyntax(first.Place, [.. parts]);
    }

    private CaseSyntax Case(Place place)
    {
        Syntax? subject = reader.Current.Is("WHEN") ? null : Parse();
        List<Syntax> branches = [];
        reader.Expect("WHEN");
        do
        {
            branches.Add(Parse());
            reader.Expect("THEN");
            branches.Add(Parse());
        }
        while (reader.Accept("WHEN"));
        Syntax? otherwise = reader.Accept("ELSE") ? Parse() : null;
        reader.Expect("END");
        return new CaseSyntax(place, subject, [.. branches], otherwise);
    }

    private IntervalSyntax Interval()
    {
        Place place = reader.Take().Place;
        Syntax amount = Prefix();
        bool hasUnit = reader.Current.Kind == TokenKind.Word && TimeUnits.Canonical(reader.Current.Text) is not null;
        return hasUnit || amount is LiteralSyntax { Value: string }
            ? new IntervalSyntax(place, amount, hasUnit ? reader.Take().Text : null)
            : throw reader.Expected("a unit such as DAY or MONTH");
    }

    /// <summary>Reads the type that a value is converted to.</summary>
    public CastSyntax Cast(Place place, Syntax value)
    {
        string type = TypeName();
        int[] sizes = reader.Current.Is("(") ? reader.Parenthesized(() => reader.List(Size)) : [];
        int? length = null;
        if (type is "float" or "real" or "float4" or "double" or "float8" && reader.Accept("["))
        {
            length = reader.Current.Is("]") ? 0 : Size();
            reader.Expect("]");
        }

        return new CastSyntax(place, value, type, sizes) { ArrayLength = length };

        int Size() => reader.Current.Kind == TokenKind.Number && int.TryParse(reader.Current.Text, CultureInfo.InvariantCulture, out _)
            ? int.Parse(reader.Take().Text, CultureInfo.InvariantCulture)
            : throw reader.Expected("a whole number");
    }
}
