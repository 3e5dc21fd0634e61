using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>Statements other than SELECT, each test on a store of its own.</summary>
public sealed class StatementTests : IAsyncLifetime, IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Oracle duck = new();
    private MiningClient client;

    public async Task InitializeAsync() => client = await MiningClient.StartEmbeddedAsync(scratch["store"]);

    public async Task DisposeAsync() => await client.DisposeAsync();

    public void Dispose()
    {
        duck.Dispose();
        scratch.Dispose();
    }

    [Theory, InlineData(1), InlineData(2), InlineData(3)]
    public async Task Any_series_of_statements_leaves_the_rows_that_DuckDB_has(int seed)
    {
        var random = new Random(seed);
        await BothAsync("CREATE TABLE t (id BIGINT, n BIGINT, price DECIMAL(9, 2), word VARCHAR, day DATE)");
        await BothAsync("CREATE VIEW totals (k, total) AS SELECT n % 5, SUM(price) FROM t GROUP BY 1 -- the end");
        for (int step = 0; step < 40; step++)
        {
            (int a, int b, int id) = (random.Next(2, 9), random.Next(50), 1000 * step);
            string[] statements =
            [
                $"INSERT INTO t SELECT {id} + i, i * {a} % 53, i / 8, 'w' || i % {a}, DATE '2024-01-01' + {b} FROM range({2 * b}) r(i)",
                $"INSERT INTO t (word, id, day) VALUES ({a}, {id}, '2020-02-29'), ('x', {id + 1}, NULL)",
                $"INSERT INTO t BY NAME SELECT {b}.125 AS PRICE, {id} AS id, NULL AS day",
                $"WITH best AS (FROM t ORDER BY n DESC, id LIMIT {a}) INSERT INTO t SELECT {id} + row_number() OVER (ORDER BY id), "
                    + "n, price, word, day FROM best",
                $"DELETE FROM t WHERE n % {a} = 1",
                $"DELETE FROM t AS x USING t y WHERE x.n = y.n AND x.id > y.id AND x.id % {a} = 0",
                $"DELETE FROM t WHERE NOT EXISTS (SELECT 1 FROM t u WHERE u.id = t.id + 1) AND n < {b}",
                $"UPDATE t SET n = price, price = n, word = word || '{a}' WHERE id % {a} = 0",
                $"UPDATE t SET price = (SELECT MAX(price) FROM t u WHERE u.word = t.word), day = NULL WHERE n > {b}",
                $"UPDATE t SET price = total % 100 FROM totals WHERE k = n AND id % {a} > 0",
                $"UPDATE t SET day = day + {a}",
            ];
            string sql = statements[step < 2 ? 0 : random.Next(statements.Length)];

            Assert.Equal((sql, duck.Change(sql)), (sql, (await RunAsync(sql)).RowCount));
            await AssertSameAsync("FROM t ORDER BY id");
        }

        await AssertSameAsync("FROM totals ORDER BY k");
    }

    [Fact]
    public async Task The_catalog_is_described_as_DuckDB_does()
    {
        await BothAsync("CREATE TABLE b (n BIGINT, x DOUBLE, d DECIMAL(7, 1), s VARCHAR, at_ TIMESTAMPTZ, f FLOAT, ok BOOLEAN, raw BLOB)");
        await BothAsync("CREATE TABLE c (u, v) AS SELECT i, CASE WHEN i % 3 > 0 THEN 'v' || i % 4 END FROM range(1, 10) r(i)");
        await BothAsync("CREATE VIEW a AS SELECT n AS m, s FROM main.b");

        await AssertSameAsync("SHOW TABLES");
        await AssertSameAsync("DESCRIBE b");
        await AssertSameAsync("SELECT column_type FROM (DESCRIBE SELECT s, m / 2 FROM a)");
        await AssertSameAsync("SELECT table_schema, table_name, table_type FROM information_schema.tables ORDER BY 2");
        await AssertSameAsync("SELECT table_name, column_name, ordinal_position, data_type FROM information_schema.columns ORDER BY 1, 3");
        await AssertSameAsync("SELECT * EXCLUDE (approx_unique, std, q25, q75) REPLACE (q50::DOUBLE AS q50) FROM (SUMMARIZE c)");
        Assert.Equal(
            [["u", 9L, 3.0], ["v", 4L, null]], (await RunAsync("SELECT column_name, approx_unique, q25::DOUBLE FROM (SUMMARIZE c)")).Rows);
        Assert.Equal(8, (await RunAsync("SUMMARIZE b")).RowCount);
    }

    [Theory]
    [InlineData("CREATE TABLE t AS SELECT 2", "Use CREATE OR REPLACE")]
    [InlineData("CREATE OR REPLACE TABLE v AS SELECT 2", "already a view")]
    [InlineData("CREATE OR REPLACE VIEW v AS FROM w", "In the view 'w': It refers to itself")]
    [InlineData("CREATE VIEW x AS SELECT nothing FROM t", "no column 'nothing'")]
    [InlineData("CREATE TABLE x (a INT DEFAULT 3)", "DEFAULT is not supported")]
    [InlineData("CREATE TABLE x (a INT, A TEXT)", "two columns 'A'")]
    [InlineData("CREATE TEMP TABLE x AS FROM t", "temporary table")]
    [InlineData("CREATE MACRO f(x) AS x", "CREATE MACRO is not supported")]
    [InlineData("INSERT INTO t VALUES (1)", "1 value for 2 columns")]
    [InlineData("INSERT INTO t SELECT word, word FROM t", "'b'")]
    [InlineData("INSERT INTO t VALUES (1, 'a') ON CONFLICT DO NOTHING", "ON CONFLICT is not supported")]
    [InlineData("INSERT INTO v VALUES (1)", "is a view")]
    [InlineData("UPDATE t SET n = 1, N = 2", "two values")]
    [InlineData("UPDATE t SET n = word", "'b'")]
    [InlineData("UPDATE t SET n = SUM(n)", "SET")]
    [InlineData("UPDATE t SET n = u.n FROM t u", "Row 1 matches several rows")]
    [InlineData("DELETE FROM t RETURNING n", "RETURNING is not supported")]
    [InlineData("DELETE t", "Expected FROM")]
    [InlineData("DROP TABLE v", "is a view")]
    [InlineData("DROP VIEW x", "Nothing is named 'x'")]
    [InlineData("EXPLAIN ANALYZE DELETE FROM t", "EXPLAIN ANALYZE of DELETE is not supported")]
    [InlineData("COPY t TO 'x.csv' (HEADER false)", "option HEADER is not supported")]
    [InlineData("COPY t TO 'x.csv' (FORMAT parquet)", "option FORMAT is not supported")]
    public async Task A_mistake_is_named_and_changes_nothing(string sql, string reason)
    {
        await RunAsync("CREATE TABLE t (n, word) AS VALUES (1, '7'), (2, 'b')");
        await RunAsync("CREATE VIEW v AS SELECT n FROM t");
        await RunAsync("CREATE VIEW w AS FROM v");

        Assert.Contains(reason, (await Assert.ThrowsAsync<MiningException>(() => RunAsync(sql))).Message);
        Assert.Equal([[1L], [2L]], (await RunAsync("FROM w")).Rows);
        Assert.Equal(3, (await RunAsync("SHOW TABLES")).RowCount);
    }

    [Theory]
    [InlineData("CREATE TABLE x AS SELECT 1"), InlineData("CREATE VIEW x AS SELECT 1"), InlineData("INSERT INTO t VALUES (1)")]
    [InlineData("WITH a AS (SELECT 1) DELETE FROM t"), InlineData("UPDATE t SET n = 2"), InlineData("DROP TABLE t")]
    [InlineData("TRUNCATE t"), InlineData("COPY t TO 'never.csv'")]
    public async Task Nothing_is_written_unless_that_is_allowed(string sql)
    {
        await RunAsync("CREATE TABLE t AS SELECT 1 AS n");
        PreparedJob direct = await client.Jobs.PrepareAsync(null, new QueryOptions { Sql = sql });

        Assert.Equal("denied", (await Assert.ThrowsAsync<MiningException>(() => client.QueryAsync(sql))).Code);
        Assert.Contains("AllowWrites", (await Assert.ThrowsAsync<MiningException>(() => direct.RunAsync())).Message);
        Assert.Equal([[1L]], (await RunAsync("FROM t")).Rows);
    }

    [Fact]
    public async Task A_row_keeps_its_random_number_through_a_join()
    {
        await RunAsync("CREATE TABLE t AS FROM range(5) r(i)");

        QueryResult result = await RunAsync("SELECT COUNT(DISTINCT r), COUNT(*) FROM (SELECT i, random() AS r FROM t) a, t b");

        Assert.Equal([[5L, 25L]], result.Rows);
    }

    [Fact]
    public async Task Updates_that_race_all_count()
    {
        await RunAsync("CREATE TABLE t AS SELECT 0 AS n");

        await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => RunAsync("UPDATE t SET n = (SELECT MAX(n) + 1 FROM t)")));

        Assert.Equal([[6L]], (await RunAsync("FROM t")).Rows);
    }

    [Fact]
    public async Task A_script_writes_and_reads_files_and_a_view_is_listed_and_dropped()
    {
        string file = scratch["t.parquet"], script = scratch.Write("s.sql", $"""
            CREATE TABLE IF NOT EXISTS t (a INT PRIMARY KEY, b TEXT);
            CREATE TABLE IF NOT EXISTS t (other INT);
            INSERT INTO t VALUES (1, $word);
            COPY t TO '{file}' (FORMAT parquet);
            COPY t FROM '{file}';
            COPY t TO '{file}';
            CREATE VIEW v AS SELECT COUNT(*) AS n, MIN(b) AS b FROM '{file}';
            DROP TABLE t;
            DROP TABLE IF EXISTS t;
            """);

        Outcome outcome = await Dmine.RunOnAsync(client, "query", "--file", script, "--param", "word=');--");

        Assert.Equal(0, outcome.Status);
        Assert.Contains("Constraints are not kept or checked: PRIMARY KEY", outcome.Error);
        Assert.Equal([[2L, "');--"]], (await RunAsync("FROM v")).Rows);
        Outcome list = await Dmine.RunOnAsync(client, "list", "--format", "json");
        Assert.Equal("""[{"name":"v"}]""", list.Result.GetProperty("views").GetRawText());
        await client.DropAsync("v");
        Assert.Empty((await RunAsync("SHOW TABLES")).Rows);
    }

    private Task<QueryResult> RunAsync(string sql) =>
        client.QueryAsync(new QueryOptions { Sql = sql, AllowWrites = true, HeldBytes = 3000 });

    private Task<QueryResult> BothAsync(string sql)
    {
        duck.Ask(sql);
        return RunAsync(sql);
    }

    private async Task AssertSameAsync(string sql) => Assert.Equal(duck.Ask(sql), await Oracle.RowsOfAsync(await RunAsync(sql)));
}
