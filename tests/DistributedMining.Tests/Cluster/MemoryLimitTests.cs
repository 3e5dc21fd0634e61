using System.Globalization;
using DistributedMining.Tests.Support;
using DistributedMining.Tests.Web;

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

    [LinuxFact]
    public async Task Wide_files_long_texts_and_a_million_strata_stay_within_twice_the_limit_and_192_MB()
    {
        using var scratch = new Scratch();
        var random = new Random(1);
        File.WriteAllLines(scratch["wide.csv"], Enumerable.Range(0, 600).Select(row => string.Join(
            ',', Enumerable.Range(0, 20_000).Select(column => row == 0 ? $"c{column}" : $"0.{random.Next(9999)}"))));
        File.WriteAllLines(scratch["strata.csv"], Enumerable.Range(0, 1_000_000).Select(row => $"user{row},{row}").Prepend("text,n"));
        WriteOneRowGroup(scratch["group.parquet"], columns: 200, rows: 140_000);
        object[][] commands =
        [
            ["load", scratch["wide.csv"]],
            ["export", "wide", "--out", scratch["wide.parquet"]],
            ["load", scratch["group.parquet"]],
            ["load", scratch["strata.csv"]],
            ["sample", "strata", "--by", "text", "--per-group", 1, "--as", "drawn"],
            ["query", "SELECT repeat(text, 5000) FROM strata WHERE n < 8000", "--as", "long"],
        ];

        foreach (object[] command in commands)
        {
            using var dmine = new ChildProcess(
                ChildProcess.Product("dmine"), [.. command, "--memory", "64MB", "--threads", 2, "--store", scratch["store"]]);
            long peak = await PeakOwnMemoryAsync(dmine);
            Assert.True((await dmine.EndedAsync()).Status == 0, dmine.Error);
            Assert.True(peak is > 16 and <= (2 * 64) + 192, $"{command[0]} {command[1]} took {peak} MB.");
        }
    }

    [Fact]
    public async Task Fifty_jobs_at_once_under_a_heap_of_twice_the_limit_give_their_own_answers()
    {
        using var scratch = new Scratch();
        using var silo = new SiloProcess(
            ["--store", scratch["store"], "--memory", "128MB"],
            new Dictionary<string, string> { ["DOTNET_GCHeapHardLimit"] = $"{256 << 20:x}" });
        await silo.StartAsync();
        await using MiningClient client = await MiningClient.ConnectAsync($"localhost:{silo.GatewayPort}");
        string points = scratch.Write("points.csv", Points.Blobs(100_000, 16, 8, 1).ToCsv());
        string texts = scratch.Write(
            "texts.csv", string.Join('\n', Enumerable.Range(0, 10_000).Select(Engine.ScalingTests.Tables.TextOf).Prepend("text")));
        await Task.WhenAll(client.LoadAsync(points, new LoadOptions { As = "p" }), client.LoadAsync(texts, new LoadOptions { As = "d" }));
        string[][] kinds =
        [
            ["kmeans", "p", "-k", "20"], ["dedup", "d"], ["describe", "p"], ["sample", "p", "-n", "20000", "--as", "@"],
            ["query", "SELECT COUNT(*), MAX(n) FROM (SELECT COUNT(*) AS n FROM d a, d b WHERE a.text = b.text GROUP BY a.text)", "--exact"],
        ];

        async Task<Outcome> RunAsync(int job) => await Dmine.RunOnAsync(client, [
            .. kinds[job % kinds.Length].Select(word => word.Replace("@", $"rows{job}")), "--format", "json"]);

        Outcome[] together = await Task.WhenAll(Enumerable.Range(0, 50).Select(RunAsync));

        for (int kind = 0; kind < kinds.Length; kind++)
        {
            string alone = (await RunAsync(50 + kind)).Result.GetRawText();
            Assert.All(together.Where((_, job) => job % kinds.Length == kind), outcome => Assert.Equal(alone, outcome.Result.GetRawText()));
        }

        Assert.Contains(together, outcome => outcome.Json.GetProperty("run").GetProperty("queued_seconds").GetDouble() > 0);
    }

    [Fact]
    public void Only_a_host_that_asks_for_it_has_its_garbage_collected()
    {
        string[] callers = [.. Directory.EnumerateFiles(Path.Join(ReferenceData.RepositoryRoot, "src"), "*.cs", SearchOption.AllDirectories)
            .Where(file => File.ReadAllText(file).Contains("GC.Collect(")).Select(Path.GetFileName)];
        using var runner = new InMemoryRunner();

        Assert.Equal(["GarbageLimiter.cs"], callers);
        Assert.False(runner.Runtime.CollectsGarbage);
    }

    /// <summary>In MB, without mapped files.</summary>
    private static async Task<long> PeakOwnMemoryAsync(ChildProcess process)
    {
        long peak = 0;
        for (; !process.HasExited; await Task.Delay(10))
        {
            try
            {
                string line = File.ReadLines($"/proc/{process.Id}/status").FirstOrDefault(line => line.Contains("RssAnon:"));
                peak = Math.Max(
                    peak, line is null ? 0 : long.Parse(line["RssAnon:".Length..^"kB".Length], CultureInfo.InvariantCulture) >> 10);
            }
            catch (IOException)
            {
                // It has just ended.
            }
        }

        return peak;
    }

    private static void WriteOneRowGroup(string path, int columns, int rows)
    {
        var random = new Random(2);
        using var file = new ParquetSharp.ParquetFileWriter(
            path, [.. Enumerable.Range(0, columns).Select(column => new ParquetSharp.Column<double>($"c{column}"))]);
        using (ParquetSharp.RowGroupWriter group = file.AppendRowGroup())
        {
            for (int column = 0; column < columns; column++)
            {
                using ParquetSharp.LogicalColumnWriter<double> values = group.NextColumn().LogicalWriter<double>();
                values.WriteBatch([.. Enumerable.Range(0, rows).Select(_ => random.NextDouble())]);
            }
        }

        file.Close();
    }
}
