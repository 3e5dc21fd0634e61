namespace DistributedMining.Sql.Parsing;

/// <summary>A parsed query, and the datasets and files that it names, each once and with its first place.</summary>
internal sealed record ParsedQuery(QuerySyntax Query, IReadOnlyList<(TableName Name, Place Place)> Tables);

/// <summary>Parses SELECT statements.</summary>
internal sealed class QueryParser
{
    private static readonly string[] ClauseWords = ["FROM", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "JOIN", "DESC"];
    private readonly TokenReader reader;
    private readonly ExpressionParser expressions;
    private readonly List<DerivedSyntax> withNames = [];
    private readonly List<(TableName Name, Place Place)> tables = [];

    private QueryParser(string sql, int firstLine = 1)
    {
        reader = new TokenReader(sql, firstLine);
        expressions = new ExpressionParser(reader, Query);
    }

    public static ParsedQuery ParseQuery(string sql, int firstLine = 1)
    {
        var parser = new QueryParser(sql, firstLine);
        QuerySyntax query = parser.Query();
        bool ended = parser.reader.Accept(";");
        while (parser.reader.Accept(";"))
        {
        }

        return parser.reader.Current.Kind == TokenKind.End ? new ParsedQuery(query, parser.tables)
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
        if (reader.Accept("WITH"))
        {
            Refuse("Recursive queries are not supported.", "RECURSIVE");
            reader.List(WithName);
        }

        QuerySyntax query = Union();
        OrderItem[] order = AcceptClause("ORDER") ? reader.List(OrderItem) : [];
        Syntax? offset = reader.Accept("OFFSET") ? expressions.Parse() : null;
        Syntax? limit = reader.Accept("LIMIT") && !reader.Accept("ALL") ? expressions.Parse() : null;
        offset ??= reader.Accept("OFFSET") ? expressions.Parse() : null;
        withNames.RemoveRange(outerNames, withNames.Count - outerNames);
        return query with { OrderBy = order, Limit = limit, Offset = offset };
    });

    private bool AcceptClause(string word)
    {
        bool present = reader.Accept(word);
        if (present)
        {
            reader.Expect("BY");
        }

        return present;
    }

    private DerivedSyntax WithName()
    {
        Token name = reader.Name("a name for the subquery");
        string[] columns = ColumnNames();
        reader.Expect("AS");
        withNames.Add(new DerivedSyntax(name.Place, reader.Parenthesized(Query), name.Text, columns));
        return withNames[^1];
    }

    private string[] ColumnNames() => reader.Current.Is("(") ? [.. NameList().Select(name => name.Text)] : [];

    private Token[] NameList() => reader.Parenthesized(() => reader.List(() => reader.Name("a column's name")));

    private QuerySyntax Union()
    {
        QuerySyntax query = Term();
        for (Place place = reader.Current.Place; reader.Accept("UNION"); place = reader.Current.Place)
        {
            bool distinct = reader.Accept("DISTINCT") || !reader.Accept("ALL");
            query = new UnionSyntax(place, query is UnionSyntax { Distinct: false } all ? [.. all.Parts, Term()] : [query, Term()],
                distinct);
        }

        Refuse("INTERSECT and EXCEPT are not supported. Use a join, or IN with a subquery.", "INTERSECT", "EXCEPT");
        return query;
    }

    private QuerySyntax Term() =>
        reader.Current.Is("(") ? new UnionSyntax(reader.Current.Place, [reader.Parenthesized(Query)], false) : Select();

    private SelectSyntax Select()
    {
        Place place = reader.Current.Place;
        Refuse("Only SELECT is supported. Keep a result with `As`, and change datasets with load and drop.", "INSERT", "UPDATE", "DELETE",
            "CREATE", "DROP");
        reader.Expect("SELECT");
        bool distinct = !reader.Accept("ALL") && reader.Accept("DISTINCT");
        Refuse("DISTINCT ON is not supported. Use GROUP BY.", "ON");
        List<SelectItem> items = [Item()];
        while (reader.Accept(",") && !reader.Current.Is("FROM"))
        {
            items.Add(Item());
        }

        FromSyntax? from = reader.Accept("FROM") ? From() : null;
        var select = new SelectSyntax(place, distinct, [.. items], from, reader.Accept("WHERE") ? expressions.Parse() : null);
        if (AcceptClause("GROUP"))
        {
            select = reader.Accept("ALL") ? select with { GroupByAll = true } : select with { GroupBy = reader.List(expressions.Parse) };
        }

        return select with { Having = reader.Accept("HAVING") ? expressions.Parse() : null };
    }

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

        Token[] excluded = !reader.Accept("EXCLUDE") ? [] : reader.Current.Is("(") ? NameList() : [reader.Name("a column's name")];
        return new SelectItem(new StarSyntax(first.Place, table, excluded), null, "*");
    }

    private string? Alias() => !reader.Accept("AS") ? (reader.AtName ? reader.Take().Text : null)
        : reader.Current.Kind == TokenKind.Text ? reader.Take().Text : reader.Label("a name after AS").Text;

    private OrderItem OrderItem()
    {
        Syntax? value = reader.Accept("ALL") ? null : expressions.Parse();
        bool descending = !reader.Accept("ASC") && reader.Accept("DESC");
        return new OrderItem(value, descending, !reader.Accept("NULLS", "LAST") && reader.Accept("NULLS", "FIRST"));
    }

    private FromSyntax From()
    {
        FromSyntax left = Joins();
        for (Place place = reader.Current.Place; reader.Accept(","); place = reader.Current.Place)
        {
            left = new JoinSyntax(place, JoinKind.Inner, left, Joins(), null, []);
        }

        return left;
    }

    private FromSyntax Joins()
    {
        FromSyntax left = Table();
        while (true)
        {
            Refuse("FULL and NATURAL joins are not supported. Use INNER, LEFT or RIGHT JOIN, with ON or USING.", "FULL", "NATURAL");
            Place place = reader.Current.Place;
            JoinKind kind = reader.Accept("LEFT") ? JoinKind.Left : reader.Accept("RIGHT") ? JoinKind.Right : JoinKind.Inner;
            bool cross = kind == JoinKind.Inner && reader.Accept("CROSS");
            if (kind == JoinKind.Inner && !cross && !reader.Accept("INNER") && !reader.Current.Is("JOIN"))
            {
                return left;
            }

            if (kind != JoinKind.Inner)
            {
                reader.Accept("OUTER");
            }

            reader.Expect("JOIN");
            var join = new JoinSyntax(place, kind, left, Table(), null, []);
            left = cross ? join
                : reader.Accept("ON") ? join with { On = expressions.Parse() }
                : reader.Accept("USING") ? join with { Using = NameList() }
                : throw reader.Expected("ON or USING", "USING");
        }
    }

    private FromSyntax Table()
    {
        Token first = reader.Current;
        if (first.Is("("))
        {
            return new DerivedSyntax(first.Place, reader.Parenthesized(Query), TableAlias(), ColumnNames());
        }

        bool isPath = first.Kind == TokenKind.Text;
        var name = new TableName(isPath ? reader.Take().Text : reader.Name("a dataset, or a path in single quotes").Text, isPath);
        if (reader.Current.Is(".") || reader.Current.Is("-") || reader.Current.Is("/") || reader.Current.Is("("))
        {
            throw new SqlMistakeException(
                first.Place, "Write a path in single quotes, as in FROM 'data/sales.csv', and an unusual name in double quotes.");
        }

        if (!isPath && withNames.FindLast(with => Names.Fold(with.Alias!) == Names.Fold(name.Text)) is { } found)
        {
            return found with { Place = first.Place, Alias = TableAlias() ?? found.Alias };
        }

        if (!tables.Exists(table => table.Name == name))
        {
            tables.Add((name, first.Place));
        }

        return new TableSyntax(first.Place, name, TableAlias());
    }

    private string? TableAlias()
    {
        Refuse("SEMI, ANTI, ASOF and POSITIONAL joins are not supported. Use IN with a subquery, or a LEFT JOIN.", "SEMI", "ANTI", "ASOF",
            "POSITIONAL");
        Refuse("TABLESAMPLE is not supported. Use `SampleRows`, which also gives the error.", "TABLESAMPLE");
        return Alias();
    }

    private void Refuse(string message, params string[] words)
    {
        if (words.Any(reader.Current.Is))
        {
            throw new SqlMistakeException(reader.Current.Place, message);
        }
    }
}
