using System.Collections.Concurrent;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Grains;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>Manifests as immutable pieces: what an append costs, and what keeps the pieces.</summary>
public sealed class ManifestTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly ConcurrentQueue<StoreRequest> requests = new();

    private string[] PieceFiles => Directory.GetFiles(scratch.Folder, "*" + ManifestPieces.Ending, SearchOption.AllDirectories);

    public void Dispose() => scratch.Dispose();

    [Theory, InlineData(1), InlineData(2), InlineData(3)]
    public void Pieces_list_the_segments_in_order_from_any_shard_on(int seed)
    {
        var random = new Random(seed);
        var pieces = new ManifestPieces(new FolderStore(scratch.Folder));
        var manifest = new Manifest("t", EntryKind.Dataset) { Table = new StoredTable("data/a/0", new Schema([]), [], 0) };
        List<SegmentFile> all = [];
        for (int append = 0; append < 150; append++)
        {
            SegmentFile[] added = [.. Enumerable.Range(all.Count, append == 70 ? 9000 : random.Next(1, 50))
                .Select(index => new SegmentFile($"data/a/{index}.arrow", random.Next(1, 9), index, (ulong)index + 1))];
            all.AddRange(added);
            manifest = pieces.Shorten(manifest with { Table = manifest.Table.Append("data/a/0", added) }, "data/a/");
        }

        Shard[] expected = new StoredTable("", new Schema([]), all, 0).Shards;
        StoredTable table = Codec.Decode<StoredTable>(Codec.Encode(manifest.Table, pieces.Read), pieces.Read);
        Assert.Contains(table.Pieces, piece => piece.Height > 0);
        Assert.All(
            Enumerable.Range(0, 20).Select(_ => random.Next(all.Count + 1)), first =>
                Assert.Equal(expected[first..], table.ShardsFrom(first)));
        Assert.Equal(
            (all.Count, all.Sum(file => (long)file.Rows), all.Sum(file => file.Bytes)),
                (table.ShardCount, table.RowCount, table.ByteCount));
        Assert.Equal(expected, Codec.Copy(table).Shards);
    }

    [Fact]
    public async Task The_thousandth_append_asks_no_more_of_the_store_than_the_tenth()
    {
        await using MiningClient client = await StartAsync();
        List<(int Requests, long Listed, long Bytes)> costs = [];
        for (int append = 1; append <= 1000; append++)
        {
            requests.Clear();
            Dataset rows = await AppendAsync(client, append);
            StoreRequest[] asked = [.. requests.Where(request => !request.Key.Contains(".synopsis") && request.Key != "jobs/")];
            costs.Add((asked.Length, asked.Where(request => request.Kind == "list").Sum(request => request.Size),
                asked.Where(request => request.Kind == "write").Sum(request => request.Size)));
            await rows.ReleaseAsync();
        }

        // The median spares the test the odd renewal of a lease. The bytes include the last 256 operation ids, and at most 62 entries.
        var (early, late) = (costs[8..15].Order().ElementAt(3), costs[993..].Order().ElementAt(3));
        Assert.True(late.Requests <= early.Requests && late.Listed <= early.Listed, $"{early} and then {late}");
        Assert.InRange(late.Bytes, 1, 24_000);
        Assert.Equal(
            Enumerable.Range(1, 1000).Select(value => (long)value),
            await (await client.OpenAsync("t")).ReadRowsAsync().Select(row => (long)row[0]).ToArrayAsync());
    }

    [Fact]
    public async Task Appends_free_the_synopses_that_they_replace()
    {
        await using MiningClient client = await StartAsync();
        for (int append = 0; append < 6; append++)
        {
            var options = new LoadOptions { As = "t", Mode = WriteMode.Append };
            await (await client.LoadRowsAsync(Enumerable.Range(0, 100_000), options)).ReleaseAsync();
        }

        Assert.Single(Directory.GetFiles(scratch.Folder, "*.synopsis1", SearchOption.AllDirectories));
    }

    [Fact]
    public async Task No_message_lists_the_shards_of_a_dataset()
    {
        await using MiningClient client = await StartAsync();

        Dataset rows = await client.LoadRowsAsync(Enumerable.Range(0, 2000), new LoadOptions { As = "t", ShardRows = 1 });

        Assert.InRange(client.Session.Store.Pack(rows, "data/test/").Bytes.Length, 1, 2000);
        Assert.InRange(new FileInfo(Directory.GetFiles(scratch["names"], "*").MaxBy(file => new FileInfo(file).Length)).Length, 1, 2000);
        Assert.Equal(2000, (await rows.DescribeAsync()).Columns[0].Distinct);
    }

    [Fact]
    public async Task Every_batch_id_is_remembered_and_an_earlier_version_stays_readable()
    {
        await using MiningClient client = await StartAsync();
        Dataset early = null;
        for (int append = 1; append <= 300; append++)
        {
            Dataset rows = await AppendAsync(client, append, $"batch {append}");
            early = append == 70 ? rows : early;
            await rows.ReleaseAsync();
        }

        await client.SweepAsync();

        Assert.Equal(
            (300, 300), ((await AppendAsync(client, 0, "batch 1")).RowCount, (await AppendAsync(client, 0, "batch 300")).RowCount));
        Assert.Equal(70, await early.ReadRowsAsync().CountAsync());
    }

    [Fact]
    public async Task A_reader_keeps_the_pieces_and_rows_of_a_dropped_dataset_until_it_lets_go()
    {
        await using MiningClient writer = await StartAsync(), reader = await StartAsync();
        for (int append = 1; append <= 70; append++)
        {
            await AppendAsync(writer, append);
        }

        Dataset held = await reader.OpenAsync("t");
        await writer.DropAsync("t");
        Assert.Equal(70, await held.ReadRowsAsync().CountAsync());

        await held.ReleaseAsync();
        await writer.SweepAsync();
        Assert.Empty(Directory.Exists(scratch["data"]) ? Directory.GetFiles(scratch["data"], "*", SearchOption.AllDirectories) : []);
    }

    [Fact]
    public async Task A_damaged_piece_is_named_stops_sweeps_and_is_mended_by_a_replacing_load()
    {
        await using (MiningClient writer = await StartAsync())
        {
            await writer.LoadRowsAsync(Enumerable.Range(0, 40), new LoadOptions { As = "t", ShardRows = 1 });
        }

        string piece = Assert.Single(PieceFiles);
        File.WriteAllBytes(piece, File.ReadAllBytes(piece)[..^1]);
        await using MiningClient client = await StartAsync();
        await client.SweepAsync();

        Assert.Equal(40, Directory.GetFiles(Path.GetDirectoryName(piece), "*.segment").Length);
        var error = await Assert.ThrowsAsync<MiningException>(async () => await (await client.OpenAsync("t")).DescribeAsync());
        Assert.Contains(Path.GetFileName(piece), error.Message);
        await client.LoadRowsAsync(Enumerable.Range(0, 3), new LoadOptions { As = "t", Mode = WriteMode.Replace });
        Assert.Empty(PieceFiles);
    }

    [Fact]
    public async Task A_replacing_load_does_not_read_the_record_of_every_kept_job_again()
    {
        var replace = new LoadOptions { As = "t", Mode = WriteMode.Replace };
        await using (MiningClient first = await StartAsync())
        {
            Dataset rows = await first.LoadRowsAsync(Enumerable.Range(0, 10), replace);
            for (int count = 0; count < 40; count++)
            {
                PreparedJob job =
                    await first.Jobs.PrepareAsync(rows, new SampleOptions { Rows = 2 }, new SubmitOptions { Detached = true });
                await job.DetachAsync();
                await first.Jobs.WaitAsync<SampleResult>(job.Id);
            }

            await first.SweepAsync();
        }

        await using MiningClient client = await StartAsync();
        requests.Clear();
        await client.LoadRowsAsync(Enumerable.Range(0, 10), replace);

        Assert.InRange(
            requests.Count(request => request.Kind == "read" && request.Key.StartsWith("jobs/", StringComparison.Ordinal)), 0, 4);
        JobResult kept = await client.Jobs.WaitAsync<SampleResult>((await client.Jobs.ListAsync()).First(job => job.Kind == "sample").Id);
        Assert.Equal(2, await kept.Output.ReadRowsAsync().CountAsync());
    }

    private static Task<Dataset> AppendAsync(MiningClient client, int value, string batchId = null) =>
        client.LoadRowsAsync([value], new LoadOptions { As = "t", Mode = WriteMode.Append, BatchId = batchId });

    private Task<MiningClient> StartAsync() => MiningClient.StartEmbeddedAsync(
        new EngineOptions { Store = scratch.Folder, Guard = store => new GuardedStore(new CountingStore(store, requests)) });
}
