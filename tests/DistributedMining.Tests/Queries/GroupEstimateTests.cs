using System.Text.Json.Nodes;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Web;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Each way to estimate, against the exact answer. At a confidence of 99.999%, a right interval misses in about one run of 500 over all
/// these cells.
/// </summary>
public class GroupEstimateTests(ITestOutputHelper output)
{
    private const double Sure = 0.99999;

    private const string ByKey = "SELECT COUNT(*), AVG(minutes * fare) FROM trips JOIN visits USING (rider)";
    private const string ByBlocks = "SELECT SUM(x * y), AVG(exp(y) * x), MEDIAN(x) FROM loose WHERE y < 0.9";
    private const string ByParent = "SELECT plan, COUNT(*), AVG(fare * age) FROM trips JOIN riders USING (rider) WHERE u < 0.5 GROUP BY 1";
    private const string BySketch = "SELECT zone, approx_count_distinct(rider) FROM trips GROUP BY 1";
    private const string ByWindow = "SELECT zone, SUM(fare * u) / SUM(SUM(fare * u)) OVER (), SUM(fare * u) / SUM(SUM(u * u)) OVER () "
        + "FROM trips WHERE u > 0.1 GROUP BY 1";

    [Theory]
    [InlineData("SELECT date_trunc('month', began), COUNT(*), AVG(fare * u) FROM trips GROUP BY 1", 1, "sampled rows")]
    [InlineData("SELECT firm, month(began), SUM(fare * u) FROM trips WHERE u < 0.7 GROUP BY 1, 2", 2, "sampled rows")]
    [InlineData(
        "SELECT CASE WHEN id BETWEEN 700 AND 702 THEN 'few' ELSE 'many' END, MEDIAN(fare), AVG(u) FROM trips GROUP BY 1", 1,
        "groups exactly")]
    [InlineData("SELECT greatest(id, 3) = 3 OR u > 2 AS first, id < 0, MEDIAN(fare) FROM trips GROUP BY 1, 2", 2, "groups exactly")]
    [InlineData("SELECT firm, AVG(fare * u), STDDEV(u), MAX(fare), MIN(u) FROM trips WHERE zone <> 'z0' GROUP BY 1", 1, "MIN and MAX")]
    [InlineData("SELECT firm, MAX(fare) AS top, MEDIAN(u) FROM trips GROUP BY 1 ORDER BY top DESC LIMIT 2", 1, "MIN and MAX")]
    [InlineData(
        "SELECT CASE WHEN u < 0.5 THEN rider % 3 ELSE rider END, COUNT(*) AS n, MEDIAN(fare) FROM trips GROUP BY 1 ORDER BY n DESC LIMIT 3",
        1, "sampled rows")]
    [InlineData(ByParent, 1, "sampled rows")]
    [InlineData("SELECT AVG(fare * u) FROM trips t WHERE EXISTS (SELECT 1 FROM visits v WHERE v.rider = t.rider)", 0, "sampled rows")]
    [InlineData(ByKey, 0, "sampled by")]
    [InlineData(ByBlocks, 0, "Blocks of the table")]
    [InlineData(BySketch, 1, "sketches")]
    [InlineData("SELECT COUNT(DISTINCT id), COUNT(DISTINCT rider) / COUNT(*), MAX(u) FROM trips", 0, "sketches")]
    [InlineData(ByWindow, 1, "sampled rows")]
    [InlineData(
        "WITH m AS (SELECT month(began) AS n, SUM(fare * u) AS s FROM trips WHERE began < '2024-07-01' GROUP BY 1) "
        + "SELECT n, ROUND(100 * s / LAG(s) OVER (ORDER BY n), 1) FROM m",
        1, "sampled rows")]
    [InlineData("SELECT AVG(s) FROM (SELECT zone, SUM(fare * u) AS s FROM trips GROUP BY 1)", 0, "sampled rows")]
    public async Task The_error_is_met_with_every_group(string sql, int keyCount, string method)
    {
        var options = new QueryOptions { Sql = sql, Error = 0.25, Confidence = Sure };
        string plan = string.Join('\n', (await Trips.AskAsync(options with { Explain = true })).Plan);
        QueryResult answer = await Trips.AskAsync(options);

        Assert.True(plan.Contains(method) && answer is { Exact: false, Complete: true }, plan);
        Assert.All(Trips.Cells(answer, await Trips.AskAsync(new() { Sql = sql, Exact = true }), keyCount), cell =>
        {
            Assert.True(cell.Interval is null ? Oracle.AreClose(cell.Truth, cell.Value) : Holds(cell.Interval, cell.Truth), $"{cell}");
            Assert.True(
                cell.Interval is null || cell.Interval.High - cell.Interval.Low <= 0.5 * Math.Abs(Trips.Number(cell.Value)), $"{cell}");
        });
    }

    /// <summary>
    /// The short run asks for 80%, which a true 95% misses less than once in 1,000 at its size. DMINE_TEST_SEEDS asks for the long one.
    /// </summary>
    [Theory]
    [InlineData("key sampling", ByKey, 0)]
    [InlineData("block sampling", ByBlocks, 0)]
    [InlineData("sketch", BySketch, 1)]
    public async Task Intervals_that_follow_the_seed_hold_the_truth(string title, string sql, int keyCount)
    {
        QueryResult truth = await Trips.AskAsync(new() { Sql = sql, Exact = true });
        List<bool> held = [];
        for (int seed = 0; seed < (CoverageTests.LongRun ?? 20); seed++)
        {
            held.AddRange(Trips.Cells(await Trips.AskAsync(new() { Sql = sql, Error = 0.1, Seed = seed }), truth, keyCount)
                .Where(cell => cell.Interval is not null).Select(cell => Holds(cell.Interval, cell.Truth)));
        }

        output.WriteLine($"| {title} | {held.Count} | {held.Average(holds => holds ? 1.0 : 0):P1} |");
        Assert.InRange(held.Count, 40, int.MaxValue);
        Assert.InRange(held.Average(holds => holds ? 1.0 : 0), CoverageTests.LongRun is null ? 0.8 : 0.9, 1);
    }

    /// <summary>The table is stored anew with each seed. The short run's 80% is as above.</summary>
    [Fact]
    public async Task Intervals_from_the_stored_sample_hold_the_truth()
    {
        (string Title, string Sql, int KeyCount)[] methods =
        [
            ("each group to its error",
                "SELECT firm, month(began), COUNT(*), SUM(fare * u), MEDIAN(u) FROM trips WHERE u < 0.9 GROUP BY 1, 2", 2),
            ("calibrated", "SELECT zone, firm, SUM(fare * u), AVG(u * u), COUNT(*) FILTER (WHERE u < 0.6) FROM trips GROUP BY 1, 2", 2),
            ("large parent", "SELECT plan, zone, COUNT(*), AVG(fare * age) FROM trips JOIN riders USING (rider) GROUP BY 1, 2", 2),
            ("window", ByWindow, 1),
        ];
        MiningClient client = await Dmine.ClientAsync();
        QueryResult[] truths = await Task.WhenAll(methods.Select(method => Trips.AskAsync(new() { Sql = method.Sql, Exact = true })));
        List<(string Title, bool Holds)> cells = [];
        for (int seed = 0; seed < (CoverageTests.LongRun ?? 3); seed++)
        {
            Dataset trips =
                await (await Trips.TableAsync("trips")).ExportAsync(new() { Seed = seed, Output = new() { As = Dmine.NewName() } });
            var tables = new Dictionary<string, Dataset> { ["trips"] = trips, ["riders"] = await Trips.TableAsync("riders") };
            foreach (((string title, string sql, int keyCount), QueryResult truth) in methods.Zip(truths))
            {
                cells.AddRange(
                    Trips.Cells(await client.QueryAsync(new QueryOptions { Sql = sql, Error = 0.1, Tables = tables }), truth, keyCount)
                    .Where(cell => cell.Interval is not null).Select(cell => (title, Holds(cell.Interval, cell.Truth))));
            }

            await client.DropAsync(trips.Name);
        }

        var scores = cells.GroupBy(cell => cell.Title, cell => cell.Holds ? 1.0 : 0).ToList();
        scores.ForEach(score => output.WriteLine($"| {score.Key} | {score.Count()} | {score.Average():P1} |"));
        Assert.Equal(methods.Length, scores.Count);
        Assert.InRange(cells.Average(cell => cell.Holds ? 1.0 : 0), CoverageTests.LongRun is null ? 0.8 : 0.94, 0.999);
    }

    [Theory]
    [InlineData("SELECT year(began), COUNT(*) FROM trips GROUP BY 1")]
    [InlineData("SELECT date_trunc('week', began), SUM(fare), AVG(u) FROM trips WHERE began >= '2024-03-01' GROUP BY 1")]
    [InlineData("SELECT hour(began), isodow(began), COUNT(*) FROM trips GROUP BY 1, 2")]
    [InlineData("SELECT CAST(began AS DATE), zone, AVG(fare) FROM trips WHERE firm = 'a' GROUP BY 1, 2")]
    [InlineData("SELECT firm, SUM(CASE WHEN zone = 'z1' THEN fare END), COUNT(*) FILTER (WHERE zone = 'z2') FROM trips GROUP BY 1")]
    public async Task Roll_ups_need_no_rows(string sql)
    {
        QueryResult answer = await Trips.AskAsync(new() { Sql = sql + " ORDER BY 1, 2" });
        QueryResult truth = await Trips.AskAsync(new() { Sql = sql + " ORDER BY 1, 2", Exact = true });

        Assert.Equal((true, 0), (answer.Exact, answer.RowsRead));
        Assert.Equal<object>(truth.Rows.SelectMany(row => row), answer.Rows.SelectMany(row => row), Oracle.AreClose);
    }

    [Theory]
    [InlineData("SELECT COUNT(*) FILTER (WHERE u > 0.001) / COUNT(*) FROM trips", 1)]
    [InlineData("SELECT 100.0 * SUM(CASE WHEN u > 0.001 THEN 1 ELSE 0 END) / COUNT(*) FROM trips WHERE fare > 2", 100)]
    [InlineData("SELECT SUM(fare) FILTER (WHERE u > 0.001) / SUM(fare) FROM trips", 1)]
    [InlineData("SELECT COUNT(*) - COUNT(*) FILTER (WHERE u > 0.001) FROM trips WHERE fare > 2", Trips.Rows)]
    [InlineData("SELECT COUNT(*) FROM trips WHERE u > 0.00001", Trips.Rows)]
    public async Task No_estimate_is_impossible(string sql, double most)
    {
        foreach (int rows in new[] { 500, 1000, 2000, 4000, 8000, 16_000 })
        {
            QueryResult answer = await Trips.AskAsync(new() { Sql = sql, SampleRows = rows });

            Assert.All([answer.Rows[0][0], answer.Intervals[0][0].Low ?? 0, answer.Intervals[0][0].High ?? 0], end =>
                Assert.InRange(Trips.Number(end), 0, most));
        }
    }

    [Fact]
    public async Task A_large_term_in_a_branch_is_found_or_allowed_for()
    {
        const string Sql = "SELECT SUM(CASE WHEN id BETWEEN 500000 AND 500004 THEN 1e7 ELSE flat + u - u END) FROM trips";
        const double Truth = (10.0 * (Trips.Rows - 5)) + 5e7;

        Assert.Equal(Truth, Trips.Number((await Trips.AskAsync(new() { Sql = Sql })).Rows[0][0]), 1.0);
        Assert.True((await Trips.AskAsync(new() { Sql = Sql, SampleRows = 20_000 })).Intervals[0][0].High is null or > Truth);
    }

    [Fact]
    public async Task Within_serves_a_mean_near_zero()
    {
        const string Sql = "SELECT zone, AVG(u - 0.5) FROM trips WHERE fare > 2 GROUP BY 1";

        QueryResult answer = await Trips.AskAsync(new() { Sql = Sql, Within = 0.01, Error = 0.05 });

        Assert.All(answer.Intervals, row => Assert.InRange((row[1].High - row[1].Low).Value, 0.001, 0.02));
        Assert.True((await Trips.AskAsync(new() { Sql = Sql, Error = 0.05 })).Exact);
    }

    [Theory]
    [InlineData("0.5%")]
    [InlineData("0.01%")]
    public async Task Progressive_answers_double_and_end_in_the_usual_one(string error)
    {
        string[] query =
            ["query", $"SELECT AVG(fare * u + 10) FROM {(await Trips.TableAsync("trips")).Name}", "--error", error, "--format", "json"];
        static JsonNode[] Results(string text) =>
            [.. text.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line)["result"])];

        JsonNode[] answers = Results((await Dmine.RunAsync([.. query, "--progressive"])).Out);

        Assert.InRange(answers.Length, 3, 10);
        Assert.Equal(Results((await Dmine.RunAsync(query)).Out)[0].ToJsonString(), answers[^1].ToJsonString());
        Assert.All(answers[..^1], answer => Assert.True((bool)answer["is_preview"]));
        Assert.All(answers.Zip(answers[1..]), pair => Assert.True((long)pair.Second["rows_read"] > 1.3 * (long)pair.First["rows_read"]));
    }

    [Fact]
    public async Task A_file_over_http_has_the_warnings_in_a_header()
    {
        await using ApiServer api = await ApiServer.StartAsync();
        string sql = $"SELECT rider, COUNT(*) FROM {(await Trips.TableAsync("trips")).Name} GROUP BY 1";

        Response answer = await api.PostAsync("query?format=arrow", new { sql, sample_rows = 500 });

        Assert.Contains("are missing", (string)JsonNode.Parse(answer.Message.Headers.GetValues("Dmine-Warnings").Single())[0]);
    }

    [Fact]
    public async Task Storing_estimates_is_said()
    {
        var options = new QueryOptions { Sql = "SELECT AVG(fare * u) FROM trips", Error = 0.1 };

        Assert.Contains("hold estimates", Assert.Single((await Trips.AskAsync(options with { Output = new() })).Notices));
        Assert.Empty((await Trips.AskAsync(options)).Notices);
    }

    internal static bool Holds(Interval interval, object truth) =>
        !(Trips.Number(truth) < interval.Low || Trips.Number(truth) > interval.High);
}
