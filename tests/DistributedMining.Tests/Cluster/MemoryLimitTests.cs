using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

[Collection(RealProcesses.Name)]
public class MemoryLimitTests
{
    private const int Groups = 16_800_000;

    /// <summary>The runtime fails any allocation that would take the heap past its hard limit, so success bounds the peak.</summary>
    [Fact]
    public async Task A_job_whose_state_is_four_times_the_limit_allocates_within_it()
    {
        const long Limit = 64 << 20, RuntimeBase = 96 << 20;
        using var store = new Scratch();
        await using (MiningClient client = await MiningClient.StartEmbeddedAsync(store.Folder))
        {
            await client.LoadRowsAsync(
                Enumerable.Range(0, Groups).Select(row => row * 1_000_000_007L), new LoadOptions { As = "keys", ShardRows = 50_000 });
        }

        // A key and a count of 8 bytes each make 256 MB.
        Outcome outcome = await ChildProcess.RunAsync(
            ChildProcess.Product("dmine"),
            [
                "query", "SELECT COUNT(*), MAX(n) FROM (SELECT value, COUNT(*) AS n FROM keys GROUP BY value)", "--exact",
                "--memory", $"{Limit >> 20}MB", "--threads", 2, "--store", store.Folder, "--format", "json",
            ],
            new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = $"{Limit + RuntimeBase:x}" });

        Assert.Equal($"[[{Groups},1]]", outcome.Result.GetProperty("rows").GetRawText());
    }
}
