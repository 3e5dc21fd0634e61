using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Commands;

/// <summary>Upserts, deletions and updates.</summary>
public sealed class RowChangeTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly string name = Dmine.NewName();

    public void Dispose() => scratch.Dispose();

    [Theory, InlineData(1), InlineData(2), InlineData(3)]
    public async Task Any_series_of_changes_gives_the_rows_that_a_list_would_have(int seed)
    {
        MiningClient client = await Dmine.ClientAsync();
        var random = new Random(seed);
        List<(long Id, long Value)> expected = [];
        for (int step = 0; step < 14; step++)
        {
            // One step deletes every row.
            long low = step == 9 ? 0 : random.Next(1500), high = low + (step == 9 ? 1500 : random.Next(300));
            bool IsPicked((long Id, long Value) row) => row.Id >= low && row.Id < high;
            string condition = $"id >= {low} AND id < {high}";
            if (step % 3 == 0 && step > 0)
            {
                Assert.Equal(expected.RemoveAll(IsPicked), (await ChangeAsync(condition)).RowCount);
            }
            else if (step % 4 == 1)
            {
                Assert.Equal(expected.Count(IsPicked), (await ChangeAsync(condition, "value = value + id")).RowCount);
                expected = [.. expected.Select(row => IsPicked(row) ? (row.Id, row.Value + row.Id) : row)];
            }
            else
            {
                (long Id, long Value)[] rows = [.. Enumerable.Range(0, 1500).Where(_ => random.Next(step == 0 ? 2 : 20) == 0)
                    .Select(id => ((long)id, (long)random.Next(100)))];
                await client.LoadRowsAsync(
                    rows.Select(row => new { row.Id, row.Value }), new LoadOptions { As = name, Upsert = ["id"], ShardRows = 10 });
                expected = [.. expected.Where(old => rows.All(row => row.Id != old.Id)), .. rows];
            }

            Assert.Equal(
                expected, await (await client.OpenAsync(name)).ReadRowsAsync().Select(row => ((long)row[0], (long)row[1])).ToListAsync());
        }
    }

    [Theory]
    [InlineData("a,b,n\n1,x,0\n2,,0\n", "a,b", "Row 2 of the new rows has no value in 'b'")]
    [InlineData("a,b,n\n1,x,0\n1,y,0\n2,x,0\n1,y,5\n1,x,0\n", "a,b", "Rows 2 and 4 of the new rows have the same key, 'a' = 1, 'b' = y")]
    [InlineData("a,b,n\n1,x,0\n", "c", "no column 'c'")]
    public async Task A_bad_key_is_refused_and_changes_nothing(string rows, string key, string reason)
    {
        await Dmine.RunAsync("load", scratch.Write("old.csv", "a,b,n\n1,x,7\n"), "--as", name);

        Outcome outcome = await Dmine.RunAsync("load", scratch.Write("new.csv", rows), "--as", name, "--upsert", key);

        Assert.Contains(reason, outcome.Error);
        Assert.Equal("a,b,n\n1,x,7\n", (await Dmine.RunAsync("export", name, "--out", "-")).Out.Replace("\r", ""));
    }

    [Fact]
    public async Task Only_the_touched_shard_and_its_piece_are_written_and_an_open_version_and_the_totals_stay_right()
    {
        MiningClient client = await Dmine.ClientAsync();
        Dataset before = await client.LoadRowsAsync(
            Enumerable.Range(0, 100_000).Select(id => new { id, shop = $"s{id % 5}", amount = id + 0.5 }),
            new LoadOptions { As = name, ShardRows = 1000 });

        Outcome upsert = await Dmine.JsonAsync(
            "load", scratch.Write("new.csv", "id,shop,amount\n99999,other,1\n100000,other,2\n"), "--as", name, "--upsert", "id");
        await client.SweepAsync();

        Assert.Equal(["The upsert replaced 1 row."], upsert.Notices);
        StoredTable after = (await client.OpenAsync(name)).Table;
        Assert.Equal([999, 2], after.Files.Except(before.Table.Files).Select(file => file.Rows));
        Assert.Equal(99_999.5, (await before.ReadRowsAsync().LastAsync())[2]);
        Outcome totals = await Dmine.JsonAsync("query", $"SELECT COUNT(*), MAX(amount), COUNT(DISTINCT shop) FROM {name}");
        Assert.Equal(("[[100001,99998.5,6]]", 0),
            (totals.Result.GetProperty("rows").GetRawText(), totals.Result.GetProperty("rows_read").GetInt32()));
    }

    /// <summary>At 99.99% the 16 intervals raise a false alarm for under 0.2% of seeds.</summary>
    [Fact]
    public async Task The_synopsis_follows_changes_without_being_drawn_anew()
    {
        MiningClient client = await Dmine.ClientAsync();
        Dataset before = await client.LoadRowsAsync(
            Enumerable.Range(0, 400_000).Select(id => new { id, shop = $"s{id % 4}", amount = id * 7919L % 1000 / 4.0 }),
            new LoadOptions { As = name, ShardRows = 20_000 });
        (string Condition, string Values)[] changes =
        [
            ("id < 20000", null), ("id BETWEEN 50000 AND 59000", "amount = amount + 200"), ("id BETWEEN 45000 AND 52000", null),
            ("id > 390000 AND shop = 's1'", "shop = 's2'"),
        ];
        foreach ((string condition, string values) in changes)
        {
            await ChangeAsync(condition, values);
            var totals = new QueryOptions { Sql = $"SELECT shop, COUNT(*), SUM(amount) FROM {name} GROUP BY 1" };
            var some = new QueryOptions { Sql = $"SELECT shop, SUM(amount) FROM {name} WHERE id < 70000 AND id % 3 = 0 GROUP BY 1" };
            QueryResult stored = await client.QueryAsync(totals), truth = await client.QueryAsync(some with { Exact = true });
            QueryResult estimate = await client.QueryAsync(some with { SampleRows = 20_000, Confidence = 0.9999 });

            Assert.Equal((await client.QueryAsync(totals with { Exact = true })).Rows, stored.Rows);
            Assert.Equal((0, false), (stored.RowsRead, estimate.Exact));
            Assert.All(truth.Rows.Zip(estimate.Intervals), group =>
                Assert.InRange((double)group.First[1], group.Second[1].Low.Value, group.Second[1].High.Value));
        }

        Assert.NotEmpty((await client.OpenAsync(name)).Table.Attachments.Intersect(before.Table.Attachments));
    }

    [Theory, InlineData("ivf", false), InlineData("ivf", true), InlineData("simhash", false)]
    public async Task An_index_finds_the_rows_as_they_are_now_and_keeps_the_parts_of_unchanged_shards(string method, bool losesTraining)
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(scratch["store"]);
        var random = new Random(1);
        string Rows(int first, int count) => "id,x,y,z\n" + string.Concat(Enumerable.Range(first, count)
            .Select(id => FormattableString.Invariant($"{id},{random.NextDouble()},{random.NextDouble()},{random.NextDouble()}\n")));
        object[] search = ["--columns", "x,y,z", "--method", method, "--recall", "0.9", "--format", "json"];
        await Dmine.RunOnAsync(client, "load", scratch.Write("t.csv", Rows(0, 6000)), "--shard-rows", 500);
        Assert.Equal(0, (await Dmine.RunOnAsync(client, ["index", "t", .. search])).Status);
        string[] Parts() => [.. Directory.GetFiles(scratch["store/data"], "*.*-*", SearchOption.AllDirectories)
            .Where(file => file.Contains(".cells-") || file.Contains(".simhash-"))];
        string[] parts = Parts();

        await Dmine.RunOnAsync(client, "load", scratch.Write("new.csv", Rows(0, 600)), "--as", "t", "--upsert", "id");
        string first = (await client.OpenAsync("t")).Table.Shards[0].Key[..^".segment".Length];
        Array.ForEach(Parts().Where(file => losesTraining && file.Contains(first)).ToArray(), File.Delete);
        await Dmine.RunOnAsync(client, "export", "t", "--out", scratch["now.csv"]);
        Outcome found = await Dmine.RunOnAsync(
            null, ["neighbors", "t", "--queries", scratch["now.csv"], "-k", 1, "--as", "found", "--store", scratch["store"], .. search]);

        // Every row is its own nearest neighbour, and is found wherever its shard has moved.
        Assert.True(found.Status == 0, found.Out);
        Outcome exact = await Dmine.RunOnAsync(client, "query", "SELECT COUNT(*) FROM found WHERE _distance = 0", "--format", "json");
        Assert.Equal("[[6000]]", exact.Result.GetProperty("rows").GetRawText());
        Assert.InRange(Parts().Except(parts).Count(), losesTraining ? 12 : 2, losesTraining ? 14 : 3);
    }

    [Fact]
    public async Task Stored_buckets_forget_the_documents_that_were_replaced()
    {
        string Documents(int first, int count, int text) => "id,text\n" + string.Concat(
            Enumerable.Range(0, count).Select(at => $"{first + at},{Engine.ScalingTests.Tables.TextOf(5 * (text + at))}\n"));
        async Task<int> RemovedAsync(int text) =>
            (await Dmine.JsonAsync("dedup", scratch.Write("q.csv", Documents(0, 30, text)), "--against", name))
            .Result.GetProperty("removed").GetInt32();
        await Dmine.RunAsync("load", scratch.Write("t.csv", Documents(0, 200, 0)), "--as", name, "--shard-rows", 20);
        Assert.Equal(30, await RemovedAsync(10));

        await Dmine.RunAsync("load", scratch.Write("new.csv", Documents(10, 25, 1000)), "--as", name, "--upsert", "id");

        Assert.Equal((5, 25, 30), (await RemovedAsync(10), await RemovedAsync(1000), await RemovedAsync(150)));
    }

    [Fact]
    public async Task An_update_reads_the_old_row_converts_its_values_and_fails_whole()
    {
        await Dmine.RunAsync("load", scratch.Write("t.csv", "n,word\n1,7\n2,two\n3,9\n"), "--as", name, "--shard-rows", 1);
        string swap = "n = word, word = n";

        await Assert.ThrowsAsync<MiningException>(() => ChangeAsync("true", swap));
        await ChangeAsync("n <> 2", swap);

        Assert.Equal("n,word\n7,1\n2,two\n9,3\n", (await Dmine.RunAsync("export", name, "--out", "-")).Out.Replace("\r", ""));
    }

    private async Task<QueryResult> ChangeAsync(string condition, string values = null) =>
        await (await Dmine.ClientAsync()).QueryAsync(new QueryOptions
        {
            Sql = $"{(values is null ? $"DELETE FROM {name}" : $"UPDATE {name} SET {values}")} WHERE {condition}",
            AllowWrites = true,
        });
}
