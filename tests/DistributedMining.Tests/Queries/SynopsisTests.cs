using DistributedMining.Core.Tables;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Queries;

public class SynopsisTests
{
    private static readonly Schema Columns =
        new([new("shop", ColumnType.Text), new("day", ColumnType.Integer), new("amount", ColumnType.Double)]);

    [Fact]
    public async Task Appends_keep_totals_exact_new_groups_present_and_the_size_in_bounds()
    {
        using var store = new Scratch();
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(store.Folder);
        (long rows, double total) = (0, 0);
        foreach ((int day, int count) in new[] { 60_000, 3, 20_000, 500, 9000, 1, 70_000, 12_000 }.Index())
        {
            Batch added = Sales(count, day);
            (rows, total) = (rows + count, total + ((DoubleColumn)added.Columns[2]).Values.ToArray().Sum());
            await (await client.LoadAsync(Columns, [added], new LoadOptions { As = "t", Mode = WriteMode.Append })).ReleaseAsync();

            QueryResult totals = await client.QueryAsync("SELECT COUNT(*), SUM(amount) FROM t WHERE day >= 0");
            QueryResult days = await client.QueryAsync(
                new QueryOptions { Sql = "SELECT day, SUM(2 * amount) FROM t GROUP BY 1", SampleRows = 4000, Confidence = 0.9999 });

            Assert.Equal((0, rows), (totals.RowsRead, totals.Rows[0][0]));
            Assert.True(Oracle.AreClose(total, totals.Rows[0][1]));
            Assert.Equal((true, day + 1), (days.Complete, days.RowCount));
            double latest = 2 * ((DoubleColumn)added.Columns[2]).Values.ToArray().Sum();
            Assert.True(days.Intervals[day][1] is { } range
                ? range.Low <= latest && latest <= range.High
                : Oracle.AreClose(latest, days.Rows[day][1]));
        }

        client.Leases.ReleaseVersions("t");
        await client.SweepAsync(force: true);
        ILookup<bool, long> sizes = new DirectoryInfo(store["data"]).EnumerateFiles("*", SearchOption.AllDirectories)
            .ToLookup(file => file.Directory.Name is "sample" or "totals", file => file.Length);
        Assert.InRange((double)sizes[true].Sum() / sizes[false].Sum(), 0.05, 0.15);
    }

    [Fact]
    public async Task Chosen_strata_answer_their_combinations_and_survive_an_append()
    {
        using var files = new Scratch();
        string name = Dmine.NewName(), sql = $"SELECT shop, SUM(amount) FROM {name} WHERE day = 3 GROUP BY 1";
        string file = files.Write("t.csv",
            "shop,day,amount\n" + string.Concat(Enumerable.Range(0, 900).Select(row => $"s{row % 2},{row % 5},{row}\n")));
        await Dmine.RunAsync("load", file, "--as", name, "--strata", "shop,day");
        await Dmine.RunAsync("load", file, "--as", name, "--append");

        Assert.Equal("""[["s0",81540],["s1",80640]] 0""", await AskAsync());
        Assert.Contains("shop+day (10, chosen)", (await Dmine.RunAsync("describe", name)).Out);
        Assert.Contains("no column 'dya'", (await Dmine.RunAsync("synopsis", name, "--strata", "dya")).Error);
        await Dmine.RunAsync("synopsis", name, "--no-strata");
        Assert.Equal("""[["s0",81540],["s1",80640]] 1800""", await AskAsync());

        async Task<string> AskAsync() => (await Dmine.JsonAsync("query", sql)).Result is var result
            ? $"{result.GetProperty("rows")} {result.GetProperty("rows_read")}"
            : "";
    }

    [Theory, InlineData("sample"), InlineData("totals")]
    public async Task A_lost_synopsis_gives_the_exact_answer_until_it_is_built_anew(string folder)
    {
        using var store = new Scratch();
        await using (MiningClient loader = await MiningClient.StartEmbeddedAsync(store.Folder))
        {
            await loader.LoadAsync(Columns, [Sales(60_000, 0)], new LoadOptions { As = "t" });
        }

        Directory.Delete(Directory.GetDirectories(store.Folder, folder, SearchOption.AllDirectories).Single(), recursive: true);
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(store.Folder);
        var query = new QueryOptions { Sql = "SELECT AVG(amount + 1) FROM t", Error = 0.2 };

        QueryResult damaged = await client.QueryAsync(query);
        await (await client.OpenAsync("t")).BuildSynopsisAsync();

        Assert.True(damaged.Exact);
        Assert.Contains("synopsis is damaged", Assert.Single(damaged.Warnings));
        Assert.True(await client.QueryAsync(query) is { Exact: false, Warnings: [] });
    }

    [DataTheory, InlineData("hflights.csv.gz"), InlineData("diamonds.csv"), InlineData("birdstrikes.csv")]
    public async Task A_synopsis_adds_at_most_15_percent_of_the_rows_in_memory(string file)
    {
        MiningClient client = await Dmine.ClientAsync();
        StoredTable table =
            (await client.LoadAsync(ReferenceData.PathOf($"tables/{file}"), new LoadOptions { As = Dmine.NewName() })).Table;

        Assert.InRange((double)table.Attachments.Sum(SizeOf) / table.ByteCount, 0.03, 0.15);

        long SizeOf(SegmentFile stored) => client.Session.Store.List(stored.Key).Single(found => found.Key == stored.Key).Length;
    }

    /// <summary>Each count is binomial; 5 deviations for each of 3,000 rows raise a false alarm about once in 300 tries.</summary>
    [Fact]
    public void Each_row_is_drawn_with_the_chance_that_its_weight_says()
    {
        const int Seeds = 400, Level = 460;
        Batch sales = Sales(3000, 0);
        var table = new Batch(new Schema([.. Columns.Fields, new("id", ColumnType.Integer)]), [.. sales.Columns, Ids(3000)], 3000);
        (SynopsisDesign design, Stratum[] strata) = SynopsisDesign.Choose(table.Schema, table, table.RowCount);
        var importance = new Importance(
            table.Schema, design, TableTally.Of(new(table), table.Schema, design, [new([], false), strata[0]]));

        var draws = Enumerable.Range(0, Seeds).Select(seed => importance.Draw(new(table), 0, seed, 0, Level, [3]))
            .SelectMany(drawn => Enumerable.Range(0, drawn.RowCount).Select(drawn.GetRow))
            .CountBy(row => (Id: row[0], Code: (int)(long)row[1])).ToList();

        Assert.Equal(3000, draws.Count);
        Assert.True(draws.DistinctBy(draw => draw.Key.Code).Count() > 10);
        Assert.All(draws, draw => Assert.True(
            SampleScale.Chance(Level, draw.Key.Code) is var chance
                && Math.Abs(draw.Value - (Seeds * chance)) <= 5 * Math.Sqrt(Seeds * chance * (1 - chance))));
    }

    [Theory, InlineData(50), InlineData(5000)]
    public void Distinct_sketches_merge_in_any_order(int values)
    {
        long[] data = [.. Enumerable.Range(0, 8000).Select(row => (long)row * 7919 % values)];

        MergeLaws.Check(data.Length, (start, end) => DistinctSketch.Of([new IntegerColumn(data[start..end])], 1024),
            sketch => sketch.Columns[0].DistinctCount);
        Assert.InRange(
            DistinctSketch.Of([new IntegerColumn(data)], 1024).Columns[0].DistinctCount,
            values < 1024 ? values : values * 0.88,
            values < 1024 ? values : values * 1.12);
    }

    [Fact]
    public void Weight_counts_and_rank_histograms_merge_in_any_order()
    {
        long[] data = [.. Enumerable.Range(0, 5000).Select(row => (long)row * row % 100_003)];
        var one = new Schema([new("", ColumnType.Integer)]);

        MergeLaws.Check(
            data.Length,
            (start, end) =>
                new WeightCounts([.. Enumerable.Range(0, 128).Select(code => data[start..end].LongCount(value => value % 128 == code))]),
            counts => counts.Counts,
            trials: 5);
        MergeLaws.Check(
            data.Length,
            (start, end) => new RankHistogram([new KeyRange(0, 0, 100_003)])
                .Add(new(new Batch(one, [new IntegerColumn(data[start..end])], end - start)), Pipeline.Over(one),
                    new KeyTable(Array.Empty<DataType>())),
            histogram => histogram.Narrow(0, 2500));
    }

    private static IntegerColumn Ids(int count) => new([.. Enumerable.Range(0, count).Select(id => (long)id)]);

    private static Batch Sales(int rows, int day)
    {
        var random = new Random(day);
        return Batch.FromRows(Columns, Enumerable.Range(0, rows).Select(_ =>
            new object[] { $"s{(int)Math.Sqrt(random.Next(30))}", day, Math.Exp(8 * random.NextDouble()) }));
    }
}
