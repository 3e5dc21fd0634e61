using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using DistributedMining.Core;
using DistributedMining.Sql.Binding;

namespace DistributedMining.Sql.Parsing;

internal sealed partial class QueryParser
{
    private static readonly string[] FileReaders =
        ["read_parquet", "parquet_scan", "read_csv", "read_csv_auto", "read_json", "read_json_auto", "read_ndjson", "read_ndjson_auto"];

    private bool AtNearest => reader.Current.Is("NEAREST")
        ? reader.Peek(1).Is("BY") || (reader.Peek(1).Kind == TokenKind.Number && reader.Peek(2).Is("BY"))
        : (reader.Current.Is("APPROX") || reader.Current.Is("EXACT")) && reader.Peek(1).Is("NEAREST");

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
            reader.Refuse(
                $"An {reader.Current.Text.ToUpperInvariant()} join", "Use a correlated subquery with ORDER BY and LIMIT 1.", "ASOF");
            reader.Refuse("A POSITIONAL join", "Join on row_number().", "POSITIONAL");
            Place place = reader.Current.Place;
            bool natural = reader.Accept("NATURAL"), cross = !natural && reader.Accept("CROSS");
            JoinKind? kind = Enum.GetValues<JoinKind>().Cast<JoinKind?>()
                .FirstOrDefault(each => !cross && each != JoinKind.Mark && reader.Accept($"{each}"));
            if (kind is null && !natural && !cross && !reader.Current.Is("JOIN"))
            {
                return left;
            }

            _ = kind is JoinKind.Left or JoinKind.Right or JoinKind.Full && reader.Accept("OUTER");
            reader.Expect("JOIN");
            var join = new JoinSyntax(place, kind ?? JoinKind.Inner, left, Table(), null, natural ? null : []);
            left = AtNearest ? join with { Nearest = Nearest(join, isPlain: !cross && !natural) }
                : cross || natural ? join
                : reader.Accept("ON") ? join with { On = expressions.Parse() }
                : reader.Accept("USING") ? join with { Using = NameList() }
                : throw reader.Expected("ON or USING", "USING");
        }
    }

    private NearestSyntax Nearest(JoinSyntax join, bool isPlain)
    {
        const int MaxCount = 100_000;
        if (!isPlain || join.Kind is not (JoinKind.Inner or JoinKind.Left))
        {
            throw new SqlMistakeException(join.Place, "NEAREST goes with JOIN or LEFT JOIN.");
        }

        bool isApproximate = reader.Accept("APPROX");
        if (!isApproximate)
        {
            reader.Accept("EXACT");
        }

        reader.Expect("NEAREST");
        (Token given, int count) = (reader.Current, 1);
        if (!given.Is("BY") && (!int.TryParse(reader.Take().Text, CultureInfo.InvariantCulture, out count) || count is < 1 or > MaxCount))
        {
            throw new SqlMistakeException(given.Place, $"NEAREST takes a whole number from 1 to {MaxCount}.");
        }

        reader.Expect("BY");
        bool isSimilarity = reader.Accept("SIMILARITY");
        return isSimilarity || reader.Accept("DISTANCE")
            ? new NearestSyntax(isApproximate, count, isSimilarity, expressions.Parse())
            : throw reader.Expected("DISTANCE or SIMILARITY", "DISTANCE", "SIMILARITY");
    }

    private FromSyntax Table() => reader.Nested(() =>
    {
        FromSyntax table = Sampled(Aliased(Source()), "TABLESAMPLE");
        for (Place place = reader.Current.Place; ; place = reader.Current.Place)
        {
            if (!reader.Accept("PIVOT") && !reader.Accept("UNPIVOT"))
            {
                return table;
            }

            table = Aliased(reader.Peek(-1).Is("PIVOT") ? StandardPivot(place, table) : StandardUnpivot(place, table));
        }
    });

    private FromSyntax Aliased(FromSyntax table)
    {
        string[] keywords = ["SEMI", "ANTI", "ASOF", "POSITIONAL", "TABLESAMPLE"];
        string? alias = keywords.Any(reader.Current.Is) || AtNearest ? null : Alias();
        return alias is null && !(table is DerivedSyntax && reader.Current.Is("("))
            ? table
            : new AliasSyntax(table.Place, table, alias, ColumnNames());
    }

    private FromSyntax Source()
    {
        bool isLateral = reader.Current.Is("LATERAL") && (reader.Peek(1).Is("(") || reader.Peek(2).Is("(")) && reader.Accept("LATERAL");
        Token first = reader.Current;
        if (first.Is("("))
        {
            return expressions.AtSubquery || reader.Peek(1).Is("(")
                ? new DerivedSyntax(first.Place, reader.Parenthesized(Query), isLateral)
                : reader.Parenthesized(Joins);
        }

        if (first.Kind == TokenKind.Word && reader.Peek(1).Is("("))
        {
            return FileReaders.Any(first.Is) ? Files(reader.Take().Place) : new TableCallSyntax(
                expressions.Parse() as CallSyntax ?? throw new SqlMistakeException(first.Place, "A table is needed here."));
        }

        if (reader.Accept("information_schema", "."))
        {
            return new InformationSyntax(first.Place, reader.Label("tables or columns").Text.ToLowerInvariant());
        }

        bool isPath = first.Kind == TokenKind.Text;
        var name = new TableName(isPath ? reader.Take().Text : DatasetName("a dataset, or a path in single quotes").Text, isPath);
        if (reader.Current.Is(".") || reader.Current.Is("-") || reader.Current.Is("/") || reader.Current.Is("("))
        {
            throw new SqlMistakeException(
                first.Place, "Write a path in single quotes, as in FROM 'data/sales.csv', and an unusual name in double quotes.");
        }

        return !isPath && withNames.FindLast(with => Names.Fold(with.Alias!) == Names.Fold(name.Text)) is { } found
            ? found with { Place = first.Place }
            : Named(name, first.Place);
    }

    /// <summary>A name, perhaps after that of the one schema.</summary>
    private Token DatasetName(string what)
    {
        reader.Accept(InformationSchema.SchemaName, ".");
        return reader.Name(what);
    }

    private DescribeSyntax Described(Place place)
    {
        bool hasStatistics = reader.Peek(-1).Is("SUMMARIZE");
        reader.Accept("TABLE");
        return new DescribeSyntax(place, reader.StartsQuery(0) ? new DerivedSyntax(place, Query()) : Source(), hasStatistics);
    }

    private SelectSyntax Show(Place place)
    {
        reader.Refuse("SHOW ALL TABLES", "Use SHOW TABLES, or information_schema.columns.", "ALL");
        if (!reader.Accept("TABLES"))
        {
            return SelectSyntax.All(place, Described(place));
        }

        var name = new SelectItem(new NameSyntax(place, ["table_name"]), "name", "name");
        return new SelectSyntax(place, Distinct: false, [name], new InformationSyntax(place, "tables"), null);
    }

    private TableSyntax Named(TableName name, Place place)
    {
        tableUses++;
        if (!tables.Exists(table => table.Name == name))
        {
            tables.Add((name, place));
        }

        return new TableSyntax(place, name);
    }

    /// <summary>The argument of a function such as <c>read_csv</c>: a path, or a list of them.</summary>
    private FromSyntax Files(Place place) => reader.Parenthesized<FromSyntax>(() =>
    {
        Syntax argument = expressions.Parse();
        reader.Refuse("An option of a read function", "Give the reading flags instead, such as `Delimiter`.", ",");
        TableSyntax[] files = [.. (argument is CallSyntax { Name: "list_value", Arguments: [_, ..] paths } ? paths : [argument]).Select(
            path => path is LiteralSyntax { Value: string text }
                ? Named(new TableName(text, IsPath: true), path.Place)
                : throw new SqlMistakeException(path.Place, "A path in single quotes is needed here."))];
        return files is [var only] ? only : new DerivedSyntax(
            place, new SetSyntax(place, [.. files.Select(file => SelectSyntax.All(place, file))], Distinct: false, ByName: true));
    });

    /// <summary>
    /// Takes forms such as <c>10%</c>, <c>100 ROWS</c>, <c>reservoir(100) REPEATABLE (7)</c> and <c>10% (bernoulli, 7)</c>.
    /// </summary>
    [return: NotNullIfNotNull(nameof(table))]
    private FromSyntax? Sampled(FromSyntax? table, params string[] words)
    {
        Place place = reader.Current.Place;
        if (table is null || !reader.Accept(words))
        {
            return table;
        }

        // Every method draws single rows.
        bool isWrapped = reader.Current.Kind == TokenKind.Word ? reader.Take() != default && reader.Accept("(") : reader.Accept("(");
        double size = Number();
        bool isPercent = reader.Accept("%") || reader.Accept("PERCENT");
        reader.Accept("ROWS");
        double? seed = null;
        if (!isWrapped && reader.Accept("("))
        {
            reader.Label("a method, such as bernoulli");
            (seed, isWrapped) = (reader.Accept(",") ? Number() : null, true);
        }

        if (isWrapped)
        {
            reader.Expect(")");
        }

        seed = reader.Accept("REPEATABLE") ? reader.Parenthesized(Number) : seed;
        return (isPercent ? size <= 100 : double.IsInteger(size))
            ? new SampleSyntax(place, table, size, isPercent, (long?)seed)
            : throw new SqlMistakeException(place, "A sample is a whole number of rows, or up to 100%.");

        double Number() => reader.Current.Kind == TokenKind.Number
            ? double.Parse(reader.Take().Text, CultureInfo.InvariantCulture)
            : throw reader.Expected("a number");
    }

    private PivotSyntax Pivot(Place place)
    {
        FromSyntax table = Aliased(Source());
        reader.Expect("ON");
        return new PivotSyntax(place, table, reader.List(PivotKey), reader.Accept("USING") ? reader.List(Item) : [], PivotGroups());
    }

    private PivotSyntax StandardPivot(Place place, FromSyntax table) => reader.Parenthesized(() =>
    {
        SelectItem[] aggregates = reader.List(Item);
        reader.Expect("FOR");
        List<PivotKey> keys = [PivotKey()];
        while (reader.AtName)
        {
            keys.Add(PivotKey());
        }

        return new PivotSyntax(place, table, [.. keys], aggregates, PivotGroups());
    });

    private Syntax[]? PivotGroups() => reader.AcceptBy("GROUP") ? Expressions() : null;

    private PivotKey PivotKey() =>
        new(expressions.ParseOperand(), reader.Accept("IN") ? reader.Parenthesized(() => reader.List(Item)) : null);

    private UnpivotSyntax Unpivot(Place place)
    {
        FromSyntax table = Aliased(Source());
        reader.Expect("ON");
        SelectItem[] columns = reader.List(Item);
        bool isNamed = reader.Accept("INTO", "NAME");
        string name = isNamed ? ColumnName().Text : "name";
        string value = !isNamed ? "value" : reader.Accept("VALUE") ? ColumnName().Text : throw reader.Expected("VALUE");
        return new UnpivotSyntax(place, table, columns, name, value, KeepsNulls: false);
    }

    private UnpivotSyntax StandardUnpivot(Place place, FromSyntax table)
    {
        bool keepsNulls = !reader.Accept("EXCLUDE", "NULLS") && reader.Accept("INCLUDE", "NULLS");
        return reader.Parenthesized(() =>
        {
            string value = ColumnName().Text;
            reader.Expect("FOR");
            string name = ColumnName().Text;
            reader.Expect("IN");
            return new UnpivotSyntax(place, table, reader.Parenthesized(() => reader.List(Item)), name, value, keepsNulls);
        });
    }
}
