namespace DistributedMining.Sql.Parsing;

/// <summary>A parsed statement, and the datasets, views and files that it reads, each once and with its first place.</summary>
/// <param name="Query">Gives its rows. Null for a statement that has none, such as DROP.</param>
/// <param name="Tables">What it reads.</param>
internal sealed record ParsedQuery(QuerySyntax? Query, IReadOnlyList<(TableName Name, Place Place)> Tables)
{
    /// <summary>Null for a query.</summary>
    public WriteSyntax? Write { get; init; }

    public bool Explains { get; init; }

    public bool Analyzes { get; init; }

    /// <summary>How often any of the tables is named.</summary>
    public int TableUses { get; init; }

    public bool IsAlwaysExact => Write is not null || Query is SelectSyntax { From: DescribeSyntax };
}

/// <summary>Parses statements.</summary>
internal sealed partial class QueryParser
{
    private static readonly string[] ClauseWords = ["FROM", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "JOIN", "DESC"];
    private readonly TokenReader reader;
    private readonly ExpressionParser expressions;
    private readonly List<AliasSyntax> withNames = [];
    private readonly List<(TableName Name, Place Place)> tables = [];
    private int tableUses;

    private QueryParser(string sql, int firstLine = 1)
    {
        reader = new TokenReader(sql, firstLine);
        expressions = new ExpressionParser(reader, Query);
    }

    public static ParsedQuery ParseQuery(string sql, int firstLine = 1)
    {
        var parser = new QueryParser(sql, firstLine);
        bool explains = parser.reader.Accept("EXPLAIN"), analyzes = explains && parser.reader.Accept("ANALYZE");
        (QuerySyntax? query, WriteSyntax? write) = parser.Statement();
        bool ended = parser.reader.Accept(";");
        while (parser.reader.Accept(";"))
        {
        }

        return parser.reader.Current.Kind == TokenKind.End
            ? new ParsedQuery(query, parser.tables)
            {
                Write = write,
                Explains = explains,
                Analyzes = analyzes,
                TableUses = parser.tableUses
            }
            : ended ? throw new SqlMistakeException(
                parser.reader.Current.Place, "Only one statement may stand here. Run them in turn, or from a file.")
            : throw parser.reader.Expected("the end of the query", ClauseWords);
    }

    public static Syntax ParseExpression(string sql)
    {
        var parser = new QueryParser(sql);
        Syntax expression = parser.expressions.Parse();
        return parser.reader.Current.Kind == TokenKind.End
            ? expression
            : throw parser.reader.Expected("an operator or the end", "AND", "LIKE");
    }

    /// <summary>The statements of a script. Each is padded to its column, so that errors give its place in the script.</summary>
    public static List<(string Sql, int FirstLine)> Split(string script)
    {
        List<(string, int)> statements = [];
        var lexer = new Lexer(script);
        for (Token first = lexer.Next(); first.Kind != TokenKind.End; first = lexer.Next())
        {
            Token last = first;
            while (last.Kind != TokenKind.End && !last.Is(";"))
            {
                last = lexer.Next();
            }

            if (last != first)
            {
                statements.Add(
                    (new string(' ', Math.Min(first.Place.Column - 1, 1000)) + script[first.Start..last.Start], first.Place.Line));
            }
        }

        return statements;
    }

    private QuerySyntax Query() => reader.Nested(() =>
    {
        int outerNames = withNames.Count;
        With();
        QuerySyntax query = Combined(() => Combined(Term, SetOperator.Intersect), SetOperator.Union, SetOperator.Except);
        OrderItem[] order = expressions.OrderBy();
        Syntax? offset = Offset(), limit = Limit();
        withNames.RemoveRange(outerNames, withNames.Count - outerNames);
        return query with { OrderBy = order, Limit = limit, Offset = offset ?? Offset() };
    });

    private void With()
    {
        if (reader.Accept("WITH"))
        {
            reader.Refuse("WITH RECURSIVE", "Use generate_series for a sequence, or repeat a query with `As`.", "RECURSIVE");
            reader.List(WithName);
        }
    }

    private Syntax? Offset() => reader.Accept("OFFSET") ? RowCount() : null;

    private Syntax? Limit()
    {
        if (!reader.Accept("FETCH", "FIRST") && !reader.Accept("FETCH", "NEXT"))
        {
            return reader.Accept("LIMIT") && !reader.Accept("ALL") ? expressions.Parse() : null;
        }

        Syntax count = RowCount();
        reader.Refuse("FETCH WITH TIES", "Use QUALIFY with rank().", "WITH");
        reader.Expect("ONLY");
        return count;
    }

    private Syntax RowCount()
    {
        Syntax count = expressions.Parse();
        _ = reader.Accept("ROWS") || reader.Accept("ROW");
        return count;
    }

    private AliasSyntax WithName()
    {
        Token name = reader.Name("a name for the subquery");
        string[] columns = ColumnNames();
        reader.Expect("AS");
        _ = reader.Accept("MATERIALIZED") || reader.Accept("NOT", "MATERIALIZED");
        withNames.Add(new AliasSyntax(name.Place, new DerivedSyntax(name.Place, reader.Parenthesized(Query)), name.Text, columns));
        return withNames[^1];
    }

    private string[] ColumnNames() => reader.Current.Is("(") ? [.. NameList().Select(name => name.Text)] : [];

    private Token[] NameList() => reader.Parenthesized(() => reader.List(ColumnName));

    private Token ColumnName() => reader.Name("a column's name");

    /// <summary>Operands with some operators between them, which bind from the left.</summary>
    private QuerySyntax Combined(Func<QuerySyntax> operand, params SetOperator[] operators)
    {
        QuerySyntax query = operand();
        while (Array.FindIndex(operators, each => reader.Current.Is($"{each}")) is int found and >= 0)
        {
            (Place place, SetOperator kind) = (reader.Take().Place, operators[found]);
            bool distinct = reader.Accept("DISTINCT") || !reader.Accept("ALL");
            bool byName = kind == SetOperator.Union && reader.Accept("BY", "NAME");
            QuerySyntax[] earlier =
                kind == SetOperator.Union && query is SetSyntax { Operator: SetOperator.Union, Distinct: false } all && all.ByName == byName
                    ? all.Parts
                    : [query];
            query = new SetSyntax(place, [.. earlier, operand()], distinct, kind, byName);
        }

        return query;
    }

    private QuerySyntax Term()
    {
        Place place = reader.Current.Place;
        return reader.Current.Is("(") ? new SetSyntax(place, [reader.Parenthesized(Query)], false)
            : reader.Accept("VALUES") ? new ValuesSyntax(place, reader.List(() => reader.Parenthesized(Expressions)))
            : reader.Accept("PIVOT") ? SelectSyntax.All(place, Pivot(place))
            : reader.Accept("UNPIVOT") ? SelectSyntax.All(place, Unpivot(place))
            : reader.Accept("DESCRIBE") || reader.Accept("SUMMARIZE") ? SelectSyntax.All(place, Described(place))
            : reader.Accept("SHOW") ? Show(place)
            : Select();
    }

    private Syntax[] Expressions() => reader.List(expressions.Parse);

    private SelectSyntax Select()
    {
        Place place = reader.Current.Place;
        FromSyntax? from = reader.Accept("FROM") ? From() : null;
        SelectSyntax select = from is null || reader.Current.Is("SELECT") ? SelectList() : SelectSyntax.All(place, null);
        from ??= reader.Accept("FROM") ? From() : null;
        from = Sampled(from, "USING", "SAMPLE");
        select = GroupBy(select with { Where = reader.Accept("WHERE") ? expressions.Parse() : null });
        select = select with
        {
            Having = reader.Accept("HAVING") ? expressions.Parse() : null,
            Windows = reader.Accept("WINDOW") ? reader.List(NamedWindow) : [],
            Qualify = reader.Accept("QUALIFY") ? expressions.Parse() : null,
        };
        return select with { From = Sampled(from, "USING", "SAMPLE") };
    }

    private SelectSyntax SelectList()
    {
        Place place = reader.Current.Place;
        reader.Expect("SELECT");
        Syntax[] distinctOn = reader.Accept("DISTINCT", "ON") ? reader.Parenthesized(Expressions) : [];
        bool distinct = !reader.Accept("ALL") && reader.Accept("DISTINCT");
        List<SelectItem> items = [Item()];
        while (reader.Accept(",") && !reader.Current.Is("FROM"))
        {
            items.Add(Item());
        }

        return new SelectSyntax(place, distinct, [.. items], null, null) { DistinctOn = distinctOn };
    }

    private (string, WindowSyntax) NamedWindow()
    {
        string name = reader.Name("a window's name").Text;
        reader.Expect("AS");
        return (name, expressions.Window());
    }

    private SelectSyntax GroupBy(SelectSyntax select)
    {
        if (!reader.AcceptBy("GROUP") || reader.Accept("ALL"))
        {
            return select with { GroupByAll = reader.Peek(-1).Is("ALL") };
        }

        // Items between commas multiply their sets.
        Syntax[][] sets = reader.List(GroupingSets).Aggregate((all, next) => (long)all.Length * next.Length <= SqlLimits.GroupingSets
            ? [.. all.SelectMany(first => next.Select(second => (Syntax[])[.. first, .. second]))]
            : throw SqlLimits.TooManyGroupings(select.Place));
        return sets is [[_, ..] keys] ? select with { GroupBy = keys } : select with { GroupingSets = sets };
    }

    private Syntax[][] GroupingSets() => reader.Nested<Syntax[][]>(() =>
    {
        if (reader.Accept("GROUPING", "SETS"))
        {
            return [.. reader.Parenthesized(() => reader.List(GroupingSets)).SelectMany(sets => sets)];
        }

        return reader.Accept("(", ")") ? [[]] : expressions.Parse() switch
        {
            CallSyntax { Name: "rollup", Arguments: var keys } =>
                [.. Enumerable.Range(0, keys.Length + 1).Select(dropped => Members(keys[..^dropped]))],
            CallSyntax { Name: "cube", Arguments: var keys } cube => keys.Length <= int.Log2(SqlLimits.GroupingSets)
                ? [.. Enumerable.Range(0, 1 << keys.Length).Select(dropped => Members(keys.Where((_, at) => (dropped >> at & 1) == 0)))]
                : throw SqlLimits.TooManyGroupings(cube.Place),
            var key => [Members([key])],
        };

        static Syntax[] Members(IEnumerable<Syntax> keys) =>
            [.. keys.SelectMany(key => key is CallSyntax { Name: "row" } row ? row.Arguments : [key])];
    });

    private SelectItem Item()
    {
        Token first = reader.Current;
        bool qualifiedStar = reader.AtName && reader.Peek(1).Is(".") && reader.Peek(2).Is("*");
        if (!qualifiedStar && !reader.Accept("*"))
        {
            Syntax value = expressions.Parse();
            string text = reader.TextFrom(first);
            return new SelectItem(value, Alias(), text);
        }

        string? table = qualifiedStar ? reader.Take().Text : null;
        if (qualifiedStar)
        {
            reader.Accept(".", "*");
        }

        var star = new StarSyntax(first.Place, table, StarOption("EXCLUDE", ColumnName))
        {
            Replaced = StarOption("REPLACE", () => expressions.Parse() is var value && reader.Accept("AS")
                ? (ColumnName(), value)
                : throw reader.Expected("AS")),
            Renamed = StarOption("RENAME", () => (ColumnName(), Alias() ?? throw reader.Expected("AS"))),
        };
        return new SelectItem(star, null, "*");
    }

    private T[] StarOption<T>(string word, Func<T> item) =>
        !reader.Accept(word) ? [] : reader.Current.Is("(") ? reader.Parenthesized(() => reader.List(item)) : [item()];

    /// <summary>A word that begins a clause is a name too, unless what follows shows otherwise.</summary>
    private string? Alias()
    {
        if (reader.Accept("AS"))
        {
            return reader.Current.Kind == TokenKind.Text ? reader.Take().Text : reader.Label("a name after AS").Text;
        }

        (Token word, Token next) = (reader.Current, reader.Peek(1));
        bool beginsClause = word.Text.ToUpperInvariant() switch
        {
            "WINDOW" => reader.Peek(2).Is("AS"),
            "FETCH" => next.Is("FIRST") || next.Is("NEXT"),
            "PIVOT" or "UNPIVOT" => next.Is("(") || next.Is("INCLUDE") || next.Is("EXCLUDE"),
            "INTO" => next.Is("NAME"),
            "FOR" => reader.Peek(2).Is("IN"),
            _ => false,
        };
        return reader.AtName && !(word.Kind == TokenKind.Word && beginsClause) ? reader.Take().Text : null;
    }
}
