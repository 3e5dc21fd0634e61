using System.Net;
using System.Text;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>The two programs as real processes, with nothing but a folder.</summary>
[Collection(RealProcesses.Name)]
public sealed class ProgramTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Store => scratch["store"];

    public void Dispose() => scratch.Dispose();

    private string Numbers(string name, int rows) =>
        scratch.Write(name, "n,text\n" + string.Concat(Enumerable.Range(0, rows).Select(row => $"{row},row {row}\n")));

    private int SegmentCount() => Directory.Exists(scratch["store/data"])
        ? Directory.GetFiles(scratch["store/data"], "*.segment", SearchOption.AllDirectories).Length
        : 0;

    private async Task<long?> RowCountAsync(string name)
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(Store);
        return (await client.ListAsync()).Datasets.Any(dataset => dataset.Name == name)
            ? await (await client.OpenAsync(name)).ReadRowsAsync().LongCountAsync()
            : null;
    }

    [Fact]
    public async Task A_load_killed_at_any_point_is_whole_or_absent_and_its_batch_applies_once()
    {
        object[] append = ["load", Numbers("more.csv", 3000), "--as", "events", "--append", "--batch-id", "monday", "--shard-rows", 20,
            "--store", Store];
        Assert.Equal(0, (await ChildProcess.DmineAsync("load", Numbers("events.csv", 5), "--store", Store)).Status);
        List<long?> seen = [];

        // From the first segment, through the last, to some time into the commit.
        foreach ((int segments, int milliseconds) in new[] { (1, 0), (75, 0), (150, 0), (150, 400), (150, 800), (150, 1200), (150, 1600) })
        {
            int before = SegmentCount();
            using var load = new ChildProcess(ChildProcess.Product("dmine"), append);
            await Eventually.HoldsAsync(() => SegmentCount() >= before + segments || load.HasExited);
            await Task.Delay(milliseconds);
            load.Kill();
            seen.Add(await RowCountAsync("events"));
        }

        Assert.Equal(0, (await ChildProcess.DmineAsync(append)).Status);
        Assert.Equal(5, seen[0]);
        Assert.All(seen, rows => Assert.True(rows is 5 or 3005));
        Assert.Equal(3005, await RowCountAsync("events"));
    }

    [Fact]
    public async Task Several_processes_share_one_store()
    {
        string file = Numbers("events.csv", 100);

        Outcome[] loads = await Task.WhenAll(
            Enumerable.Range(0, 4).Select(_ => ChildProcess.DmineAsync("load", file, "--append", "--store", Store)));

        Assert.All(loads, load => Assert.True(load.Status == 0, load.Error));
        Assert.Equal(400, await RowCountAsync("events"));
    }

    [NeedsFact("unshare")]
    public async Task A_full_disk_is_a_clear_error_and_loses_nothing()
    {
        (string small, string large) = (Numbers("small.csv", 10), Numbers("large.csv", 400_000));
        Directory.CreateDirectory(Store);
        // A file system of 1 MB, which only this shell sees.
        const string Script = """
            mount -t tmpfs -o size=1m none "$DMINE_STORE" && "$0" load "$1" --as rows >/dev/null || exit 9
            "$0" load "$2" --as rows --append; echo "status $?"; "$0" load "$1" --as rows --append >/dev/null; "$0" list --format csv
            """;

        Outcome outcome = await ChildProcess.RunAsync(
            "unshare", ["-rm", "sh", "-c", Script, ChildProcess.Product("dmine"), small, large],
            new Dictionary<string, string> { ["DMINE_STORE"] = Store });

        Assert.Contains("is full. Nothing was changed", outcome.Error);
        Assert.Matches("status 1\n.*\n?rows,dataset,20,", outcome.Out);
    }

    [NeedsFact("sh")]
    public async Task An_interrupted_job_is_cancelled_and_a_killed_processes_job_has_failed()
    {
        await using MiningClient observer = await MiningClient.StartEmbeddedAsync(Store);
        foreach ((string signal, int status, JobState state) in new[] { ("TERM", 130, JobState.Cancelled), ("KILL", 137, JobState.Failed) })
        {
            // SIGTERM stands for Ctrl-C, whose SIGINT a test runner started in the background would ignore.
            using var dmine = new ChildProcess(ChildProcess.Product("dmine"), [.. LongJob.WithRounds(100_000_000), "--store", Store]);
            await Eventually.HoldsAsync(async () => (await observer.Jobs.ListAsync()).Any(job => job.State == JobState.Running));
            await dmine.SignalAsync(signal);

            Assert.Equal(status, (await dmine.EndedAsync()).Status);
            Assert.Equal(state, (await observer.Jobs.GetAsync((await observer.Jobs.ListAsync())[^1].Id)).State);
        }
    }

    [NeedsFact("sh")]
    public async Task A_lone_silo_takes_jobs_keeps_detached_ones_and_reports_on_itself()
    {
        using var collector = new Collector();
        string settings = scratch.Write(
            "silo.json", $$"""{"store": "{{Store}}", "memory": "100MB", "threads": 7, "otlp-endpoint": "{{collector.Address}}"}""");
        Dictionary<string, string> variables =
            new() { ["DMINE_MEMORY"] = "200MB", ["DMINE_THREADS"] = "5", ["OTEL_SERVICE_NAME"] = "miner" };
        using var silo = new SiloProcess(["--settings", settings], variables);
        await silo.StartAsync();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        object[] connect = ["--connect", $"localhost:{silo.GatewayPort}"],
        sample = ["sample", Numbers("rows.csv", 500), "-n", 5, "--out", "drawn.csv"];
        Directory.CreateDirectory(scratch["desk"]);

        string job = (await ChildProcess.RunAsync(
            ChildProcess.Product("dmine"), [.. sample, "--detach", .. connect], folder: scratch["desk"])).Out.Trim();
        string endless = (await Dmine.RunOnAsync(null, [.. LongJob.WithRounds(100_000_000), "--detach", .. connect]))
            .Json.GetProperty("run").GetProperty("job").GetString();
        Outcome waited = await Dmine.RunOnAsync(null, ["jobs", "wait", job, .. connect]);
        var status = (await Dmine.RunOnAsync(null, ["status", "--format", "json", .. connect])).Result;
        Outcome cancelled = await Dmine.RunOnAsync(null, ["jobs", "cancel", endless, "--format", "json", .. connect]);
        await Dmine.RunAsync([.. sample[..^1], scratch["embedded.csv"]]);

        Assert.Equal("Drew 5 rows of 500.\n", waited.Out);
        Assert.Equal(File.ReadAllText(scratch["embedded.csv"]), File.ReadAllText(scratch["desk/drawn.csv"]));
        Assert.Equal((1, 200 << 20), (status.GetProperty("silos")[0].GetProperty("threads").GetInt32(),
            status.GetProperty("silos")[0].GetProperty("memory_limit_bytes").GetInt64()));
        Assert.Equal(endless, status.GetProperty("jobs").EnumerateArray().Single().GetProperty("id").GetString());
        Assert.Equal("cancelled", cancelled.Result.GetProperty("state").GetString());
        Assert.Equal(("live\n", "ready\n"),
            (await http.GetStringAsync($"{silo.Http}/health/live"), await http.GetStringAsync($"{silo.Http}/health/ready")));
        await silo.Process.SignalAsync("TERM");
        Assert.Equal(0, (await silo.Process.EndedAsync()).Status);
        Assert.All(silo.Process.Error.TrimEnd().Split('\n'),
            line => Assert.True(System.Text.Json.JsonElement.Parse(line).TryGetProperty("LogLevel", out _)));
        Assert.All(["/v1/traces", "DrawTask", "/v1/metrics", "dmine.job.duration"], text => Assert.Contains(text, collector.Received));
        Assert.Matches(@"(?s)service\.name.{4}miner", collector.Received);
    }

    [Theory]
    [InlineData("--address 192.0.2.1 --membership redis://127.0.0.1:1", 2,
        "needs --tls-cert, --tls-key and --tls-ca, or an explicit --insecure")]
    [InlineData("--tls-cert a.pem", 2, "TLS needs all of")]
    [InlineData("--memroy 1GB", 2, "Did you mean '--memory'?")]
    [InlineData("--membership redis://:hunter2@127.0.0.1:{free}", 1, "can't be reached")]
    public async Task A_silo_that_cannot_start_says_why(string flags, int status, string message)
    {
        using SiloProcess silo = new SiloProcess([.. flags.Replace("{free}", $"{Ports.Take()}").Split(' '), "--store", Store]).Launch();

        Outcome outcome = await silo.Process.EndedAsync();

        Assert.Contains(message, outcome.Error);
        Assert.DoesNotContain("hunter2", outcome.Error);
        Assert.Equal((status, ""), (outcome.Status, outcome.Out));
    }

    [NeedsFact(Valkey.Programs, "bash", "ps")]
    public async Task The_local_cluster_script_starts_and_stops_its_silos()
    {
        int port = Ports.Take(7);
        string script = Path.Combine(ReferenceData.RepositoryRoot, "deploy", "local-cluster.sh");
        Dictionary<string, string> variables = new()
        {
            ["DMINE_CLUSTER_DIR"] = scratch["cluster"],
            ["DMINE_CLUSTER_PORT"] = $"{port}",
            ["DMINE_SILO"] = ChildProcess.Product("dmine-silo"),
        };
        object[] status = ["status", "--connect", $"redis://127.0.0.1:{port}", "--format", "json"];
        try
        {
            Assert.Equal($"export DMINE_CONNECT={status[2]}\n", (await ChildProcess.RunAsync(script, ["start", 2], variables)).Out);
            await Eventually.HoldsAsync(
                async () => (await Dmine.RunOnAsync(null, status)).Result.GetProperty("silos").GetArrayLength() == 2);
        }
        finally
        {
            Assert.Equal(0, (await ChildProcess.RunAsync(script, ["stop"], variables)).Status);
        }

        Assert.Contains("can't be reached", (await Dmine.RunOnAsync(null, status)).Error);
    }

    /// <summary>Stands in for an OpenTelemetry collector.</summary>
    private sealed class Collector : IDisposable
    {
        private readonly HttpListener listener = new();

        public Collector()
        {
            listener.Prefixes.Add(Address + "/");
            listener.Start();
            _ = Task.Run(async () =>
            {
                while (true)
                {
                    HttpListenerContext request = await listener.GetContextAsync();
                    Received += request.Request.RawUrl + await new StreamReader(request.Request.InputStream, Encoding.Latin1)
                        .ReadToEndAsync();
                    request.Response.Close();
                }
            });
        }

        public string Address { get; } = $"http://127.0.0.1:{Ports.Take()}";

        public string Received { get; private set; } = "";

        public void Dispose() => listener.Close();
    }
}
