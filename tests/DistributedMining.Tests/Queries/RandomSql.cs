using DistributedMining.Core.Tables;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Writes random queries whose rows have one right order. Doubles are quarters, so that sums don't depend on their order.
/// </summary>
internal sealed partial class RandomSql(int seed)
{
    private static readonly string[] Words =
        ["", "a", "ab", "Abc", "b_c", "b%", " pad ", "é日本", "abcdefgh1", "abcdefgh2", "12", "-3.5", "x,y,z"];
    private static readonly string[] Units = ["year", "quarter", "month", "week", "day", "hour", "minute"];

    // In a template, a capital after @ stands for an expression of a type, and a small letter for a constant.
    private static readonly Dictionary<char, string[]> Forms = new()
    {
        ['I'] =
        [
            "(@I + @I)", "(@I - @I)", "(@I * @i)", "(@I // @I)", "(@I % @I)", "(- @I)", "abs(@I)", "length(@T)", "strpos(@T, @T)",
            "CAST(@F AS BIGINT)",
            "CAST(@B AS BIGINT)", "TRY_CAST(@T AS BIGINT)", "EXTRACT(@p FROM @S)", "year(@D)", "week(@D)", "isodow(@D)", "hour(@S)",
            "(@D - @D)",
            "date_diff('@u', @S, @S)", "round(@I, -1)", "CAST(sign(@F) AS BIGINT)", "date_part('@p', @D)",
        ],
        ['F'] =
        [
            "(@F + @F)", "(@F - @I)", "(@F * @f)", "(@I / 4)", "abs(@F)", "floor(@F)", "ceil(@F)", "round(@F)", "trunc(@F)",
            "CAST(@I AS DOUBLE)",
            "TRY_CAST(@T AS DOUBLE)", "round(sqrt(abs(@F)))", "floor(ln(abs(@F) + 1.5))", "pow(@I % 9, 2)", "(@F % 2)",
        ],
        ['T'] =
        [
            "upper(@T)", "lower(@T)", "(@T || @T)", "concat(@T, @I)", "concat_ws('-', @T, @T)", "substring(@T, @i, @i)", "substr(@T, @i)",
            "left(@T, @i)",
            "right(@T, @i)", "trim(@T)", "ltrim(@T, 'ab')", "replace(@T, @t, @T)", "reverse(@T)", "lpad(@T, @i, 'xy')",
            "split_part(@T, ',', @i)",
            "CAST(@I AS VARCHAR)", "CAST(@D AS VARCHAR)", "CAST(@S AS VARCHAR)", "CAST(@F + 0.25::DOUBLE AS VARCHAR)",
            "CAST(@B AS VARCHAR)",
            "strftime(@S, '%Y/%m/%d %H:%M %a %j')", "monthname(@D)", "regexp_replace(@T, '([a-c])', '<\\1>', 'g')",
            "regexp_extract(@T, '[0-9]+')",
        ],
        ['D'] = ["(@D + @i)", "(@D - @i)", "CAST(@S AS DATE)", "last_day(@D)", "time_bucket(INTERVAL 7 DAY, @D)"],
        ['S'] =
        [
            "date_trunc('@u', @S)", "date_trunc('@u', @D)", "(@S + INTERVAL (@i) @u)", "(@D - INTERVAL '1 month 36 hours')",
            "CAST(@D AS TIMESTAMP)",
            "time_bucket(INTERVAL 90 MINUTE, @S)",
        ],
        ['B'] =
        [
            "(@I @c @I)", "(@I @c @i)", "(@F @c @f)", "(@I @c @F)", "(@T @c @T)", "(@T @c @t)", "(@D @c @d)", "(@D @c @S)", "(@S @c @s)",
            "(@B AND @B)",
            "(@B OR @B OR @B)", "(NOT @B)", "(@I IS NULL)", "(@T IS NOT NULL)", "(@I IN (@i, @i, @i))", "(@I NOT IN (@i, NULL))",
            "(@T IN (@t, @t))",
            "(@I IN (@I, @I))", "(@F BETWEEN @f AND @F)", "(@D NOT BETWEEN @d AND @d)", "(@T LIKE @l)", "(@T NOT ILIKE @l)",
            "(@T LIKE 'b!_%' ESCAPE '!')", "(@I IS DISTINCT FROM @I)", "(@B IS NOT TRUE)", "contains(@T, @T)", "starts_with(@T, @t)",
            "(@i @c @I)",
        ],
    };

    private static readonly string[] AnyType =
        ["CASE WHEN @B THEN @X WHEN @B THEN @X END", "CASE @I WHEN @i THEN @X ELSE @X END", "COALESCE(@X, @X)", "NULLIF(@X, @X)",
            "greatest(@X, @X)"];

    private static readonly string[] Aggregates =
    [
        "COUNT(*)", "COUNT(@T)", "SUM(@I)", "SUM(@F)", "AVG(@I)", "AVG(@F)", "MIN(@T)", "MAX(@T)", "MIN(@D)", "MAX(@F)", "MIN(@I)",
        "COUNT(DISTINCT @T)",
        "COUNT(DISTINCT @I)", "SUM(DISTINCT @I)", "var_samp(@F)", "stddev_pop(@I % 1000)", "covar_pop(@F % 64, @I % 64)", "MEDIAN(@F)",
        "MEDIAN(@I)",
        "quantile_cont(@F, 0.9)", "quantile_disc(@I, 0.3)", "bool_or(@B)", "MEDIAN(DISTINCT @F)", "SUM(n)", "AVG(x)", "COUNT(k)", "MAX(x)",
    ];

    private static readonly Dictionary<char, string[]> Columns = new()
    {
        ['I'] = ["k", "n", "id"],
        ['F'] = ["x", "y"],
        ['T'] = ["s", "u"],
        ['D'] = ["d"],
        ['S'] = ["ts"],
        ['B'] = ["b"],
    };

    private readonly Random random = new(seed);
    private string[] tables = ["t"];

    /// <summary>Columns with few values and with many, with NULLs and without.</summary>
    public static Batch Table(int rows, int seed)
    {
        var random = new Random(seed);
        Field[] fields =
        [
            new("id", ColumnType.Integer), new("k", ColumnType.Integer), new("n", ColumnType.Integer), new("x", ColumnType.Double),
            new("y", ColumnType.Double),
            new("s", ColumnType.Text), new("u", ColumnType.Text), new("d", ColumnType.Date), new("ts", ColumnType.Timestamp),
            new("b", ColumnType.Boolean),
        ];
        return Batch.FromRows(new Schema(fields), Enumerable.Range(0, rows).Select(row => new object[]
        {
            row, Maybe(random.Next(-2, 6)), Maybe(random.Next(-300, 40_000) >> random.Next(12)), Maybe(random.Next(-400, 400) / 4.0),
            random.Next(9) / 4.0,
            Maybe(Words[random.Next(Words.Length)]), Maybe(Words[random.Next(Words.Length)] + random.Next(rows)),
            Maybe(new DateOnly(2019, 12, 20).AddDays(random.Next(80))),
            Maybe(new DateTime(1969, 6, 1).AddSeconds(random.Next(1_800_000_000))),
            Maybe(random.Next(2) == 0),
        }));

        object Maybe(object value) => random.Next(8) == 0 ? null : value;
    }

    /// <summary>A query over <c>t</c>, and perhaps the smaller <c>r</c>.</summary>
    public string Query()
    {
        (string with, string from) = Source();
        string where = random.Next(3) == 0 ? "" : $" WHERE {string.Join(" AND ", Several(1, 2, () => Expression('B', random.Next(1, 3))))}";
        string slice = random.Next(3) == 0 ? $" LIMIT {random.Next(30)} OFFSET {random.Next(4)}" : "";
        string[] values = Several(1, 3, () => Expression(Pick("IIFTTDSB".ToCharArray()), random.Next(4)));
        if (random.Next(5) < 2)
        {
            string distinct = random.Next(3) == 0 ? "DISTINCT " : "";
            return $"{with}SELECT {distinct}{string.Join(", ", values)} FROM {from}{where} ORDER BY {Order(values.Length)}{slice}";
        }

        string[] keys = values[..random.Next(Math.Min(3, values.Length + 1))];
        string[] groupBy = [.. keys.Select((_, i) => random.Next(2) == 0 ? $"{i + 1}" : $"key{i}")];
        string select = string.Join(", ", keys.Select((key, i) => $"{key} AS key{i}").Concat(Several(1, 3, Aggregate)));
        string having = random.Next(4) == 0 ? $" HAVING COUNT(*) {Constant('c')} {random.Next(40)}" : "";
        string order = keys.Length == 0 ? "" : $" ORDER BY {(random.Next(3) == 0 ? "COUNT(*) DESC, " : "")}{Order(keys.Length)}";
        return $"{with}SELECT {select} FROM "
            + $"{from}{where}{(keys.Length == 0 ? "" : " GROUP BY ")}{string.Join(", ", groupBy)}{having}{order}{slice}";
    }

    private (string With, string From) Source()
    {
        tables = ["t"];
        string inner = $"SELECT * FROM t WHERE {Expression('B', 1)}";
        switch (random.Next(12))
        {
            case 0:
                return ($"WITH w AS ({inner} ORDER BY x DESC, id LIMIT {random.Next(500)}) ", "w AS t");
            case 1:
                return ("", $"({inner} UNION {Pick(["", "ALL"])} SELECT * FROM r) AS t");
            case 2:
                return ("",
                    "(SELECT k, s, d, SUM(n) // 9 AS n, COUNT(*) AS id, MAX(x) AS x, SUM(y) AS y, MIN(u) AS u, "
                    + "MAX(ts) AS ts, bool_and(b) AS b "
                    + "FROM t GROUP BY ALL) AS t");
            case 3:
                return ("",
                    $"({inner} AND n {Pick(["IN", "NOT IN"])} (SELECT n FROM r WHERE k > 2 AND n < 99) AND y < "
                    + "(SELECT MAX(y) FROM r)) AS t");
            case 4 or 5 or 6:
                tables = ["t", "r"];
                string on = Pick(["t.n = r.id", "t.id = r.n", "t.s = r.s AND r.k = t.k AND t.d = r.d", "t.x = r.k", "t.u = r.u",
                    "t.id % 90 = r.id + 1"]);
                return ("",
                    $"t {Pick(["", "LEFT", "LEFT", "RIGHT"])} JOIN r ON {on}{(random.Next(2) == 0 ? "" : $" AND {Expression('B', 1)}")}");
            default:
                return ("", "t");
        }
    }

    private string Order(int columns) =>
        string.Join(", ", Enumerable.Range(1, columns).Select(column => $"{column}{Pick(["", " DESC"])}{Pick(["", "", " NULLS FIRST"])}"));

    private string Aggregate()
    {
        string call = Pick(Aggregates);
        call = call.Contains('@') ? Fill(call, ' ', random.Next(3)) : call.Replace("(", call.Contains('*') ? "(" : "(t.");
        return random.Next(5) == 0 ? $"{call} FILTER (WHERE {Expression('B', 1)})" : call;
    }

    private string Expression(char type, int depth) => depth == 0 ? $"{Pick(tables)}.{Pick(Columns[type])}"
        : Fill(random.Next(6) == 0 ? Pick(AnyType) : Pick(Forms[type]), type, depth - 1);

    private string Fill(string template, char own, int depth) => string.Concat(template.Split('@').Select((part, i) => i == 0 ? part
        : (char.IsLower(part[0]) ? Constant(part[0]) : Expression(part[0] == 'X' ? own : part[0], random.Next(depth + 1))) + part[1..]));

    private string Constant(char kind) => kind switch
    {
        'i' => $"{random.Next(-3, 7)}",
        'f' => FormattableString.Invariant($"({random.Next(-8, 12) / 4.0})::DOUBLE"),
        't' => $"'{Pick(Words)}'",
        'l' => $"'{Pick(["a%", "%b%", "_", "%c", "a_c%", "%", "_日_%", "%1%2"])}'",
        'd' => $"DATE '2020-0{random.Next(1, 4)}-1{random.Next(10)}'",
        's' => $"TIMESTAMP '{random.Next(1970, 2025)}-03-01 12:30:00'",
        'c' => Pick(["=", "<>", "<", "<=", ">", ">="]),
        'u' => Pick(Units),
        _ => Pick([.. Units, "dow", "doy", "isoyear", "second", "decade"]),
    };

    private string[] Several(int fewest, int most, Func<string> make) =>
        [.. Enumerable.Range(0, random.Next(fewest, most + 1)).Select(_ => make())];

    private T Pick<T>(T[] choices) => choices[random.Next(choices.Length)];
}
