using DuckDB.NET.Data;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Decimals, 32-bit floats, intervals and zoned times, held to DuckDB. Results are compared as text, so scales count too.
/// </summary>
public sealed class ExactArithmeticTests : IDisposable
{
    private static readonly string[] ZonedExpressions =
    [
        "t", "t::DATE", "t::TIMESTAMP", "local::TIMESTAMPTZ", "t AT TIME ZONE 'Asia/Tokyo'", "local AT TIME ZONE 'America/New_York'",
        "t + INTERVAL 1 DAY", "t - INTERVAL 1 DAY", "t + INTERVAL 24 HOUR", "t + INTERVAL 1 MONTH", "t - INTERVAL '7 months 3 days'",
        "t + length", "t - length", "local + length", "local - u::TIMESTAMP", "u - t", "t > local", "t >= '2018-03-25 01:30:00'",
        "t < DATE '2018-10-28'", "hour(t)", "day(t)", "dayofweek(t)", "minute(t)", "epoch(t)", "strftime(t, '%Y-%m-%d %H:%M')",
        "date_trunc('day', t)", "date_trunc('hour', t)", "date_trunc('week', t)", "date_trunc('month', t)", "date_diff('day', t, u)",
        "date_diff('hour', t, u)", "date_diff('month', t, u)", "time_bucket(INTERVAL 15 MINUTE, t)", "local::TIME", "local::TIME + length",
        "length", "length * 3", "length + INTERVAL 90 MINUTE", "-length", "length > INTERVAL 1 DAY", "epoch(length)", "coalesce(t, local)",
        "local::TEXT::TIMESTAMPTZ", "local::DATE::TIMESTAMPTZ",
    ];

    private readonly Oracle oracle = new();

    public void Dispose() => oracle.Dispose();

    [Theory]
    [InlineData("0.06 + 0.01 >= 0.07", "true")]
    [InlineData("round(14.5::DECIMAL(10,2) * 0.15, 2)", "2.18")]
    [InlineData("0.7::FLOAT >= 0.7", "true")]
    [InlineData("2.5::DECIMAL(2,1)::INTEGER", "3")]
    [InlineData("(-2.5)::INTEGER", "-3")]
    [InlineData("2.5::DOUBLE::INTEGER", "2")]
    [InlineData("99999999999999999999999999999999999998 + 1", "99999999999999999999999999999999999999")]
    [InlineData("TRY_CAST(1000 AS DECIMAL(4,2))", null)]
    [InlineData("'1.005'::DECIMAL(4,2)", "1.01")]
    [InlineData("DATE '2024-01-31' + INTERVAL 1 MONTH", "2024-02-29 00:00:00")]
    [InlineData("INTERVAL '1 year 2 days 3 hours'", "1 year 2 days 03:00:00")]
    [InlineData("TIME '23:30' + INTERVAL 45 MINUTE", "00:15:00")]
    [InlineData("hex('a\\xFF'::BLOB)", "61FF")]
    [InlineData("octet_length(encode('é'))", "2")]
    public async Task A_constant_is_what_DuckDB_makes_of_it(string constant, string? expected)
    {
        string sql = $"SELECT ({constant})::TEXT";
        Assert.Equal(expected, oracle.Ask(sql)[0][0]);
        Assert.Null(await oracle.FindDifferenceAsync(new QueryOptions { Sql = sql }));
    }

    [Theory, InlineData(1, QueryOptions.DefaultHeldBytes), InlineData(2, 2000)]
    public async Task Random_decimal_expressions_match_DuckDB(int seed, long heldBytes)
    {
        string Digits(int purpose, string modulus, string unit) =>
            $"CASE WHEN hash(n, {seed}, {purpose}) % 9 > 0 THEN (hash(n, {purpose}, {seed})::HUGEINT * 99991 % {modulus} - {modulus} // 2)"
            + $"::DECIMAL(26,0) * {unit} END";
        await oracle.AddAsync(
            "t",
            $"SELECT n, ({Digits(1, "40", "0.05")})::DECIMAL(4,2) a, ({Digits(2, "10000000", "0.001")})::DECIMAL(9,3) b, "
            + $"({Digits(3, "1000000000000000000", "0.0001")})::DECIMAL(18,4) c, "
            + $"({Digits(4, "1000000000000000000000000", "0.01")})::DECIMAL(28,2) w, "
            + $"({Digits(5, "50", "1")})::BIGINT i FROM range(300) r(n)",
            new LoadOptions { ShardRows = 110 });

        var random = new Random(seed);
        await CompareAsync([.. Enumerable.Range(0, 400).Select(_ => RandomQuery(random))], new() { Sql = "", HeldBytes = heldBytes }, 300);
    }

    [Fact]
    public async Task Arithmetic_on_32_bit_floats_matches_DuckDB()
    {
        await oracle.AddAsync("t", "SELECT n, (n / 10)::FLOAT f, (n * 1.37 - 50)::FLOAT g FROM range(200) r(n)", new LoadOptions());
        string[] expressions =
            ["f", "f + g", "f * g", "f - 1", "f * 0.1", "f / 3", "f::DOUBLE", "f >= 0.7", "f = 0.3", "f IN (0.1, 0.2)",
                "g::DECIMAL(9,2)", "abs(g)"];

        await CompareAsync([.. expressions.Select(each => $"SELECT ({each})::TEXT FROM t ORDER BY n")], new() { Sql = "" });
    }

    [Theory]
    [InlineData("UTC"), InlineData("America/New_York"), InlineData("Europe/London"), InlineData("Australia/Lord_Howe")]
    [InlineData("America/Sao_Paulo"), InlineData("Asia/Kathmandu")]
    public async Task Zoned_arithmetic_matches_DuckDB_across_changes_of_the_clocks(string zone)
    {
        // The days of 2018 on which one of the zones changed its clocks. Brazil's did so at midnight.
        const string Days = "['02-18', '03-11', '03-25', '04-01', '10-07', '10-28', '11-04']";
        string Near(int purpose) =>
            $"(('2018-' || {Days}[(hash(n, {purpose}) % 7)::INT + 1])::TIMESTAMP "
            + $"+ to_minutes(15 * (hash({purpose}, n) % 400)::INT - 3000))";
        await oracle.AddAsync(
            "t",
            $"SELECT n, {Near(1)} AT TIME ZONE 'UTC' t, {Near(2)} AT TIME ZONE 'UTC' u, {Near(3)} AS local, "
            + "to_months((n % 3)::INT) + to_days((n % 4)::INT) + to_minutes(n % 5 * 40) AS length FROM range(3000) r(n)",
            new LoadOptions { ShardRows = 1300 });
        oracle.Ask($"SET TimeZone = '{zone}'");

        await CompareAsync(
            [
                // DuckDB counts a day too few from one whose midnight the clocks skipped.
                .. ZonedExpressions.Where(each => zone != "America/Sao_Paulo" || each != "date_diff('day', t, u)")
                    .Select(each => $"SELECT ({each})::TEXT, t::TEXT, u::TEXT, local, length::TEXT FROM t ORDER BY n"),
                "SELECT t::DATE, count(*), min(t)::TEXT, max(u)::TEXT FROM t GROUP BY 1 ORDER BY 1",
            ],
            new() { Sql = "", TimeZone = zone });
    }

    private static string RandomQuery(Random random)
    {
        string x = RandomDecimal(random, 3), y = RandomDecimal(random, 1),
            key = random.GetItems(["a", "b", "c", "w", "round(w, -20)"], 1)[0];
        return random.Next(8) switch
        {
            0 => $"SELECT sum({x})::TEXT, min({x})::TEXT, max({x})::TEXT, avg({y}), count(DISTINCT {y}) FROM t",
            1 => $"SELECT ({key})::TEXT, sum({x})::TEXT, max({y})::TEXT FROM t GROUP BY {key} ORDER BY {key}",
            2 => $"SELECT n FROM t WHERE {x} {random.GetItems(["<", "<=", "=", "<>", ">", ">="], 1)[0]} {y} ORDER BY n",
            3 => $"SELECT n FROM t ORDER BY ({x}) + a DESC, n",
            4 => $"SELECT count(*) FROM t JOIN (SELECT {y} AS v FROM t) s ON {key} = v",
            5 => $"SELECT ({x}) / nullif({y}, 0), ({x})::DOUBLE, {key} IN (0.5, -1, 0.250, 0) FROM t ORDER BY n",
            _ => $"SELECT ({x})::TEXT FROM t ORDER BY n",
        };
    }

    private static string RandomDecimal(Random random, int depth)
    {
        string Part() => RandomDecimal(random, depth - 1);
        string Short() => random.GetItems(["a", "b", "(a - b)", "(1 - a)", "1.5"], 1)[0];
        return (depth == 0 ? 0 : random.Next(12)) switch
        {
            0 or 1 => random.GetItems(["a", "a", "b", "b", "c", "w", "(i * 1.0)", "0.07", "1.5", "(-0.125)", "100.00"], 1)[0],
            2 => $"({Part()} + {Part()})",
            3 => $"({Part()} - {random.GetItems([Part(), "i", "1"], 1)[0]})",
            // Beyond 38 digits DuckDB gives up some of the scale, so products are kept below that.
            4 => random.GetItems([$"({Short()} * {Short()})", $"({Short()} * {Short()})", "(a * i)", "(w * 0.07)", "(c * b)"], 1)[0],
            5 => $"({random.GetItems([Short(), "c", "w"], 1)[0]} % {random.GetItems(["0.3", "7", "2.25"], 1)[0]})",
            6 => $"round({Part()}, {random.Next(-1, 4)})",
            7 => $"{random.GetItems(["abs", "floor", "ceil", "trunc", "-"], 1)[0]}({Part()})",
            8 => $"TRY_CAST({Part()} AS DECIMAL({random.Next(6, 31)},{random.Next(6)}))",
            9 => $"{random.GetItems(["coalesce", "least", "greatest"], 1)[0]}({Part()}, {Part()})",
            _ => $"CASE WHEN {Part()} < {Part()} THEN {Part()} ELSE {Part()} END",
        };
    }

    /// <summary>DuckDB refuses some results of more than 18 digits. Those queries are left out, but enough must remain.</summary>
    private async Task CompareAsync(string[] queries, QueryOptions options, int? leastCompared = null)
    {
        List<string> outcomes = [];
        foreach (string sql in queries)
        {
            try
            {
                outcomes.Add(await oracle.FindDifferenceAsync(options with { Sql = sql }));
            }
            catch (DuckDBException) when (leastCompared is not null)
            {
            }
        }

        string[] differences = [.. outcomes.OfType<string>().OrderBy(each => each.Length)];
        Assert.True(differences is [], $"{differences.Length} differ:\n{string.Join('\n', differences.Take(12))}");
        Assert.InRange(outcomes.Count, leastCompared ?? queries.Length, queries.Length);
    }
}
