using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Draws each design of <c>sample</c> with many seeds, and compares the intervals for the population with the source's own figures. The
/// short run asks for 88%, which a true 95% misses about once in 1,000 at its size. DMINE_TEST_SEEDS asks for the long one.
/// </summary>
public class PopulationTests(ITestOutputHelper output)
{
    private const string Sql =
        "SELECT band, COUNT(*), SUM(y), AVG(y), SUM(y) / SUM(x), STDDEV(x), MEDIAN(y) FROM t WHERE x > 1.2 GROUP BY 1";

    private static readonly Lazy<Task<Dataset>> Source = new(LoadAsync);

    private static readonly Dictionary<string, SampleOptions> Designs = new()
    {
        ["simple"] = new() { Rows = 2000 },
        ["Bernoulli"] = new() { Fraction = 0.1 },
        ["with replacement"] = new() { Rows = 15_000, WithReplacement = true },
        ["by size"] = new() { Rows = 2000, ProportionalTo = "x" },
        ["by size, with replacement"] = new() { Rows = 2000, ProportionalTo = "x", WithReplacement = true },
        ["Poisson"] = new() { Fraction = 0.1, ProportionalTo = "x" },
        ["stratified"] = new() { PerGroup = 500, By = ["region"] },
        ["cluster"] = new() { Fraction = 0.2, Key = "home" },
        ["cluster of fixed size"] = new() { Rows = 200, Key = "home" },
    };

    public static TheoryData<string> DesignNames => [.. Designs.Keys];

    [Theory]
    [MemberData(nameof(DesignNames))]
    public async Task Intervals_hold_the_truth_and_are_no_wider_than_the_errors(string design)
    {
        QueryResult truth = await AskAsync(await Source.Value, new() { Sql = Sql, Exact = true });
        List<(bool Holds, double Score)> cells = [];
        for (int seed = 0; seed < (CoverageTests.LongRun ?? 25); seed++)
        {
            SampleResult drawn = await (await Source.Value).SampleAsync(Designs[design] with { Seed = seed });
            cells.AddRange(
                from cell in Trips.Cells(await AskAsync(drawn.Output, new() { Sql = Sql, Population = true }), truth, 1)
                where cell.Interval is not null
                select (GroupEstimateTests.Holds(cell.Interval, cell.Truth),
                    (Trips.Number(cell.Value) - Trips.Number(cell.Truth)) * 2 * 1.96 / (cell.Interval.High - cell.Interval.Low).Value));
        }

        (double coverage, double spread) =
            (cells.Average(cell => cell.Holds ? 1.0 : 0), Math.Sqrt(cells.Average(cell => cell.Score * cell.Score)));
        output.WriteLine($"| {design} | {cells.Count} | {coverage:P1} | {1 / spread:0.00} |");
        Assert.InRange(coverage, CoverageTests.LongRun is null ? 0.88 : 0.93, 1);
        Assert.InRange(spread, 0.75, 1.25);
    }

    [Fact]
    public async Task A_saved_sample_keeps_its_design_and_knows_its_strata()
    {
        const string Counts = "SELECT region, COUNT(*) FROM t GROUP BY 1 ORDER BY 1";
        string name = Dmine.NewName();
        await (await Source.Value).SampleAsync(Designs["stratified"] with { Output = new() { As = name } });

        QueryResult answer =
            await (await Dmine.ClientAsync()).QueryAsync(new QueryOptions { Sql = Counts.Replace(" t ", $" {name} "), Population = true });

        Assert.Equal((await AskAsync(await Source.Value, new() { Sql = Counts, Exact = true })).Rows, answer.Rows);
        Assert.True(answer.Exact);
        Assert.Empty(answer.Notices);
    }

    [Fact]
    public async Task Weights_that_are_ignored_or_missing_are_named()
    {
        Dataset sample = (await (await Source.Value).SampleAsync(Designs["by size"])).Output;

        Assert.Contains("`Population`", Assert.Single((await AskAsync(sample, new() { Sql = "SELECT AVG(x) FROM t" })).Notices));
        Assert.Empty((await AskAsync(sample, new() { Sql = "SELECT SUM(x * _weight) FROM t" })).Notices);
        Assert.Contains("_weight", await RefusalAsync(await Source.Value, "SELECT AVG(x) FROM t"));
        Assert.Contains("can't bound max", await RefusalAsync(sample, "SELECT MAX(x) FROM t"));
    }

    private static async Task<string> RefusalAsync(Dataset table, string sql) =>
        (await Assert.ThrowsAsync<MiningException>(() => AskAsync(table, new() { Sql = sql, Population = true }))).Message;

    private static async Task<QueryResult> AskAsync(Dataset table, QueryOptions options) =>
        await (await Dmine.ClientAsync()).QueryAsync(options with { Tables = new Dictionary<string, Dataset> { ["t"] = table } });

    /// <summary>The regions differ much, and so do the homes.</summary>
    private static async Task<Dataset> LoadAsync()
    {
        var random = new Random(1);
        double[] homes = [.. Enumerable.Range(0, 1000).Select(_ => Math.Exp(random.NextDouble()))];
        var schema = new Schema([new("region", ColumnType.Integer), new("home", ColumnType.Integer), new("band", ColumnType.Integer),
            new("x", ColumnType.Double), new("y", ColumnType.Double)]);
        Batch rows = Batch.FromRows(schema,
            from row in Enumerable.Range(0, 20_000)
            let region = (int)Math.Sqrt(random.Next(16))
            let home = random.Next(homes.Length)
            let x = Math.Exp(2 * random.NextDouble())
            select new object[] { region, home, random.Next(3), x, (x + (5 * region) + random.NextDouble()) * homes[home] });
        return await (await Dmine.ClientAsync()).LoadAsync(schema, [rows]);
    }
}
