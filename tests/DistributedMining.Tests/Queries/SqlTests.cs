using System.Text.Json;
using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

public class SqlTests
{
    private static readonly Lazy<Task<Oracle>> Tables = new(async () =>
    {
        var oracle = new Oracle();
        await oracle.AddAsync("t", RandomSql.Table(300, 1), new LoadOptions { ShardRows = 100 });
        await oracle.AddAsync("r", RandomSql.Table(40, 2), new LoadOptions());
        return oracle;
    });

    [Theory]
    [InlineData(
        "SELECT 1 / 0, 0 / 0, 1 // 0, -7 // 2, -7 % 2, -2 ^ 2, 2 ** 3 ** 2, 1 + 2 * 3 || 'x', NOT 1 = 2 AND NULL, -9223372036854775808")]
    [InlineData(
        "SELECT 2.5::INT, 2.5::DOUBLE::INT, ' 3 '::INT, '1e2'::INT, 'yes'::BOOL, 1.26::DOUBLE::DECIMAL(5, 1), 1_000, "
        + ".5e1, 'it''s' /* c */ -- d")]
    [InlineData(
        "SELECT 1e15::TEXT, 1234567890123456.5::DOUBLE::TEXT, 1.5e16::TEXT, 1e-5::TEXT, 1e300::TEXT, "
        + "'nan'::DOUBLE::TEXT, 100::DOUBLE::TEXT")]
    [InlineData(
        "SELECT 'nan'::DOUBLE > 'inf'::DOUBLE, 'nan'::DOUBLE = 'nan'::DOUBLE, -0e0 = 0, log(100), log(2, 8), "
        + "round(1234.567e0, -2), cbrt(27), pi()")]
    [InlineData(
        "SELECT '2020-1-5'::DATE, TIMESTAMP '2020-01-05T10:00:00.25', make_date(2024, 2, 29) + INTERVAL 1 YEAR, epoch_ms(1500), "
        + "yearweek(DATE '2021-01-01')")]
    [InlineData(
        "SELECT strptime('5/3/2024 7:05', '%d/%m/%Y %H:%M'), try_strptime('x', '%Y'), strftime(DATE "
        + "'2021-01-03', '%G-W%V %U %W %-d %B %%')")]
    [InlineData(
        "SELECT ts + 2 * INTERVAL '90' MINUTE, EXTRACT(EPOCH FROM ts - d), date_add(d, INTERVAL 3 WEEKS), time_bucket(INTERVAL 2 "
        + "MONTH, ts) FROM t ORDER BY id")]
    [InlineData(
        "SELECT position('b' IN s), substring(s FROM 2 FOR 3), trim(BOTH 'a' FROM s), repeat(s, 2), rpad(s, 4, '*'), ascii(s), "
        + "if(b, 1, 2) FROM t ORDER BY id")]
    [InlineData("SELECT CASE WHEN x > 0 THEN ln(x) END, x > 0 AND sqrt(abs(x)) > 2, COALESCE(k, id) FROM t ORDER BY id")]
    [InlineData("SELECT n + 1 AS a, a * 2 AS b2 FROM t WHERE a > 100 ORDER BY b2, 1")]
    [InlineData("SELECT k, SUM(n) AS n FROM t GROUP BY k HAVING SUM(n) > 0 ORDER BY n DESC")]
    [InlineData(
        "SELECT k + 1, (k + 1) * COUNT(*), corr(x, y), count_if(b), percentile_cont(0.25) WITHIN GROUP (ORDER BY x) FROM t "
        + "GROUP BY k + 1 ORDER BY ALL")]
    [InlineData("SELECT MEDIAN(d), quantile_disc(d, 0.7), quantile_cont(n, 0), quantile_cont(n, 1) FROM t")]
    [InlineData("SELECT COUNT(*), SUM(n), MEDIAN(x), COUNT(DISTINCT s), MIN(s) FROM t WHERE id < 0")]
    [InlineData("SELECT * EXCLUDE (u, ts) FROM t JOIN (SELECT id, x AS z FROM r) q USING (id) ORDER BY id")]
    [InlineData("SELECT * FROM (SELECT id + 20 AS id, k FROM r) a RIGHT JOIN (SELECT id, s FROM r) b USING (id) ORDER BY id")]
    [InlineData("SELECT a.id, b.id, c.id FROM r a, t b, r c WHERE a.k = c.k AND b.id = a.id + 1 AND c.x > b.x ORDER BY ALL")]
    [InlineData("SELECT k, COUNT(*) / total FROM t CROSS JOIN (SELECT COUNT(*) AS total FROM t) GROUP BY k, total ORDER BY k")]
    [InlineData(
        "WITH a(v) AS (SELECT k FROM t), b AS (SELECT v, COUNT(*) c FROM a GROUP BY v) SELECT x.v, y.c FROM b x JOIN b y "
        + "ON x.v < y.v ORDER BY 1, 2")]
    [InlineData("(SELECT k FROM t ORDER BY id LIMIT 3) UNION ALL SELECT NULL UNION ALL SELECT 2.5::DOUBLE ORDER BY 1 LIMIT 9")]
    [InlineData("SELECT id, s FROM t WHERE k > 0 LIMIT 120 OFFSET 50")]
    [InlineData("SELECT n ISNULL, n NOTNULL, FROM t GROUP BY n, ORDER BY n")]
    [InlineData("SELECT k, mode(k + 1), skewness(x), kurtosis(x), regr_r2(x, id) FROM t GROUP BY k ORDER BY k")]
    [InlineData("SELECT COUNT(*) FROM (FROM t USING SAMPLE 17)")]
    [InlineData("SELECT a.id, q.id FROM r a, LATERAL (SELECT id FROM t WHERE t.k = a.k ORDER BY id LIMIT 2) q ORDER BY ALL")]
    [InlineData("PIVOT t ON k USING COUNT(*) GROUP BY b ORDER BY b")]
    [InlineData("SELECT COUNT(*) FROM (SELECT DISTINCT k FROM t LIMIT 0)")]
    [InlineData("SELECT id FROM t WHERE k NOT IN (SELECT k FROM r WHERE id < 0) AND (SELECT s FROM r WHERE id < 0) IS NULL ORDER BY id")]
    public async Task Answers_match_duck_d_b(string sql)
    {
        string difference = await (await Tables.Value).FindDifferenceAsync(new QueryOptions { Sql = sql, Exact = true });

        Assert.True(difference is null, difference);
    }

    /// <summary>DuckDB 1.5 finds a row for the NULL, so the values are given here.</summary>
    [Fact]
    public async Task An_inequality_with_NULL_finds_no_row_in_nested_subqueries()
    {
        QueryResult result = await AskAsync(
            "SELECT EXISTS (SELECT 1 FROM range(3) a WHERE a.range <> v AND EXISTS (SELECT 1 FROM range(3) b WHERE b.range = a.range + 1)) "
            + "FROM (VALUES (5), (NULL)) x(v) ORDER BY v");

        Assert.Equal([true, false], result.Rows.Select(row => row[0]));
    }

    [Theory]
    [InlineData("SELECT AVG(tss) FROM t", "There is no column 'tss'. Did you mean 'ts'?", 12)]
    [InlineData("SELECT k FORM t", "'FORM' is not expected here. Did you mean 'FROM'?", 10)]
    [InlineData("SELCT k FROM t", "Did you mean 'SELECT'?", 1)]
    [InlineData("SELECT summ(k) FROM t", "There is no function 'summ'. Did you mean 'sum'?", 8)]
    [InlineData("SELECT s, COUNT(*) FROM t", "'s' must be in GROUP BY", 8)]
    [InlineData("SELECT k FROM t WHERE SUM(n) > 1", "An aggregate can't stand in WHERE", 30)]
    [InlineData("SELECT SUM(s) FROM t", "'sum' needs numbers, but got text", 8)]
    [InlineData("SELECT k FROM t, r", "More than one table has a column 'k'", 8)]
    [InlineData("SELECT 1 FROM t WHERE d > '2020-02-30'", "'2020-02-30' is not a valid date", 27)]
    [InlineData("SELECT 1 FROM t WHERE s > 1", "text and integer don't go together", 25)]
    [InlineData("SELECT date_trunc('moth', d) FROM t", "Did you mean 'month'?", 19)]
    [InlineData("SELECT 'open FROM t", "This text never ends", 8)]
    [InlineData("SELECT k FROM t ORDER BY 2", "There is no column 2 in the result", 26)]
    [InlineData("WITH RECURSIVE a AS (SELECT 1) FROM a", "RECURSIVE", 6)]
    [InlineData("SELECT first(k IGNORE NULLS) FROM t", "IGNORE NULLS goes with OVER", 8)]
    [InlineData("SELECT SUM(k) OVER (ROWS 1 PRECEDING EXCLUDE TIES) FROM t", "EXCLUDE in a window's frame is not supported", 38)]
    [InlineData("SELECT k & 1 FROM t", "A bit operator is not supported", 10)]
    [InlineData("SELECT k << 1 FROM t", "A bit operator is not supported", 11)]
    [InlineData("SELECT ?", "A parameter without a name is not supported", 8)]
    [InlineData("SELECT a: k FROM t", "An alias before its value is not supported", 9)]
    [InlineData("SELECT s.lower() FROM t", "A call after a dot is not supported", 15)]
    [InlineData("SELECT k IN [1] FROM t", "IN with a list is not supported", 13)]
    [InlineData("FROM t WHERE s GLOB 'a*'", "GLOB is not supported", 16)]
    [InlineData("SELECT list_filter([1], v -> v > 0)", "A lambda function is not supported", 8)]
    [InlineData("SELECT k = ANY ([1]) FROM t", "ANY of a list is not supported", 12)]
    [InlineData("SELECT rank() FROM t", "'rank' needs a window", 8)]
    [InlineData("SELECT (SELECT k FROM t)", "gives more than one row", 8)]
    [InlineData("SELECT 1 FROM nowhere", "nowhere", 15)]
    [InlineData("SELECT s::INT FROM t", "can't be converted to integer", 9)]
    [InlineData("SELECT id * 9223372036854775807 FROM t", "overflows a 64-bit integer", 11)]
    [InlineData("SELECT d + 4000000 FROM t", "between the years 1 and 9999", 10)]
    public async Task A_mistake_names_its_cause_and_place(string sql, string cause, int column)
    {
        MiningException error = await Assert.ThrowsAsync<MiningException>(() => AskAsync(sql));

        Assert.Contains(cause, error.Message);
        Assert.Matches($@"line 1, column {column}\b", error.Message);
    }

    [Theory]
    [InlineData("WITH a0 AS (SELECT k AS v FROM t)", ", aN AS (SELECT v + v AS v FROM aM)", " SELECT * FROM a40")]
    [InlineData("WITH a0 AS (SELECT k AS v FROM t)", ", aN AS (SELECT * FROM aM UNION ALL SELECT * FROM aM)", " SELECT * FROM a40")]
    [InlineData("SELECT k AS a0", ", aM + aM AS aN", " FROM t")]
    public async Task A_short_text_for_a_huge_plan_is_refused(string start, string step, string end)
    {
        string sql = start + string.Concat(
            Enumerable.Range(1, 40).Select(n => step.Replace("aN", $"a{n}").Replace("aM", $"a{n - 1}"))) + end;

        Assert.Equal(ErrorCodes.Limit, (await Assert.ThrowsAsync<MiningException>(() => AskAsync(sql))).Code);
    }

    [Fact]
    public async Task Large_values_lose_no_digits_and_never_wrap()
    {
        Assert.Equal(20.0 / 3, (await AskAsync("SELECT VARIANCE(1e9 + 1 + 2 * id) FROM t WHERE id < 4")).Rows[0][0]);
        Assert.Equal(
            [0L, 9e18],
            (await AskAsync("SELECT SUM(if(id < 150, 9000000000000000000, -9000000000000000000)), AVG(9000000000000000000) FROM t"))
                .Rows[0]);
        Assert.Contains("overflows",
            (await Assert.ThrowsAsync<MiningException>(() => AskAsync("SELECT SUM(9000000000000000000 + id) FROM t"))).Message);
    }

    [Fact]
    public async Task Groups_come_in_key_order_with_nulls_last() => Assert.Equal(
        [-2L, -1L, 0L, 1L, 2L, 3L, 4L, 5L, null],
        (await AskAsync("SELECT * FROM (SELECT k, COUNT(*) FROM t GROUP BY k)")).Rows.Select(row => row[0]));

    [Fact]
    public async Task A_json_field_has_the_type_of_its_values()
    {
        using var files = new Scratch();
        string file = files.Write("t.jsonl", """
            {"meta": {"url": "a.org", "n": 9, "by": {"ok": true}}}
            {"meta": {"url": "b.org", "n": 10, "by": {"ok": false}}}
            {"meta": {"url": "a.org", "n": 100}}
            {"meta": null}
            """);

        Outcome outcome = await Dmine.JsonAsync(
            "query", $"SELECT t.meta.url, MAX(meta.n), bool_and(meta.by.ok), MIN(meta.gone) FROM '{file}' GROUP BY meta.url");

        Assert.Equal("""[["a.org",100,true,null],["b.org",10,false,null],[null,null,null,null]]""",
            outcome.Result.GetProperty("rows").GetRawText());
        Assert.Equal("meta.url", outcome.Result.GetProperty("columns")[0].GetProperty("name").GetString());
        Assert.Contains("'meta.gone'", Assert.Single(outcome.Warnings));
    }

    [Fact]
    public async Task Many_groups_large_joins_and_quantiles_run_in_little_memory()
    {
        const int Rows = 200_000;
        using var store = new Scratch();
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(new EngineOptions
        {
            Store = store.Folder,
            Threads = 2,
            MemoryBytes = 16 << 20,
        });
        var schema = new Schema([new("v", ColumnType.Integer)]);
        var values = new IntegerColumn([.. Enumerable.Range(0, Rows).Select(row => row * 7919L % Rows)]);
        var tables = new Dictionary<string, Dataset>
        {
            ["t"] = await client.LoadAsync(schema, [new Batch(schema, [values], Rows)],
            new() { ShardRows = 25_000 })
        };

        List<object[]> groups = await RunAsync("SELECT v // 2, SUM(v), MEDIAN(v) FROM t GROUP BY 1");

        Assert.Equal(Enumerable.Range(0, Rows / 2).Select(key => (key + 0L, (4L * key) + 1, (2 * key) + 0.5)),
            groups.Select(row => ((long)row[0], (long)row[1], (double)row[2])));
        Assert.Equal([99_999.5, 59_999L, Rows + 0L],
            (await RunAsync("SELECT MEDIAN(v), quantile_disc(v, 0.3), COUNT(DISTINCT v) FROM t"))[0]);
        Assert.Equal([Rows - 1L, Rows - 1L], (await RunAsync("SELECT COUNT(*), SUM(a.v - b.v) FROM t a JOIN t b ON a.v = b.v + 1"))[0]);
        Assert.Equal([(2L * Rows) - 1, Rows + 0L],
            (await RunAsync("SELECT COUNT(*), COUNT(b.v) FROM t a LEFT JOIN t b ON a.v = b.v // 1000000"))[0]);

        async Task<List<object[]>> RunAsync(string sql) =>
            await Oracle.RowsOfAsync(await client.QueryAsync(new QueryOptions
            {
                Sql = sql,
                Exact = true,
                Tables = tables,
                HeldBytes = 1 << 19,
            }));
    }

    [DataTheory, InlineData("hflights.csv.gz"), InlineData("diamonds.csv"), InlineData("birdstrikes.csv")]
    public async Task Reference_queries_give_the_expected_answers(string file)
    {
        string name = Dmine.NewName();
        await Dmine.RunAsync("load", ReferenceData.PathOf($"tables/{file}"), "--as", name, "--shard-rows", 30_000);
        foreach (JsonElement query in ReferenceData.Expected($"tables/{file}").GetProperty("queries").EnumerateArray())
        {
            JsonElement result =
                (await Dmine.JsonAsync("query", query.GetProperty("sql").GetString().Replace("FROM t", $"FROM {name}"), "--exact")).Result;

            Assert.Equal(query.GetProperty("columns").EnumerateArray().Select(Plain),
                result.GetProperty("columns").EnumerateArray().Select(column => Plain(column.GetProperty("name"))));
            Assert.Equal<object>(Cells(query.GetProperty("result")), Cells(result.GetProperty("rows")), Oracle.AreClose);
        }

        static object Plain(JsonElement cell) => cell.ValueKind == JsonValueKind.Number ? cell.GetDouble() : cell.GetString();
        static IEnumerable<object> Cells(JsonElement rows) => rows.EnumerateArray().SelectMany(row => row.EnumerateArray()).Select(Plain);
    }

    private static async Task<QueryResult> AskAsync(string sql) =>
        await (await Dmine.ClientAsync()).QueryAsync(new QueryOptions { Sql = sql, Tables = (await Tables.Value).Tables });
}
