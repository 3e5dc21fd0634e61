namespace DistributedMining.Sql.Parsing;

/// <summary>The parsers' cursor over the tokens of one statement.</summary>
internal sealed class TokenReader
{
    private static readonly HashSet<string> Reserved = new(
        ("ALL AND AS ASC BETWEEN BY CASE CAST CROSS DESC DISTINCT ELSE END EXCEPT FALSE FROM FULL GROUP HAVING ILIKE "
            + "IN INNER INTERSECT IS JOIN "
        + "LEFT LIKE LIMIT NATURAL NOT NULL OFFSET ON OR ORDER OUTER QUALIFY RIGHT SELECT THEN TRUE UNION USING WHEN WHERE WITH")
            .Split(' '),
        StringComparer.OrdinalIgnoreCase);

    private readonly string sql;
    private readonly List<Token> tokens = [];
    private int next;
    private int depth;

    public TokenReader(string sql, int firstLine = 1)
    {
        this.sql = sql;
        var lexer = new Lexer(sql, firstLine);
        do
        {
            tokens.Add(lexer.Next());
        }
        while (tokens[^1].Kind != TokenKind.End);
    }

    public Token Current => tokens[next];

    public bool AtName => IsName(Current);

    public static SqlMistakeException Unsupported(Place place, string feature, string advice) =>
        new(place, $"{feature} is not supported. {advice}");

    public Token Peek(int ahead) => tokens[Math.Clamp(next + ahead, 0, tokens.Count - 1)];

    public Token Take() => Current.Kind == TokenKind.End ? Current : tokens[next++];

    /// <summary>Takes the words or symbols if all of them come next.</summary>
    public bool Accept(params ReadOnlySpan<string> texts)
    {
        for (int i = 0; i < texts.Length; i++)
        {
            if (!Peek(i).Is(texts[i]))
            {
                return false;
            }
        }

        next += texts.Length;
        return true;
    }

    /// <summary>Takes a word such as ORDER, which BY must follow.</summary>
    public bool AcceptBy(string word)
    {
        bool present = Accept(word);
        if (present)
        {
            Expect("BY");
        }

        return present;
    }

    /// <summary>Whether a query begins so many tokens ahead. Most of its first words may also be names.</summary>
    public bool StartsQuery(int ahead) => Peek(ahead) is var word && Peek(ahead + 1) is var after
        && (word.Is("SELECT") || word.Is("WITH") || word.Is("FROM") || (word.Is("VALUES") && after.Is("("))
            || ((word.Is("DESCRIBE") || word.Is("SUMMARIZE")) && (after.Is("SELECT") || after.Kind == TokenKind.Text || IsName(after)))
            || (word.Is("SHOW") && after.Is("TABLES"))
            || ((word.Is("PIVOT") || word.Is("UNPIVOT")) && (after.Is("(") || after.Kind == TokenKind.Text || IsName(after))));

    /// <summary>Names a feature that is not supported, if one of its words comes next.</summary>
    public void Refuse(string feature, string advice, params string[] words)
    {
        if (words.Any(Current.Is))
        {
            throw Unsupported(Current.Place, feature, advice);
        }
    }

    public void Expect(string text)
    {
        if (!Accept(text))
        {
            throw Expected(char.IsLetter(text[0]) ? text : $"'{text}'", text);
        }
    }

    public Token Name(string what) => AtName ? Take() : throw Expected(what);

    /// <summary>A name in a place where no keyword could stand.</summary>
    public Token Label(string what) => Current.Kind is TokenKind.Word or TokenKind.QuotedName ? Take() : throw Expected(what);

    public T[] List<T>(Func<T> item)
    {
        List<T> items = [item()];

        // A comma may also end a clause.
        while (Accept(",") && !Current.Is("HAVING") && !Current.Is("QUALIFY") && !Current.Is("ORDER") && !Current.Is("LIMIT"))
        {
            items.Add(item());
        }

        return [.. items];
    }

    public T Parenthesized<T>(Func<T> content)
    {
        Expect("(");
        T result = content();
        Expect(")");
        return result;
    }

    /// <summary>The text from a token up to the last one taken.</summary>
    public string TextFrom(Token first) => sql[first.Start..Peek(-1).End];

    public T Nested<T>(Func<T> parse)
    {
        depth++;
        if (depth > SqlLimits.Depth)
        {
            throw SqlLimits.TooDeep(Current.Place);
        }

        T result = parse();
        depth--;
        return result;
    }

    /// <summary>A misspelt keyword is often taken for an alias, so the word before is a suspect too.</summary>
    public SqlMistakeException Expected(string what, params string[] keywords)
    {
        if (UnsupportedFormHere() is var (feature, remedy))
        {
            return Unsupported(Current.Place, feature, remedy);
        }

        foreach (Token suspect in new[] { Current, Peek(-1) }.Where(token =>
            token.Kind == TokenKind.Word && !Reserved.Contains(token.Text)))
        {
            if (suspect.Text.Length > 2 && Names.Suggest(suspect.Text, keywords) is var hint
                && hint.StartsWith("Did", StringComparison.Ordinal))
            {
                return new SqlMistakeException(suspect.Place, $"'{suspect.Text}' is not expected here. {hint}");
            }
        }

        string found = Current.Kind == TokenKind.End ? "the end" : $"'{Current.Text[..Math.Min(40, Current.Text.Length)]}'";
        string advice = Current.Is("`") || Current.Is("[") ? " Names are quoted with double quotes."
            : Current.Kind == TokenKind.Word && Reserved.Contains(Current.Text) ? " If that is a name, put it in double quotes." : "";
        return new SqlMistakeException(Current.Place, $"Expected {what}, but found {found}.{advice}");
    }

    /// <summary>The form of DuckDB's that the current token, which no rule takes, most likely belongs to.</summary>
    private (string Feature, string Remedy)? UnsupportedFormHere() =>
        Current.Is("&") || Current.Is("|") || ((Current.Is("<") || Current.Is(">")) && Peek(-1).Is(Current.Text))
            ? ("A bit operator", "Use // and % on numbers, AND and OR on conditions, and || on texts.")
        : Current.Is("?") ? ("A parameter without a name", "Write $name.")
        : Current.Is(":") && IsName(Peek(-1)) ? ("An alias before its value", "Write value AS name.")
        : Current.Is("(") && Peek(-2).Is(".") ? ("A call after a dot", "Write f(x) for x.f().")
        : Current.Is("[") && Peek(-1).Is("IN") ? ("IN with a list", "Put the values in parentheses, or use list_contains.")
        : Current.Is("GLOB") || Peek(-1).Is("GLOB") ? ("GLOB", "Use LIKE or regexp_full_match.")
        : null;

    private static bool IsName(Token token) =>
        token.Kind == TokenKind.QuotedName || (token.Kind == TokenKind.Word && !Reserved.Contains(token.Text));
}
