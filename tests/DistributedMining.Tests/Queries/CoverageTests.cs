using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Loads a table anew with each seed, and compares the intervals of <c>--sample-rows</c> with the exact answer.
/// DMINE_TEST_SEEDS asks for the long run whose table is in docs/estimates.md, and holds it from 94% to 98%.
/// Tied quantiles may hold more often. The short run asks for 88%, which a true 95% misses a few times in a thousand at its size, for each
/// kind.
/// </summary>
public class CoverageTests(ITestOutputHelper output)
{
    internal static readonly int? LongRun = int.TryParse(Environment.GetEnvironmentVariable("DMINE_TEST_SEEDS"), out int seeds)
        ? seeds
        : null;

    private static readonly (string Kind, string Sql)[] Kinds =
    [
        ("count", "COUNT(*)"), ("sum", "SUM(#Y)"), ("mean", "AVG(#Y)"), ("ratio", "SUM(#Y) / SUM(#X)"), ("deviation", "STDDEV(#Y)"),
        ("median", "MEDIAN(#Y)"), ("90th percentile", "QUANTILE_CONT(#Y, 0.9)"),
    ];

    [DataTheory]
    [InlineData("hflights.csv.gz", 5000, "ArrDelay,Distance,UniqueCarrier,Month > 2", "DepDelay,AirTime,DayOfWeek,Distance < 900",
        "TaxiIn * Distance,TaxiOut,Origin,DepTime > 1800")]
    [InlineData("diamonds.csv", 2000, "price,carat,cut,depth < 63", "price / carat,x,color,carat > 0.9", "y,z,clarity,price > 500")]
    [InlineData(
        "birdstrikes.csv", 1000, "\"Cost Total $\",\"Speed IAS in knots\",\"Wildlife Size\",\"Time of day\" <> 'Dawn'",
        "\"Speed IAS in knots\",DAY(\"Flight Date\"),\"Phase of flight\",YEAR(\"Flight Date\") > 1992",
        "\"Cost Repair\" + \"Speed IAS in knots\",\"Speed IAS in knots\",\"Time of day\",\"Origin State\" <> 'Texas'")]
    public async Task Intervals_hold_the_truth_on_real_tables(string file, int sampleRows, params string[] questions) =>
        await CheckAsync(file, await (await Dmine.ClientAsync()).LoadAsync(ReferenceData.PathOf($"tables/{file}")), sampleRows, questions);

    [Fact]
    public async Task Intervals_hold_the_truth_on_heavy_tails()
    {
        var random = new Random(1);
        var schema = new Schema([new("g", ColumnType.Text), new("h", ColumnType.Integer), new("lognormal", ColumnType.Double),
            new("pareto", ColumnType.Double), new("signed", ColumnType.Double), new("u", ColumnType.Double)]);
        Batch rows = Batch.FromRows(schema, Enumerable.Range(0, 60_000).Select(_ => new object[]
        {
            $"g{(int)Math.Pow(random.NextDouble(), -0.7) % 12}", random.Next(5),
            Math.Exp(2 * MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1)),
            Math.Pow(1 - random.NextDouble(), -1 / 1.2), MathNet.Numerics.Distributions.StudentT.Sample(random, 3, 1, 2),
            random.NextDouble(),
        }));

        await CheckAsync(
            "heavy tails", await (await Dmine.ClientAsync()).LoadAsync(schema, [rows]), 3000,
            ["lognormal,u,g,u < 0.8", "pareto * u,lognormal,h,u > 0.3", "signed,pareto,h,g <> 'g1'"]);
    }

    /// <summary>Each question is a measure, a second one, a key and a filter, and is asked with and without the key.</summary>
    private async Task CheckAsync(string title, Dataset source, int sampleRows, string[] questions)
    {
        MiningClient client = await Dmine.ClientAsync();
        string aggregates = string.Join(", ", Kinds.Select(kind => kind.Sql));
        string[] queries = [.. questions.Select(question => question.Split(',')).SelectMany(parts => new[] { parts[2], "0" }.Select(key =>
            $"SELECT {key} AS key, {aggregates.Replace("#Y", parts[0]).Replace("#X", parts[1])} "
            + $"FROM t WHERE {parts[3]}{(key == "0" ? "" : " GROUP BY 1")}"))];
        QueryResult[] truths = await Task.WhenAll(queries.Select(sql => AskAsync(source, new QueryOptions { Sql = sql, Exact = true })));
        List<Cell> cells = [];
        for (int seed = 0; seed < (LongRun ?? 12); seed++)
        {
            Dataset table = await source.ExportAsync(new() { Seed = seed, Output = new() { As = Dmine.NewName() } });
            foreach ((int query, string sql) in queries.Index())
            {
                cells.AddRange(
                    CellsOf(query, await AskAsync(table, new QueryOptions { Sql = sql, SampleRows = sampleRows }), truths[query]));
            }

            await client.DropAsync(table.Name);
        }

        var scores = cells.GroupBy(cell => cell.Kind).OrderBy(kind => kind.Key).Select(kind => (
            Kinds[kind.Key].Kind, Cells: kind.Count(), Open: kind.Average(cell => cell.Width < double.MaxValue ? 0 : 1.0),
            Coverage: kind.Where(cell => cell.Width < double.MaxValue).Average(cell => cell.Holds ? 1.0 : 0),
            Width: Median(kind.GroupBy(cell => cell.Place).SelectMany(RelativeWidths)))).ToList();
        scores.ForEach(score =>
            output.WriteLine($"| {title} | {score.Kind} | {score.Cells} | {score.Coverage:P1} | {score.Width:0.00} | {score.Open:P1} |"));
        Assert.Equal(Kinds.Length, scores.Count);
        Assert.All(scores, score => Assert.InRange(
            score.Coverage, LongRun is null ? 0.88 : 0.94, LongRun is null || score.Kind is "median" or "90th percentile" ? 1 : 0.98));

        // An open interval says nothing, so coverage only counts if few are open. The smallest sample has groups
        // in which too few rows have a cost.
        double maxOpenShare = sampleRows <= 1000 ? 0.1 : 0.01;
        Assert.All(scores, score => Assert.InRange(score.Open, 0, maxOpenShare));
        Assert.All(scores, score => Assert.InRange(score.Width, 0, LongRun is null ? 1.8 : 1.5));

        Task<QueryResult> AskAsync(Dataset table, QueryOptions options) =>
            client.QueryAsync(options with { Tables = new Dictionary<string, Dataset> { ["t"] = table } });
    }

    private static IEnumerable<Cell> CellsOf(int query, QueryResult sample, QueryResult truth) =>
        from row in sample.Rows.Index()
        let exact = truth.Rows.Single(other => Equals(other[0], row.Item[0]))
        from kind in Enumerable.Range(0, Kinds.Length)
        let interval = sample.Intervals[row.Index][kind + 1]
        where interval is not null && row.Item[kind + 1] is not null && exact[kind + 1] is not null
        let value = Convert.ToDouble(exact[kind + 1], CultureInfo.InvariantCulture)
        select new Cell(
            kind,
            (query, row.Item[0]),
            Convert.ToDouble(row.Item[kind + 1], CultureInfo.InvariantCulture) - value,
            interval.High - interval.Low ?? double.MaxValue,
            !(value < interval.Low || value > interval.High));

    /// <summary>
    /// Each width over that of a normal 95% interval with the estimates' actual error. A cell that never errs calls for none.
    /// </summary>
    private static IEnumerable<double> RelativeWidths(IEnumerable<Cell> tries) =>
        2 * 1.96 * Math.Sqrt(tries.Average(cell => cell.Error * cell.Error)) is > 0 and var due
            ? tries.Select(cell => cell.Width / due)
            : [];

    private static double Median(IEnumerable<double> values) => values.Order().ToArray() is [_, ..] sorted ? sorted[sorted.Length / 2] : 0;

    private sealed record Cell(int Kind, (int Query, object Key) Place, double Error, double Width, bool Holds);
}
