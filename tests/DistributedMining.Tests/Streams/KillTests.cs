using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Streams;

public class KillTests
{
    [Fact]
    public async Task A_feed_reports_a_change_while_its_pipe_is_open_and_keeps_its_rows_through_kill_9()
    {
        using var store = new Scratch();
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(store.Folder);
        var options = new StreamOptions { K = 3, Columns = ["x", "y"] };
        StreamHandle stream = await client.CreateStreamAsync("s", options), unbroken = await client.CreateStreamAsync("unbroken", options);
        string[] lines = ["x,y,id,digit\n", .. Planted.Paper(1).Lines(3000, 1), .. Planted.Paper(2).Lines(5000, 2)];

        using (var feed = new ChildProcess(
            ChildProcess.Product("dmine"), ["stream", "feed", "s", "-", "--batch-id", "log", "--store", store.Folder]))
        {
            await feed.Input.WriteAsync(Encoding.UTF8.GetBytes(string.Concat(lines[..3458])));
            await feed.Input.FlushAsync();
            await feed.PrintedAsync("Change at row 3,100");
        }

        long kept = (await stream.ShowAsync()).RowCount;
        FeedResult resumed = await stream.FeedAsync(HeldPipe.Of(string.Concat(lines)), new() { BatchId = "log" });
        await unbroken.FeedAsync(HeldPipe.Of(string.Concat(lines)));

        Assert.InRange(kept, 3100, 3457);
        Assert.Equal(8000 - kept, resumed.RowsFed);
        Assert.Equal(ResultJson.Serialize(await unbroken.ShowAsync()), ResultJson.Serialize(await stream.ShowAsync()));
    }
}
