using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Cluster;

/// <summary>Three silos on hosts of their own. Redis is on host 0, and clients on host 4. Times are printed, and never judged.</summary>
[Collection(RealProcesses.Name)]
public sealed class PartitionTests(ITestOutputHelper output) : IDisposable
{
    private static readonly string Redis = $"redis://{Hosts.AddressOf(0)}:6379";
    private readonly Scratch scratch = new();
    private readonly System.Diagnostics.Stopwatch clock = new();
    private Hosts hosts;
    private ChildProcess[] silos;

    public void Dispose()
    {
        output.WriteLine(string.Join("\n\n", silos?.Select(silo => silo.Error) ?? []));
        hosts?.Dispose();
        scratch.Dispose();
    }

    [NeedsHostsFact]
    public async Task Work_goes_on_over_a_broken_link_while_one_of_its_silos_stays_out_until_it_heals()
    {
        string expected = await LongJob.AnswerAsync();
        await StartAsync();
        string job = (await DmineAsync([.. LongJob.Command, "--detach"])).Json.GetProperty("run").GetProperty("job").GetString();

        await hosts.DropAsync(2, 1);
        clock.Restart();
        Task<Outcome> load = DmineAsync("load", Numbers(), "--as", "numbers", "--shard-rows", 50);
        await Eventually.HoldsAsync(async () => !await IsReadyAsync(2));
        Note("a silo left");
        Assert.Equal((0, ""), ((await load).Status, (await load).Status == 0 ? "" : (await load).Error));
        Note("the load ended");
        Assert.Equal("[[1000,499500]]", await SumAsync());
        Assert.Equal(expected, (await DmineAsync("jobs", "wait", job)).Result.GetRawText());
        Note("the job ended");

        Assert.Equal((true, false, true), (await IsReadyAsync(1), await IsReadyAsync(2), await IsReadyAsync(3)));
        Assert.Contains("can't reach each other", silos[1].Error);
        await hosts.HealAsync(2);
        await Eventually.HoldsAsync(() => IsReadyAsync(2));
        Assert.All(silos, silo => Assert.DoesNotMatch("CodecNotFound|migrated|   at ", silo.Error));
    }

    [NeedsHostsFact]
    public async Task A_client_does_without_a_silo_that_it_cannot_reach_and_a_silo_cut_off_from_all_is_not_ready()
    {
        await StartAsync();
        Assert.Equal(0, (await DmineAsync("load", Numbers(), "--as", "numbers", "--shard-rows", 50)).Status);
        ChildProcess shell = hosts.Launch(4, ChildProcess.Product("dmine"), "shell", "--connect", Redis);
        await AskAsync(shell, 1);

        // The silo still reaches its peers and Redis, so it stays listed.
        await hosts.DropAsync(3, 4);
        clock.Restart();
        await AskAsync(shell, 2);
        Note("a connected client had its answers");
        clock.Restart();
        Assert.Equal("[[1000,499500]]", await SumAsync());
        Note("a new client had its answer");
        Assert.True(await IsReadyAsync(3));

        await hosts.DropAsync(3, 0, 1, 2);
        clock.Restart();
        await Eventually.HoldsAsync(async () => !await IsReadyAsync(3));
        Note("the silo was not ready");
        Assert.Contains("reaches neither Redis nor any other silo", silos[2].Error);
    }

    /// <summary>Enough queries that some are all but sure to be sent to each gateway.</summary>
    private static async Task AskAsync(ChildProcess shell, int round)
    {
        string line = $"query \"SELECT 'round {round}: ' || CAST(SUM(n) AS TEXT) FROM numbers\" --exact --format csv\n";
        await shell.Input.WriteAsync(System.Text.Encoding.UTF8.GetBytes(string.Concat(Enumerable.Repeat(line, 12))));
        await shell.Input.FlushAsync();
        await Eventually.HoldsAsync(() => shell.Out.Split($"round {round}: 499500").Length > 12 || shell.HasExited);
        Assert.False(shell.HasExited, shell.Error);
    }

    private void Note(string what) => output.WriteLine($"After {clock.Elapsed.TotalSeconds:0.0} s, {what}.");

    private string Numbers() => scratch.Write("numbers.csv", "n\n" + string.Concat(Enumerable.Range(0, 1000).Select(n => $"{n}\n")));

    private async Task<string> SumAsync() =>
        (await DmineAsync("query", "SELECT COUNT(*), SUM(n) FROM numbers", "--exact", "--format", "json"))
        .Result.GetProperty("rows").GetRawText();

    private Task<Outcome> DmineAsync(params object[] arguments) =>
        hosts.RunAsync(4, ChildProcess.Product("dmine"), [.. arguments, "--connect", Redis]);

    private async Task<bool> IsReadyAsync(int host)
    {
        await Task.Delay(200);
        string probe = $@"exec 3<>/dev/tcp/{Hosts.AddressOf(host)}/8080; printf 'GET /health/ready HTTP/1.0\r\n\r\n' >&3; head -1 <&3";
        return (await hosts.RunAsync(host, "bash", "-c", probe)).Out.Contains(" 200 ");
    }

    private async Task StartAsync()
    {
        hosts = await Hosts.StartAsync(5);
        await hosts.Launch(0, "valkey-server", "--bind", Hosts.AddressOf(0), "--protected-mode", "no", "--save", "")
            .PrintedAsync("Ready to accept");
        silos = [.. Enumerable.Range(1, 3).Select(host => hosts.Launch(
            host, ChildProcess.Product("dmine-silo"), "--address", Hosts.AddressOf(host), "--insecure", "--membership", Redis,
            "--store", scratch["store"], "--threads", 1, "--log-format", "text"))];
        await Task.WhenAll(silos.Select(silo => silo.PrintedAsync("ready: ")));
    }
}
