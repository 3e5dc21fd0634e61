using System.IO.Compression;
using System.Threading.Channels;
using DistributedMining.Core.Streams;
using DistributedMining.Grains;
using DistributedMining.Grains.Streams;
using DistributedMining.Jobs.Streams;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

public class FeedTests
{
    [Theory, InlineData("x,y\n1,2\n", "3,", "4\n"), InlineData("1,2\n", "3,", "4\n"),
        InlineData("{\"x\":1,\"y\":2}\n", "{\"x\":3,", "\"y\":4}\n")]
    public async Task A_pipes_rows_are_committed_while_it_is_open(string first, string half, string rest)
    {
        StreamHandle stream = await CreateAsync(await Dmine.ClientAsync());
        var pipe = new HeldPipe();
        Task<FeedResult> feeding = stream.FeedAsync(pipe);
        pipe.Write(first + half);
        await Eventually.HoldsAsync(async () => (await stream.ShowAsync()).RowCount == 1 || feeding.IsCompleted);
        pipe.Write(rest);
        await Eventually.HoldsAsync(async () => (await stream.ShowAsync()).RowCount == 2 || feeding.IsCompleted);

        Assert.False(feeding.IsCompleted, feeding.Exception?.ToString());
        pipe.End();
        Assert.Equal(2, (await feeding).RowsFed);
        Assert.Equal([2, 3], (await stream.ShowAsync()).Estimate.PlainMean);
    }

    [Fact]
    public async Task A_pipe_that_is_no_text_of_lines_is_read_to_its_end()
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(System.Text.Encoding.UTF8.GetBytes(string.Concat(Planted.Paper(1).Lines(9000, 1))));
        }

        MiningClient client = await Dmine.ClientAsync();
        Assert.Equal(9000, (await (await CreateAsync(client)).FeedAsync(HeldPipe.Of(packed.ToArray().Chunk(5000)))).RowsFed);
        Assert.Equal(2, (await (await CreateAsync(client)).FeedAsync(HeldPipe.Of("[\n  {\"x\": 1},\n  {\"x\": 2}\n]\n", 5))).RowsFed);
        Assert.Equal(0, (await (await CreateAsync(client)).FeedAsync(HeldPipe.Of(""))).RowsFed);
    }

    [Fact]
    public async Task A_watcher_sees_a_change_while_a_sequence_goes_on()
    {
        StreamHandle stream = await CreateAsync(await Dmine.ClientAsync());
        var readings = Channel.CreateUnbounded<double[]>();
        Task<FeedResult> feeding = stream.FeedAsync(readings.Reader.ReadAllAsync());
        var random = new Random(1);
        double[] points = [.. Planted.Paper(1).Draw(3000, random), .. Planted.Paper(2).Draw(300, random)];
        Assert.All(points.Chunk(2), point => Assert.True(readings.Writer.TryWrite(point)));

        using var patience = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        StreamSnapshot seen = await stream.WatchAsync(null, TimeSpan.FromMilliseconds(10), patience.Token)
            .FirstAsync(now => now.RowCount == 3300);
        readings.Writer.Complete();

        Assert.Equal(3100, seen.Changes.OfClusters().Single().Row);
        Assert.Equal(seen.Changes, (await feeding).Changes);
    }

    [Fact]
    public async Task A_fast_producer_is_held_to_the_streams_pace()
    {
        StreamHandle stream = await CreateAsync(await Dmine.ClientAsync());
        double[] pool = Planted.Scattered(3, 100).Draw(1000, new Random(1));
        long pulled = 0;
        using ManualResetEventSlim release = new(), stalled = new();
        using var stop = new CancellationTokenSource();
        IEnumerable<double[]> endless = Enumerable.InfiniteSequence(0, 1)
            .Select(_ => pool.AsSpan((int)(Interlocked.Increment(ref pulled) % 1000) * 100, 100).ToArray());
        Task feeding = stream.FeedAsync(endless.ToAsyncEnumerable(), null, new Stall(stalled, release), stop.Token);
        long before = -1;
        await Eventually.HoldsAsync(async () =>
        {
            await Task.Delay(300);
            return pulled > 100_000 || (stalled.IsSet && before == (before = Interlocked.Read(ref pulled)));
        });

        // One message under way, one waiting, and one batch in the making.
        Assert.InRange(pulled * 800, 1, 10 << 20);
        await stop.CancelAsync();
        release.Set();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => feeding);
    }

    [Fact]
    public async Task Producers_in_two_processes_and_more_than_a_grain_admits_lose_no_row()
    {
        using var store = new Scratch();
        await using MiningClient one = await MiningClient.StartEmbeddedAsync(store.Folder),
            two = await MiningClient.StartEmbeddedAsync(store.Folder);
        StreamHandle first = await one.CreateStreamAsync("shared", new() { K = 1, WindowRows = 1000 }),
            second = await two.OpenStreamAsync("shared");
        await Task.WhenAll(Enumerable.Range(0, 40).Select(producer =>
            (producer % 4 == 0 ? second : first)
                .FeedAsync(Enumerable.Range(producer * 25, 25).Select(value => (double)value).ToArray(), 1)));
        StreamSnapshot shown = await second.ShowAsync();

        Assert.Equal(1000, shown.RowCount);
        Assert.Equal(499.5, shown.Estimate.PlainMean[0], 1e-9);
    }

    [Fact]
    public async Task A_request_whose_reply_was_lost_applies_once()
    {
        MiningClient client = await Dmine.ClientAsync();
        StreamHandle stream = await CreateAsync(client);
        var request = Envelope.Of(
            new FeedRequest(stream.Entry, "feed", false, 0) { Rows = [StreamRows.Of([new("x", ColumnType.Double)], new double[7])] });
        IStreamGrain grain = (await client.Session.GrainsAsync()).GetGrain<IStreamGrain>(stream.Entry.Id);
        for (int attempt = 0; attempt < 2; attempt++)
        {
            await Eventually.HoldsAsync(async () => await grain.FeedAsync("operation", request) is not null);
        }

        Assert.Equal(7, (await stream.ShowAsync()).RowCount);
    }

    [Fact]
    public async Task Large_batches_and_many_streams_spread_over_the_silos_and_outlive_the_loss_of_one()
    {
        await using TestCluster cluster = await TestCluster.StartAsync(3);
        double[] points = Planted.Scattered(3, 8).Draw(100_000, new Random(1));
        var options = new StreamOptions { K = 3, BatchRows = 20_000 };
        StreamHandle stream = await cluster.Client.CreateStreamAsync("large", options);
        Assert.Equal(3, (await stream.FeedAsync(points.AsMemory(0, 8 * 75_001), 8)).Silos);

        // All of 40 streams avoid one of three silos with a chance of 3 in 10 million.
        await Task.WhenAll(
            Enumerable.Range(0, 40).Select(async _ => await (await CreateAsync(cluster.Client)).FeedAsync(new double[] { 1 }, 1)));
        var grains = (await cluster.Silos.Client.GetGrain<IManagementGrain>(0).GetDetailedGrainStatistics())
            .Where(grain => grain.GrainType.Contains(nameof(StreamGrain))).ToArray();
        Assert.Equal(3, grains.DistinctBy(grain => grain.SiloAddress).Count());

        SiloAddress home = grains.Single(grain => grain.GrainId.Key.ToString() == stream.Entry.Id).SiloAddress;
        await cluster.Silos.KillSiloAsync(cluster.Silos.GetSiloForAddress(home));
        await stream.FeedAsync(points.AsMemory(8 * 75_001), 8);

        Assert.Equal(ResultJson.Serialize(Planted.Miner(options, 8).Feed(points).Show()), ResultJson.Serialize(await stream.ShowAsync()));
    }

    private static Task<StreamHandle> CreateAsync(MiningClient client) => client.CreateStreamAsync(Dmine.NewName(), new() { K = 3 });

    /// <summary>Holds up the sender after its first commit, as a slow stream would.</summary>
    private sealed class Stall(ManualResetEventSlim stalled, ManualResetEventSlim release) : IProgress<FeedResult>
    {
        public void Report(FeedResult value)
        {
            stalled.Set();
            release.Wait();
        }
    }
}
