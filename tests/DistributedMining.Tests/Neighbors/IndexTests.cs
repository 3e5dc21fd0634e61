using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Neighbors;

/// <summary>The recall's margins are about 2.5 standard errors, so other seeds would raise a false alarm in about 1 case of 100.</summary>
public sealed class IndexTests : IDisposable
{
    private const int IndexedRows = 20_000;

    private static readonly Lazy<Task<(string Name, Matrix Queries)>> Indexed = new(async () =>
    {
        using var files = new Scratch();
        (Matrix all, string name) = (Points.Blobs(IndexedRows + 5000, 16, 100, 1.5), Dmine.NewName());
        await Dmine.JsonAsync("load", files.Csv("a.csv", all.Rows(..IndexedRows), row => row), "--as", name, "--shard-rows", 7000);
        await Dmine.JsonAsync("index", name, "--label", "y");
        return (name, all.Take([.. Enumerable.Range(IndexedRows, 5000).Where(row => row % 100 < 10)]));
    });

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("clustered", "--method ivf"), InlineData("uniform", "--method ivf"), InlineData("uniform", "--method simhash")]
    [InlineData("clustered", "--method graph"), InlineData("uniform", "--method graph")]
    [InlineData("clustered", "--metric cosine"), InlineData("clustered", "--metric dot"), InlineData("uniform", "--metric manhattan")]
    public Task The_recall_is_as_asked_and_as_reported(string kind, string flags)
    {
        Matrix all = kind == "uniform" ? PlainNeighbors.Uniform(6000, 16) : Points.Blobs(6000, 16, 30, 1.5);
        return CheckRecallAsync(scratch.Csv("a.csv", all.Rows(..5000)), scratch.Csv("q.csv", all.Rows(5000..)), flags.Split(' '));
    }

    [DataFact]
    public Task The_recall_on_sift_is_as_asked_and_as_reported()
    {
        (string rows, string queries) = scratch.SplitReference("vectors/sift_5k.csv.gz");
        return CheckRecallAsync(rows, queries, ["--method", "ivf"]);
    }

    [Fact]
    public async Task An_index_is_stored_extended_by_an_append_and_rebuilt_if_damaged()
    {
        Matrix all = Points.Blobs(1500, 32, 10, 1);
        await using MiningClient client =
            await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = scratch["store"], Threads = 1 });
        Task<Outcome> Run(params object[] words) => Dmine.RunOnAsync(client, [.. words, "--format", "json"]);
        string[] Files() => [.. Directory.GetFiles(scratch["store"], "*.cells-*", SearchOption.AllDirectories).Order()];
        object[] search = ["neighbors", "d", "--queries", scratch.Csv("q.csv", all.Rows(1400..)), "--recall", 0.9];
        await Run("load", scratch.Csv("a.csv", all.Rows(..1000)), "--as", "d", "--shard-rows", 500);

        Outcome atFirstNeed = await Run(search), built = await Run("index", "d", "--recall", 0.9), indexed = await Run(search);
        string[] before = Files();
        await Run("load", scratch.Csv("b.csv", all.Rows(1000..)), "--as", "d", "--append");
        string[] after = Files();
        Outcome extended = await Run(search);

        Assert.Equal(atFirstNeed.Result.GetRawText(), indexed.Result.GetRawText());
        Assert.Equal((built.Figure("probes"), 100), (indexed.Figure("probes"), indexed.Figure("recall_queries")));
        Assert.Equal((3, 4, 3), (before.Length, after.Length, after.Intersect(before).Count()));
        Assert.Equal(after, Files());
        Assert.Equal(
            Enumerable.Range(1400, 100).Select(row => (double)row), extended.Numbers("_neighbor").Chunk(10).Select(list => list[0]));

        await client.DisposeAsync();
        Array.ForEach(after, file => File.WriteAllText(file, "damaged"));
        Outcome rebuilt = await Dmine.RunOnAsync(null, [.. search, "--store", scratch["store"], "--format", "json"]);
        Assert.Equal(extended.Result.GetRawText(), rebuilt.Result.GetRawText());
    }

    [Fact]
    public async Task Queries_unlike_the_data_can_tune_the_index()
    {
        Matrix strangers = Points.Blobs(3000, 16, 3000, 2, seed: 5);
        string name = Dmine.NewName(), fresh = scratch.Csv("q.csv", strangers.Rows(2000..));
        await Dmine.JsonAsync("load", scratch.Csv("a.csv", Points.Blobs(4000, 16, 100, 4)), "--as", name);
        Outcome exact = await Dmine.JsonAsync("neighbors", name, "--queries", fresh);

        Outcome untuned = await Dmine.JsonAsync("neighbors", name, "--queries", fresh, "--recall", 0.95);
        await Dmine.JsonAsync("index", name, "--recall", 0.95, "--queries", scratch.Csv("t.csv", strangers.Rows(..2000)));
        Outcome tuned = await Dmine.JsonAsync("neighbors", name, "--queries", fresh, "--recall", 0.95);
        Outcome other = await Dmine.JsonAsync("neighbors", name, "--queries", fresh, "--recall", 0.95, "-k", 3);

        Assert.InRange(TrueRecall(untuned, exact), 0.95, 1);
        Assert.InRange(TrueRecall(tuned, exact), 0.94, 1);
        Assert.Contains("tuned on your queries", Assert.Single(other.Warnings));
    }

    [Theory]
    [InlineData("ivf", 300), InlineData("simhash", 300), InlineData("ivf", 1), InlineData("ivf", 4000)]
    public async Task The_recall_holds_for_queries_unlike_the_rows_that_pass_a_filter(string method, int count)
    {
        string rows = scratch.Csv("a.csv", Points.Blobs(6000, 16, 100, 4), row => row % 2);
        object[] search = ["neighbors", rows, "--label", "y", "--where", "y = 1", "--queries", Strangers(count)];

        Outcome found = await Dmine.JsonAsync([.. search, "--recall", 0.95, "--method", method]);
        double recall = TrueRecall(found, await Dmine.JsonAsync(search));

        // Every query of a small batch is measured, so its figure is the truth itself.
        double margin = count < 1000 ? 1e-9 : 0.008;
        Assert.InRange(recall, 0.95 - margin, 1);
        Assert.Equal(recall, found.Figure("measured_recall"), margin);
    }

    /// <summary>Row i lies in blob i modulo 100, and the queries in the first ten blobs.</summary>
    [Theory]
    [InlineData("y % 200 < 100"), InlineData("y % 1000 < 100"), InlineData("y < 200"), InlineData("y < 20")]
    [InlineData("y % 100 >= 50"), InlineData("y % 100 >= 90"), InlineData("y % 100 = 99"), InlineData("y % 1000 = 99")]
    public async Task A_filter_uses_the_stored_index_and_states_its_recall(string filter)
    {
        (string name, Matrix queries) = await Indexed.Value;
        object[] search = ["neighbors", name, "--label", "y", "--where", filter, "--queries", scratch.Csv("q.csv", queries)];
        Outcome exact = await Dmine.JsonAsync(search), found = await Dmine.JsonAsync([.. search, "--recall", 0.95]);
        VectorSearchResult served =
            await (await Dmine.ClientAsync()).SearchAsync(name, queries.ToRows(), new() { Recall = 0.95, Where = filter });

        Assert.Equal(CellIndex.CellsFor(IndexedRows, 16), found.Figure("cells"));
        Assert.InRange(TrueRecall(found, exact), 0.94, 1);
        Assert.Equal(TrueRecall(found, exact), found.Figure("measured_recall"), 0.02);
        Assert.Equal(10 * queries.Count, served.Rows.Count);
        Assert.Equal(TrueRecall([.. served.Rows.Select(row => (double)(long)row[2])], exact), served.MeasuredRecall, 0.02);
    }

    [Theory, InlineData("ivf"), InlineData("graph")]
    public async Task The_recall_holds_after_a_third_of_the_rows_is_deleted(string method)
    {
        (Matrix all, string name) = (Points.Blobs(7000, 16, 30, 1.5), Dmine.NewName());
        await Dmine.JsonAsync("load", scratch.Csv("a.csv", all.Rows(..6000), row => row), "--as", name, "--shard-rows", 1500);
        Outcome built = await Dmine.JsonAsync("index", name, "--label", "y", "--method", method);
        await Dmine.JsonAsync("query", $"DELETE FROM {name} WHERE y % 3 = 0");
        object[] search = ["neighbors", name, "--label", "y", "--queries", scratch.Csv("q.csv", all.Rows(6000..))];
        Outcome exact = await Dmine.JsonAsync(search), found = await Dmine.JsonAsync([.. search, "--recall", 0.95]);
        VectorSearchResult served = await (await Dmine.ClientAsync()).SearchAsync(name, all.Rows(6000..).ToRows(), new() { Recall = 0.95 });

        Assert.Equal((method, built.Figure("cells")), (built.Result.GetProperty("method").GetString(), found.Figure("cells")));
        Assert.InRange(TrueRecall(found, exact), 0.94, 1);
        Assert.Equal(TrueRecall(found, exact), found.Figure("measured_recall"), 0.02);
        Assert.Equal(TrueRecall([.. served.Rows.Select(row => (double)(long)row[2])], exact), served.MeasuredRecall, 0.02);
    }

    [Fact]
    public async Task Each_row_finds_its_own_neighbours_at_the_stated_recall()
    {
        object[] search = ["neighbors", scratch.Csv("a.csv", Points.Blobs(9000, 16, 30, 1.5)), "--shard-rows", 5000];
        Outcome exact = await Dmine.JsonAsync(search), found = await Dmine.JsonAsync([.. search, "--recall", 0.9]);

        Assert.InRange(TrueRecall(found, exact), 0.89, 0.99);
        Assert.Equal(TrueRecall(found, exact), found.Figure("measured_recall"), 0.02);
    }

    [Fact]
    public async Task Every_job_measures_on_its_queries_whatever_tuning_is_stored()
    {
        string name = Dmine.NewName(), queries = Strangers(300);
        await Dmine.JsonAsync("load", scratch.Csv("a.csv", Points.Blobs(4000, 16, 100, 4), row => row % 2), "--as", name);
        string alike = scratch.Csv("t.csv", Points.Blobs(900, 16, 100, 4));
        Outcome index = await Dmine.JsonAsync("index", name, "--label", "y", "--queries", alike);
        object[] flags = [name, "--label", "y", "--queries", queries, "-k", 10];
        Outcome exact = await Dmine.JsonAsync(["neighbors", .. flags]);
        Outcome found = await Dmine.JsonAsync(["neighbors", .. flags, "--recall", 0.95]);
        Outcome coarse = await Dmine.JsonAsync(["neighbors", .. flags, "--bits", 12, "--tables", 4]);

        Assert.True(found.Figure("probes") > index.Figure("probes"));
        Assert.Equal(TrueRecall(coarse, exact), coarse.Figure("measured_recall"), 1e-9);
        foreach (string job in new[] { "neighbors", "knn", "density" })
        {
            Outcome outcome = await Dmine.JsonAsync([job, .. flags, "--recall", 0.95]);

            Assert.Equal(TrueRecall(found, exact), outcome.Figure("measured_recall"), 1e-9);
            Assert.InRange(outcome.Figure("measured_recall"), 0.95, 1);
        }
    }

    [Fact]
    public async Task An_index_larger_than_the_memory_gives_the_same_answer()
    {
        const long Memory = 16 << 20;
        Matrix all = Points.Blobs(100_050, 16, 100, 4);
        async Task<(long Bytes, object[] Found)> SearchAsync(string store, long? memory)
        {
            await using MiningClient client =
                await MiningClient.StartEmbeddedAsync(new EngineOptions { Store = scratch[store], Threads = 1, MemoryBytes = memory });
            Dataset rows = await client.LoadAsync(
                Array.ConvertAll(all.Rows(50..).Values, value => (float)value), all.Dimension, new() { As = "d", ShardRows = 8000 });
            IndexResult index = await rows.IndexAsync(new() { Method = SearchMethod.Graph });
            VectorSearchResult found = await client.SearchAsync("d", all.Rows(..50).ToRows(), new() { Recall = 0.95 });
            return (index.IndexBytes, [found.Method, .. found.Rows.SelectMany(row => row)]);
        }

        (long bytes, object[] found) = await SearchAsync("small", Memory);

        Assert.InRange(bytes, Memory, 2 * Memory);
        Assert.Equal(SearchMethod.Graph, found[0]);
        Assert.Equal((await SearchAsync("ample", null)).Found, found);
    }

    [Fact]
    public async Task A_dataset_in_the_library_uses_its_new_index_at_once()
    {
        MiningClient client = await Dmine.ClientAsync();
        string name = Dmine.NewName();
        await Dmine.JsonAsync("load", scratch.Csv("a.csv", Points.Blobs(600, 8, 5, 2)), "--as", name);
        Dataset rows = await client.OpenAsync(name),
            queries = await client.LoadAsync(scratch.Csv("q.csv", Points.Blobs(90, 8, 5, 2, seed: 2)));

        IndexResult index = await rows.IndexAsync(new() { Queries = queries, Recall = 0.8 });
        NeighborsResult found = await rows.NeighborsAsync(new() { Queries = queries, Recall = 0.8 });

        Assert.Equal((45, 90, index.Probes, 900), (index.RecallQueries, found.RecallQueries, found.Probes, found.Output.RowCount));
    }

    [Theory, InlineData("", "1,\n", "can't take them"), InlineData("--standardize", "1,2\n", "rebuilds it")]
    public async Task An_append_that_the_index_cannot_follow_still_lands(string flag, string row, string warning)
    {
        string name = Dmine.NewName();
        await Dmine.JsonAsync("load", scratch.Csv("a.csv", Points.Blobs(50, 2, 2, 1)), "--as", name);
        await Dmine.JsonAsync(["index", name, .. flag.Split(' ', StringSplitOptions.RemoveEmptyEntries)]);

        Outcome appended = await Dmine.JsonAsync("load", scratch.Write("b.csv", "x0,x1\n" + row), "--as", name, "--append");

        Assert.Equal(51, appended.Figure("row_count"));
        Assert.Contains(warning, Assert.Single(appended.Warnings));
    }

    [Theory, InlineData(1, "ivf"), InlineData(2, "ivf"), InlineData(7, "ivf"), InlineData(1, "simhash"), InlineData(7, "simhash")]
    public async Task A_handful_of_rows_is_searched_whole(int rows, string method)
    {
        string file = scratch.Csv("a.csv", Points.Blobs(rows, 3, 1, 1));

        Outcome found = await Dmine.JsonAsync("neighbors", file, "--method", method, "-k", 3);

        Assert.Equal((await Dmine.JsonAsync("neighbors", file, "-k", 3)).Texts("_neighbor"), found.Texts("_neighbor"));
    }

    private static double TrueRecall(Outcome found, Outcome exact) => TrueRecall(found.Numbers("_neighbor"), exact);

    private static double TrueRecall(double[] found, Outcome exact) =>
        found.Chunk(10).Zip(exact.Numbers("_neighbor").Chunk(10), (mine, truth) => mine.Intersect(truth).Count() / 10.0).Average();

    private static async Task CheckRecallAsync(string rows, string queries, string[] flags)
    {
        (string data, string asked) = (Dmine.NewName(), Dmine.NewName());
        await Dmine.JsonAsync("load", rows, "--as", data, "--shard-rows", 1700);
        await Dmine.JsonAsync("load", queries, "--as", asked);
        Outcome exact = await Dmine.JsonAsync(["neighbors", data, "--queries", asked, .. flags[0] == "--metric" ? flags : []]);
        foreach (double target in new[] { 0.9, 0.95, 0.99 })
        {
            Outcome found = await Dmine.JsonAsync(["neighbors", data, "--queries", asked, "--recall", target, .. flags]);
            double recall = TrueRecall(found, exact);

            Assert.InRange(recall, target - 0.01, 1);
            Assert.Equal(found.Figure("measured_recall"), recall, 0.02);
            Assert.InRange(found.Figure("recall_queries"), 1000, 1400);
        }
    }

    /// <summary>Queries that lie between the rows' clusters.</summary>
    private string Strangers(int count) => scratch.Csv("strangers.csv", Points.Blobs(count, 16, count, 2, seed: 5));
}
