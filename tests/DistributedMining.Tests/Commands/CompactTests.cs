using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

public sealed class CompactTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly string name = Dmine.NewName();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task Rows_order_strata_and_batch_ids_stay_and_the_old_files_go()
    {
        object[] store = ["--store", scratch["store"], "--format", "json"];
        string file = scratch.Write("t.csv", "id,shop,note\n" + string.Concat(
            Enumerable.Range(0, 30_000).Select(row => $"{row},s{row % 7},{(row % 5 == 0 ? "" : $"note {row}")}\n")));
        object[] load = ["load", file, "--as", "t", "--shard-rows", 20, "--strata", "shop", "--append", "--batch-id", "first", .. store];
        await Dmine.RunOnAsync(null, load);

        Outcome compacted = await Dmine.RunOnAsync(null, ["compact", "t", .. store]);

        Assert.Equal("""{"dataset":"t","row_count":30000,"shards_before":1500,"shards":1}""", compacted.Result.GetRawText());
        Assert.InRange(Directory.GetFiles(scratch["store/data"], "*", SearchOption.AllDirectories).Length, 1, 4);
        await Dmine.RunOnAsync(null, ["export", "t", "--out", scratch["out.csv"], .. store]);
        Assert.Equal(File.ReadAllLines(file), File.ReadAllLines(scratch["out.csv"]));
        Assert.Contains("\"chosen\":true", (await Dmine.RunOnAsync(null, ["describe", "t", .. store])).Result.GetRawText());
        Assert.Equal(30_000, (await Dmine.RunOnAsync(null, load)).Result.GetProperty("row_count").GetInt32());
        Assert.Equal(1, (await Dmine.RunOnAsync(null, ["compact", "t", .. store])).Result.GetProperty("shards_before").GetInt32());
    }

    [Fact]
    public async Task Full_shards_are_left_and_rows_appended_meanwhile_follow()
    {
        MiningClient client = await Dmine.ClientAsync();
        var append = new LoadOptions { As = name, Mode = WriteMode.Append, ShardRows = 100 };
        await client.LoadRowsAsync(Enumerable.Range(0, 100), append);
        Dataset opened = await client.LoadRowsAsync(Enumerable.Range(100, 150), append with { ShardRows = 10 });
        await client.LoadRowsAsync(Enumerable.Range(250, 5), append);

        Dataset compacted = (await opened.CompactAsync(new() { ShardRows = 100 })).Output;

        Assert.Equal([100, 100, 50, 5], compacted.Table.Shards.Select(shard => shard.Rows));
        Assert.Equal(opened.Table.Shards[0], compacted.Table.Shards[0]);
        Assert.Equal(Enumerable.Range(0, 255), await compacted.ReadRowsAsync().Select(row => (int)(long)row[0]).ToArrayAsync());
        Assert.Equal(250, await opened.ReadRowsAsync().CountAsync());
    }

    [Fact]
    public async Task A_dataset_whose_rows_were_changed_meanwhile_is_left_alone()
    {
        MiningClient client = await Dmine.ClientAsync();
        Dataset opened = await client.LoadRowsAsync(Enumerable.Range(0, 100), new LoadOptions { As = name, ShardRows = 10 });
        await client.QueryAsync(new QueryOptions { Sql = $"UPDATE {name} SET value = 500 WHERE value = 0", AllowWrites = true });

        Assert.Contains("more than appends", (await Assert.ThrowsAsync<MiningException>(() => opened.CompactAsync())).Message);
        Assert.Equal(500L, (await (await client.OpenAsync(name)).ReadRowsAsync().FirstAsync())[0]);
    }

    [Fact]
    public async Task An_index_serves_searches_and_appends_afterwards()
    {
        string file = scratch.Write("points.csv", Points.Blobs(3000, 8, 5, 1).ToCsv());
        await Dmine.RunAsync("load", file, "--as", name, "--shard-rows", 50);
        await Dmine.RunAsync("index", name, "--recall", "0.9");

        Assert.Empty((await Dmine.JsonAsync("compact", name, "--shard-rows", 1000)).Warnings);
        Assert.Empty((await Dmine.JsonAsync("load", file, "--as", name, "--append")).Warnings);

        // Every query is in the dataset, so its nearest neighbour is at no distance.
        await Dmine.RunAsync("neighbors", name, "--queries", file, "-k", 1, "--recall", "0.9", "--as", name + "n");
        Outcome found = await Dmine.JsonAsync("query", $"SELECT COUNT(*) FROM {name}n WHERE _distance < 1e-4", "--exact");
        Assert.Equal("[[3000]]", found.Result.GetProperty("rows").GetRawText());
    }
}
