using System.Diagnostics.Metrics;
using System.Text.RegularExpressions;
using DistributedMining.Engine;
using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Cluster;

/// <summary>What an operator sees of silos that are lost and restarted. Times are printed, and never judged.</summary>
[Collection(RealProcesses.Name)]
public sealed class OperationTests(ITestOutputHelper output) : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [NeedsFact(Valkey.Programs)]
    public async Task Silos_agree_again_after_Valkey_restarts_from_an_older_snapshot_and_log_no_stack_trace()
    {
        using var valkey = new Valkey(scratch.Folder);
        await valkey.RestartAsync();
        using SiloProcess first = NewSilo(valkey), second = NewSilo(valkey), dead = NewSilo(valkey);
        await Task.WhenAll(first.StartAsync(), second.StartAsync(), dead.StartAsync());
        await valkey.SaveAsync();
        dead.Process.Kill();
        await using MiningClient client = await MiningClient.ConnectAsync(valkey.Address);
        await Eventually.HoldsAsync(async () => await valkey.CountActiveSilosAsync() == 2);
        await Task.Delay(TimeSpan.FromSeconds(2));

        await valkey.RestartAsync();
        await Task.WhenAll(new[] { first, second }.Select(silo => Eventually.HoldsAsync(
            () => Regex.IsMatch(silo.Process.Error, "its latest changes(.|\n)*takes work for"))));
        await Eventually.HoldsAsync(async () => await valkey.CountActiveSilosAsync() == 2);
        await dead.StartAsync();

        await Eventually.HoldsAsync(async () => (await client.GetStatusAsync()).Silos.Count == 3);
        output.WriteLine(string.Join("\n\n", first.Process.Error, dead.Process.Error));
        Assert.All([first, second, dead], silo => Assert.DoesNotMatch("migrated|   at ", silo.Process.Error));
    }

    [NeedsFact(Valkey.Programs, "sh")]
    public async Task Uploads_go_on_when_a_silo_freezes_under_them()
    {
        using var valkey = new Valkey();
        await valkey.RestartAsync();
        using SiloProcess first = NewSilo(valkey), second = NewSilo(valkey), frozen = NewSilo(valkey);
        await Task.WhenAll(first.StartAsync(), second.StartAsync(), frozen.StartAsync());
        await using MiningClient client = await MiningClient.ConnectAsync(valkey.Address);
        var clock = new System.Diagnostics.Stopwatch();

        IEnumerable<int> Rows()
        {
            for (int row = 0; row < 6000; row++)
            {
                if (row == 3000)
                {
                    frozen.Process.SignalAsync("STOP").GetAwaiter().GetResult();
                    clock.Start();
                }

                yield return row;
            }
        }

        Dataset rows = await client.LoadRowsAsync(Rows(), new LoadOptions { As = "rows", ShardRows = 100 });

        output.WriteLine($"The load ended {clock.Elapsed.TotalSeconds:0.0} s after the freeze.");
        Assert.Equal(Enumerable.Range(0, 6000), (await rows.ReadRowsAsync().ToArrayAsync()).Select(row => (int)(long)row[0]));
    }

    [NeedsFact("sh", "strace")]
    public async Task A_log_line_is_one_write_and_a_failed_export_is_logged_with_its_protocol()
    {
        int port = Ports.Take(3);
        using var silo = new ChildProcess(
            "strace",
            [
                "-f", "--seccomp-bpf", "-e", "trace=write", "-s", 4000, "-o", scratch["writes"], "sh", "-c", "echo $$; exec \"$@\"", "sh",
                ChildProcess.Product("dmine-silo"), "--store", scratch[new string('s', 200)], "--peer-port", port,
                "--gateway-port", port + 1, "--http-port", 0,
            ],
            new Dictionary<string, string>
            {
                ["OTEL_EXPORTER_OTLP_ENDPOINT"] = $"http://127.0.0.1:{port + 2}",
                ["OTEL_METRIC_EXPORT_INTERVAL"] = "200",
            });
        try
        {
            await silo.PrintedAsync("ready: ");
            await silo.PrintedAsync("An export of metrics or traces failed");
        }
        finally
        {
            await ChildProcess.RunAsync("sh", ["-c", $"kill {silo.Out.Split('\n')[0]}"]);
        }

        await silo.EndedAsync();
        Assert.Contains("It went by grpc", silo.Error);
        Assert.Matches(@"write\(\d+, ""\{.*takes work for.*\}\\n"", \d{3}", File.ReadAllText(scratch["writes"]));
    }

    [Fact]
    public void Durations_under_five_seconds_have_buckets_of_their_own() => Assert.All(
        new Histogram<double>[] { Telemetry.JobSeconds, Telemetry.TaskSeconds },
        histogram => Assert.InRange(histogram.Advice.HistogramBucketBoundaries.Count(seconds => seconds < 5), 8, 20));

    [Fact]
    public void The_deployment_files_name_one_image_and_the_client_runs_as_its_user()
    {
        static string Read(string name) => File.ReadAllText(Path.Join(ReferenceData.RepositoryRoot, "deploy", name));
        string image = "dmine:" + Regex.Match(Read("helm/dmine/Chart.yaml"), @"appVersion: (\S+)").Groups[1].Value;

        Assert.Contains($"-t {image} ", Read("Dockerfile"));
        Assert.Contains($"image: {image}\n", Read("compose.yaml"));
        Assert.Contains("user: ${HOST_USER", Read("compose.yaml").Split("  client:")[1]);
    }

    private SiloProcess NewSilo(Valkey valkey) =>
        new(["--membership", valkey.Address, "--store", scratch["store"], "--log-format", "text"]);
}
