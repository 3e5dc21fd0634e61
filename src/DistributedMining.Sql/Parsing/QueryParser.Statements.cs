using DistributedMining.Sql.Binding;

namespace DistributedMining.Sql.Parsing;

internal sealed partial class QueryParser
{
    private (QuerySyntax? Query, WriteSyntax? Write) Statement()
    {
        string word = reader.Current.Text.ToUpperInvariant();
        reader.Refuse(word, "Use rename, or CREATE OR REPLACE TABLE with a query.", "ALTER");
        reader.Refuse(word, "Use `Upsert`, or UPDATE and then INSERT.", "MERGE");
        reader.Refuse(word, "Settings are options of the command.", "SET", "PRAGMA", "ATTACH", "USE", "INSTALL", "LOAD");
        reader.Refuse("A transaction", "Each statement takes effect whole, or not at all.", "BEGIN", "COMMIT", "ROLLBACK");
        if (reader.Accept("CREATE") || reader.Accept("DROP") || reader.Accept("COPY"))
        {
            return word == "CREATE" ? Create() : word == "DROP" ? (null, Drop()) : Copy();
        }

        With();
        (QuerySyntax, WriteSyntax?) statement = reader.Accept("INSERT") ? Insert()
            : reader.Accept("UPDATE") ? Change(WriteKind.Update)
            : reader.Accept("DELETE", "FROM") || reader.Accept("TRUNCATE", "TABLE") || reader.Accept("TRUNCATE") ? Change(WriteKind.Delete)
            : reader.Accept("DELETE") ? throw reader.Expected("FROM", "FROM")
            : (Query(), null);
        reader.Refuse("RETURNING", "Select the rows first.", "RETURNING");
        reader.Refuse("ON CONFLICT", "Run the query with `As` and `Upsert`.", statement.Item2 is null ? [] : ["ON"]);
        return statement;
    }

    private WriteSyntax Target(WriteKind kind)
    {
        Token name = reader.Current.Kind != TokenKind.Text
            ? DatasetName("a name")
            : throw new SqlMistakeException(reader.Current.Place, "The name of a dataset is needed here. Only COPY writes a file.");
        return new WriteSyntax(name.Place, kind, name.Text);
    }

    private (QuerySyntax?, WriteSyntax) Create()
    {
        bool replaces = reader.Accept("OR", "REPLACE");
        reader.Refuse("A temporary table or view", "Use WITH, or leave the word out and DROP it afterwards.", "TEMP", "TEMPORARY");
        if (reader.Accept("INDEX"))
        {
            return CreateIndex();
        }

        WriteKind kind = reader.Accept("VIEW") ? WriteKind.CreateView : reader.Accept("TABLE") ? WriteKind.CreateTable
            : throw Unsupported("CREATE", "Create a TABLE or a VIEW.");
        bool isConditional = !replaces && reader.Accept("IF", "NOT", "EXISTS");
        WriteSyntax write = Target(kind) with { Replaces = replaces, IsConditional = isConditional };
        if (kind == WriteKind.CreateTable && reader.Current.Is("(") && !reader.Peek(2).Is(",") && !reader.Peek(2).Is(")"))
        {
            return DeclaredColumns(write);
        }

        Token open = reader.Current;
        string[] names = ColumnNames();
        string list = names is [] ? "" : reader.TextFrom(open);
        reader.Expect("AS");
        Token first = reader.Current;
        var rows = new AliasSyntax(first.Place, new DerivedSyntax(first.Place, Query()), null, names);
        string text = names is [] ? reader.TextFrom(first) : $"SELECT * FROM ({reader.TextFrom(first)}) v{list}";
        return (SelectSyntax.All(first.Place, rows), write with { Definition = kind == WriteKind.CreateView ? text : null });
    }

    /// <summary>The columns of an empty table, as a query without rows.</summary>
    private (QuerySyntax, WriteSyntax) DeclaredColumns(WriteSyntax write)
    {
        List<string> constraints = [];
        List<SelectItem> columns = [];
        reader.Parenthesized(() => reader.List(() =>
        {
            if (!AcceptConstraints(ofTable: true))
            {
                Token name = ColumnName();
                columns.Add(columns.Exists(column => Scope.SameName(column.Alias, name.Text))
                    ? throw new SqlMistakeException(name.Place, $"There are two columns '{name.Text}'. Rename one.")
                    : new SelectItem(expressions.Cast(reader.Current.Place, new LiteralSyntax(name.Place, null)), name.Text, name.Text));
                reader.Refuse("A declared list or array", "Create the table from a query or a file that has one.", "[");
                AcceptConstraints(ofTable: false);
            }

            return true;
        }));
        var none = new SelectSyntax(write.Place, Distinct: false, [.. columns], null, new LiteralSyntax(write.Place, false));
        return (none, write with { Constraints = [.. constraints.Distinct()] });

        bool AcceptConstraints(bool ofTable)
        {
            int before = constraints.Count;
            for (Token first = reader.Current;
                reader.Accept("PRIMARY", "KEY") || reader.Accept("NOT", "NULL")
                    || ((!ofTable || reader.Peek(1).Is("(")) && reader.Accept("UNIQUE"));
                first = reader.Current)
            {
                constraints.Add(reader.TextFrom(first).ToUpperInvariant());
                ColumnNames();
            }

            reader.Accept("NULL");
            string[] others = !ofTable ? ["DEFAULT", "CHECK", "REFERENCES", "GENERATED", "CONSTRAINT"]
                : reader.Peek(1).Is("(") ? ["CHECK"] : ["FOREIGN", "CONSTRAINT"];
            reader.Refuse(reader.Current.Text.ToUpperInvariant(), "Leave it out.", others);
            return constraints.Count > before;
        }
    }

    /// <summary>Its query only checks the table and the columns.</summary>
    private (QuerySyntax, WriteSyntax) CreateIndex()
    {
        reader.Accept("IF", "NOT", "EXISTS");
        reader.Name("a name for the index");
        reader.Expect("ON");
        WriteSyntax write = Target(WriteKind.CreateIndex);
        SelectItem[] keys = reader.Parenthesized(() => reader.List(() =>
        {
            Syntax key = expressions.Parse();
            _ = reader.Accept("ASC") || reader.Accept("DESC");
            return new SelectItem(key, null, "key");
        }));
        return (new SelectSyntax(write.Place, Distinct: false, keys, Named(new TableName(write.Target, IsPath: false), write.Place), null),
            write);
    }

    private WriteSyntax Drop()
    {
        WriteKind kind = reader.Accept("VIEW") ? WriteKind.DropView : reader.Accept("TABLE") ? WriteKind.DropTable
            : throw Unsupported("DROP", "Drop a TABLE or a VIEW.");
        bool isConditional = reader.Accept("IF", "EXISTS");
        WriteSyntax write = Target(kind) with { IsConditional = isConditional };
        reader.Refuse("Dropping several things at once", "Drop each in a statement of its own.", ",", "CASCADE");
        return write;
    }

    private (QuerySyntax, WriteSyntax?) Insert()
    {
        reader.Refuse("INSERT OR", "Run the query with `As` and `Upsert`.", "OR");
        reader.Expect("INTO");
        WriteSyntax write = Target(WriteKind.Insert);
        bool byName = reader.Accept("BY", "NAME");
        reader.Accept("BY", "POSITION");
        Token[] columns = !byName && reader.Current.Is("(") && !expressions.AtSubquery ? NameList() : [];
        reader.Refuse("DEFAULT VALUES", "Insert NULL.", "DEFAULT");
        return (new InsertSyntax(write.Place, new TableName(write.Target, IsPath: false), columns, byName, Query()), write);
    }

    private (QuerySyntax, WriteSyntax?) Change(WriteKind kind)
    {
        WriteSyntax write = Target(kind);
        var name = new TableName(write.Target, IsPath: false);
        string? alias = reader.Current.Is("SET") || reader.Current.Is("RETURNING") ? null : Alias();
        FromSyntax from = new AliasSyntax(write.Place, new NumberedSyntax(write.Place, name), alias ?? name.Text, []);
        (Token, Syntax)[] assignments = [];
        if (kind == WriteKind.Update)
        {
            reader.Expect("SET");
            assignments = reader.List(() =>
            {
                Token column = ColumnName();
                reader.Expect("=");
                return (column, expressions.Parse());
            });
        }

        if (reader.Accept(kind == WriteKind.Update ? "FROM" : "USING"))
        {
            from = new JoinSyntax(reader.Current.Place, JoinKind.Inner, from, From(), null, []);
        }

        return (new ChangeSyntax(write.Place, name, from, assignments, reader.Accept("WHERE") ? expressions.Parse() : null), write);
    }

    /// <summary>COPY FROM is an INSERT of a file's rows.</summary>
    private (QuerySyntax, WriteSyntax) Copy()
    {
        Place place = reader.Current.Place;
        QuerySyntax? query = reader.Current.Is("(") ? reader.Parenthesized(Query) : null;
        WriteSyntax? table = query is null ? Target(WriteKind.Insert) : null;
        Token[] columns = table is not null && reader.Current.Is("(") ? NameList() : [];
        bool reads = table is not null && reader.Accept("FROM");
        Token path = !reads && !reader.Accept("TO") ? throw reader.Expected("TO")
            : reader.Current.Kind == TokenKind.Text ? reader.Take() : throw reader.Expected("a path in single quotes");
        reader.Accept("WITH");
        if (reader.Current.Is("("))
        {
            reader.Parenthesized(() => reader.List(() => CopyOption(path.Text)));
        }
        if (table is null)
        {
            return (query!, new WriteSyntax(path.Place, WriteKind.Copy, path.Text));
        }

        var name = new TableName(table.Target, IsPath: false);
        SelectSyntax rows = SelectSyntax.All(place, reads ? Named(new TableName(path.Text, IsPath: true), path.Place) : Named(name, place));
        SelectItem[] picked = [.. columns.Select(column => new SelectItem(new NameSyntax(column.Place, [column.Text]), null, column.Text))];
        return reads
            ? (new InsertSyntax(place, name, columns, ByName: false, rows), table)
            : (picked is [] ? rows : rows with { Items = picked }, new WriteSyntax(path.Place, WriteKind.Copy, path.Text));
    }

    /// <summary>Takes the options that only say what the path's ending does.</summary>
    private Token CopyOption(string path)
    {
        Token option = reader.Label("an option");
        Token value = reader.Current.Is(",") || reader.Current.Is(")") ? option : reader.Take();
        bool EndsIn(string format) => Path.GetFileName(path).Split('.').Skip(1)
            .Any(ending => ending.StartsWith(format, StringComparison.OrdinalIgnoreCase));
        bool isImplied = option.Is("FORMAT") ? EndsIn(value.Text)
            : option.Is("HEADER") ? value == option || value.Is("TRUE") || value.Text == "1"
            : option.Is("DELIMITER") && EndsIn(value.Text switch { "," => "csv", "\t" or "\\t" => "tsv", _ => "." });
        return isImplied ? option : throw TokenReader.Unsupported(
            option.Place, $"This use of COPY's option {option.Text.ToUpperInvariant()}",
            "The path's ending says how the file is written, and the reading flags how it is read.");
    }

    private SqlMistakeException Unsupported(string verb, string advice) => reader.Current.Kind == TokenKind.Word
        ? TokenReader.Unsupported(reader.Current.Place, $"{verb} {reader.Current.Text.ToUpperInvariant()}", advice)
        : reader.Expected("TABLE or VIEW");
}
