using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

/// <summary>What an estimate promises, on a table with a rare group, a huge value and a small divisor.</summary>
public class EstimateTests
{
    private const int Rows = 1_000_000;
    private static readonly Lazy<Task<Dataset>> Sales = new(LoadAsync);

    [Theory]
    [InlineData("SELECT shop, COUNT(*), SUM(amount * rate), AVG(amount) FROM t WHERE rate < 0.9 GROUP BY 1")]
    [InlineData("SELECT SUM(spike) FROM t WHERE rate >= 0")]
    [InlineData("SELECT SUM(spike) FROM t WHERE spike < 1e11")]
    [InlineData(
        "SELECT ROUND(100 * SUM(amount * rate) / SUM(amount), 1), -STDDEV(rate), MEDIAN(amount), CORR(rate, rate * "
        + "amount + 100 * rate) FROM t")]
    [InlineData(
        "SELECT SUM(amount * rate) / NULLIF(COUNT(*) FILTER (WHERE rate > 0.5), 0), QUANTILE_CONT(rate, 0.75) - "
        + "QUANTILE_CONT(rate, 0.25) FROM t")]
    [InlineData("SELECT date_trunc('month', sold), AVG(rate * 2) FROM t WHERE sold >= '2024-02-10 12:00' GROUP BY 1")]
    [InlineData("SELECT shop, SUM(amount * rate) AS total FROM t GROUP BY 1 HAVING total > 1000 ORDER BY total DESC LIMIT 2")]
    [InlineData(
        "SELECT city, AVG(amount * rate) FROM t JOIN (SELECT 'a' AS shop, 'x' AS city UNION ALL SELECT 'b', 'y') USING (shop) GROUP BY 1")]
    [InlineData("WITH s AS (SELECT shop, AVG(rate * 2) AS r FROM t GROUP BY 1) SELECT upper(shop), r FROM s WHERE shop <> 'b'")]
    public async Task A_sample_meets_the_error_with_every_group(string sql)
    {
        QueryResult estimate = await AskAsync(new() { Sql = sql, Error = 0.1, Confidence = 0.9999 }),
            truth = await AskAsync(new() { Sql = sql, Exact = true });

        Assert.Equal((false, true, truth.RowCount), (estimate.Exact, estimate.Complete, estimate.RowCount));
        Assert.InRange(estimate.RowsRead, 1, Rows / 8);
        foreach ((object value, Interval interval, object exact) in estimate.Rows.SelectMany(row => row)
            .Zip(estimate.Intervals.SelectMany(row => row), truth.Rows.SelectMany(row => row)))
        {
            // At this confidence a right interval misses in about one run of 200 over all these cells.
            Assert.True(interval is null ? Oracle.AreClose(exact, value) : interval.Low <= Number(exact) && Number(exact) <= interval.High,
                $"{exact}: {value} {interval}");
            Assert.True(interval is null || interval.High - interval.Low <= 0.2 * Math.Abs(Number(value)), $"{value} {interval}");
        }
    }

    [Theory]
    [InlineData("json", "\"name\":\"mean\"")]
    [InlineData("csv", "shop,mean,")]
    [InlineData("table", "mean")]
    public async Task An_estimate_has_the_names_of_its_columns(string format, string expected)
    {
        string sql = $"SELECT shop, AVG(amount * rate) AS mean FROM {(await Sales.Value).Name} GROUP BY 1";

        Assert.Contains(expected, (await Dmine.RunAsync("query", sql, "--error", "10%", "--format", format)).Out);
    }

    [Theory]
    [InlineData("SELECT COUNT(*), SUM(amount) FROM t WHERE id = 777", "would need")]
    [InlineData("SELECT COUNT(*) FROM t WHERE id < 0", "would need")]
    [InlineData("SELECT MAX(amount * rate) FROM t", "can't bound max")]
    [InlineData("SELECT COUNT(DISTINCT id % 9) FROM t", "few distinct values")]
    [InlineData("SELECT SUM(amount / rate) FROM t", "largest terms")]
    [InlineData("SELECT id % 7, AVG(amount) FROM t GROUP BY 1", "every group")]
    [InlineData("SELECT CASE WHEN rate < 0.03 THEN id ELSE -1 END, MEDIAN(rate), MEDIAN(amount) FROM t GROUP BY 1", "every group")]
    [InlineData("SELECT shop FROM t GROUP BY 1 HAVING AVG(rate * 2) > 1", "would need")]
    [InlineData("SELECT shop, RANK() OVER (ORDER BY AVG(rate * 2)) FROM t GROUP BY 1", "ranks")]
    [InlineData("SELECT SUM(amount * rate) % 10 FROM t", "not a smooth function")]
    [InlineData("SELECT AVG(amount * rate) FROM t JOIN (SELECT 'a' AS shop UNION ALL SELECT 'a') USING (shop)", "at most one row")]
    public async Task What_a_sample_cannot_settle_is_read_exactly(string sql, string reason)
    {
        QueryResult answer = await AskAsync(new() { Sql = sql, Error = 0.05 });

        Assert.True(answer.Exact);
        Assert.Contains(reason, Assert.Single(answer.Notices));
        Assert.Equal((await AskAsync(new() { Sql = sql, Exact = true })).Rows, answer.Rows);
        Assert.Contains(reason, (await AskAsync(new() { Sql = sql, Error = 0.05, Explain = true })).Plan[^1]);
    }

    [Theory]
    [InlineData("SELECT COUNT(*), SUM(id), AVG(amount), MAX(spike), MIN(sold) FROM t")]
    [InlineData("SELECT upper(shop), COUNT(rate), SUM(amount) FROM t WHERE shop <> 'b' GROUP BY 1 ORDER BY 3 DESC LIMIT 2")]
    [InlineData("SELECT COUNT(DISTINCT shop), MAX(shop) FROM t")]
    public async Task Stored_totals_answer_without_rows(string sql)
    {
        QueryResult answer = await AskAsync(new() { Sql = sql }), truth = await AskAsync(new() { Sql = sql, Exact = true });

        Assert.Equal((true, 0, Rows), (answer.Exact, answer.RowsRead, truth.RowsRead));
        Assert.Equal<object>(truth.Rows.SelectMany(row => row), answer.Rows.SelectMany(row => row), Oracle.AreClose);
    }

    [Fact]
    public async Task A_group_that_the_sample_holds_whole_is_exact()
    {
        const string Sql = "SELECT shop, COUNT(*), SUM(amount), MEDIAN(amount), VARIANCE(rate) FROM t WHERE rate < 2 GROUP BY 1";
        QueryResult sample = await AskAsync(new() { Sql = Sql, SampleRows = 1000 });

        Assert.Equal<object>((await AskAsync(new() { Sql = Sql, Exact = true })).Rows[^1], sample.Rows[^1], Oracle.AreClose);
        Assert.Equal(["rare", 5L], sample.Rows[^1].Take(2));
        Assert.All(sample.Intervals[^1], Assert.Null);
        Assert.All(sample.Intervals[0].Skip(1), Assert.NotNull);
        Assert.InRange(sample.RowsRead, 950, 1050);
    }

    [Fact]
    public async Task A_filter_that_no_sampled_row_passes_is_not_zero_for_sure()
    {
        QueryResult total = await AskAsync(new() { Sql = "SELECT COUNT(*), SUM(amount) FROM t WHERE id = 777", SampleRows = 1000 });
        QueryResult groups = await AskAsync(new() { Sql = "SELECT id, COUNT(*) FROM t WHERE id = 777 GROUP BY 1", SampleRows = 1000 });

        Assert.Equal([0L, null], total.Rows[0]);
        Assert.True(total.Intervals[0][0] is { Low: 0, High: >= 3000 } && total.Intervals[0][1] is { High: not < 1e5 });
        Assert.Equal((false, false, 1), (groups.Exact, groups.Complete, groups.Warnings.Count));
    }

    [Fact]
    public async Task More_rows_than_are_stored_are_drawn_with_a_warning()
    {
        QueryResult sample = await AskAsync(new() { Sql = "SELECT AVG(rate) FROM t", SampleRows = 300_000 });

        Assert.InRange(sample.RowsRead, 290_000, 310_000);
        Assert.InRange((double)sample.Rows[0][0], 0.497, 0.503);
        Assert.Contains("drawn by a scan", Assert.Single(sample.Warnings));
    }

    [Fact]
    public async Task Time_gives_a_sample_when_short_and_every_row_when_ample()
    {
        const string Sql = "SELECT AVG(amount * rate) FROM t";

        Assert.InRange((await AskAsync(new() { Sql = Sql, Time = TimeSpan.FromTicks(1) })).RowsRead, 1, 10_000);
        Assert.True((await AskAsync(new() { Sql = Sql, Time = TimeSpan.FromDays(1) })).Exact);
    }

    private static double Number(object value) => Convert.ToDouble(value, CultureInfo.InvariantCulture);

    private static async Task<QueryResult> AskAsync(QueryOptions options) =>
        await (await Dmine.ClientAsync()).QueryAsync(
            options with { Tables = new Dictionary<string, Dataset> { ["t"] = await Sales.Value } });

    private static async Task<Dataset> LoadAsync()
    {
        var random = new Random(1);
        var schema = new Schema([new("id", ColumnType.Integer), new("shop", ColumnType.Text), new("sold", ColumnType.Timestamp),
            new("amount", ColumnType.Double), new("rate", ColumnType.Double), new("spike", ColumnType.Double)]);
        Batch rows = Batch.FromRows(schema, Enumerable.Range(0, Rows).Select(row => new object[]
        {
            row, row % 200_000 == 7 ? "rare" : row % 10 < 6 ? "a" : row % 10 < 9 ? "b" : "c", new DateTime(2024, 1, 1).AddSeconds(row * 10),
            Math.Exp(5 * random.NextDouble()), random.NextDouble(), row == 654_321 ? 1e12
                : row % 100_000 == 3 ? 1e5 : 1 + (random.NextDouble() / 10),
        }));
        return await (await Dmine.ClientAsync()).LoadAsync(schema, [rows], new LoadOptions { As = Dmine.NewName() });
    }
}
