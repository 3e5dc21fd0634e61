using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>A store of each released format version opens whole. The fixtures are never written again.</summary>
public class ReleasedStoreTests
{
    [Theory, InlineData("store-v1")]
    public async Task A_released_store_opens_whole(string version)
    {
        using var scratch = new Scratch();
        string fixture = Path.Combine(ReferenceData.RepositoryRoot, "tests", "DistributedMining.Tests", "Fixtures", version);
        foreach (string file in Directory.GetFiles(fixture, "*", SearchOption.AllDirectories))
        {
            scratch.Write(Path.Combine("store", Path.GetRelativePath(fixture, file)), File.ReadAllBytes(file));
        }

        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        async Task<System.Text.Json.JsonElement> RunAsync(params object[] words) =>
            (await Dmine.RunOnAsync(client, [.. words, "--format", "json"])).Result;
        async Task<long[]> PredictAsync(string model, string file) =>
            [.. (await RunAsync("predict", model, file, "--select-none")).GetProperty("rows").EnumerateArray()
                .Select(row => row[1].GetInt64())];
        string points = scratch.Write("points.csv", "x,y\n1,2\n104,2\n3,0\n"),
        texts = scratch.Write("texts.csv", "text\nfig pear\nnut gear\nplum\n");
        string again = scratch.Write("again.jsonl", """{"id": 9, "text": "naïve café"}""");

        // First, as the next sweep forgets a job of this age.
        var waited = await RunAsync("jobs", "wait", Assert.Single(await client.Jobs.ListAsync()).Id);
        Assert.Equal((3, 400), (waited.GetProperty("rows").GetArrayLength(), waited.GetProperty("source_row_count").GetInt32()));
        var totals = await RunAsync("query", "SELECT SUM(amount) FROM sales WHERE shop = 'shop1'");
        Assert.Equal(("[[198000]]", 0), (totals.GetProperty("rows").GetRawText(), totals.GetProperty("rows_read").GetInt32()));
        var estimate = await RunAsync("query", "SELECT AVG(amount) FROM sales WHERE n % 3 = 0", "--error", "20%");
        Assert.False(estimate.GetProperty("exact").GetBoolean());
        Assert.InRange(estimate.GetProperty("rows")[0][0].GetDouble(), 35, 65);

        StoreListing listing = await client.ListAsync();
        Assert.Equal(
            [("points", 400L), ("sales", 16_000L), ("things", 3L)], listing.Datasets.Select(dataset => (dataset.Name, dataset.RowCount)));
        Assert.Equal(["centres", "mixture", "themes", "flow"], listing.Models.Concat(listing.Streams).Select(entry => entry.Name));
        Assert.Equal(
            [
                [
                    1L, true, 2.5, new DateOnly(2024, 2, 29), new DateTime(2024, 2, 29, 10, 30, 0, 250),
                    "the quick brown fox jumps over the lazy dog", new[] { 1.0, 2 }, """{"url": "a"}""",
                ],
                [3_000_000_000L, null, null, null, null, "naïve café", new[] { 0.1, 4 }, null],
                [3L, false, 4.0, null, null, "naïve café", new[] { 5.0, 6 }, null],
            ],
            await (await client.OpenAsync("things")).ReadRowsAsync().ToArrayAsync());
        Assert.Equal(
            3, (await RunAsync("load", again, "--as", "things", "--append", "--batch-id", "second")).GetProperty("row_count").GetInt32());
        Assert.Equal(1, (await RunAsync("dedup", again, "--against", "things")).GetProperty("removed").GetInt32());
        Assert.Equal(
            """[["left",200],["right",200]]""",
            (await RunAsync("query", "SELECT side, COUNT(*) FROM points GROUP BY side")).GetProperty("rows").GetRawText());
        Assert.Equal(
            3, (await RunAsync("neighbors", "points", "--queries", points, "-k", 1, "--recall", 0.9)).GetProperty("rows").GetArrayLength());
        Assert.Equal(400, (await RunAsync("stream", "show", "flow")).GetProperty("row_count").GetInt32());
        foreach ((string model, string file) in new[] { ("centres", points), ("mixture", points), ("flow", points), ("themes", texts) })
        {
            long[] clusters = await PredictAsync(model, file);
            Assert.Equal([clusters[0], 1 - clusters[0], clusters[0]], clusters);
        }
    }
}
