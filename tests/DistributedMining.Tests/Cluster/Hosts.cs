using System.Diagnostics;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>Separate hosts as network namespaces on one bridge, which leads nowhere else. They need no privileges.</summary>
internal sealed class Hosts : IDisposable
{
    private readonly List<ChildProcess> processes = [];
    private readonly List<int> holders = [];

    public static string AddressOf(int host) => $"10.77.0.{host + 1}";

    /// <summary>Host 0 has the bridge.</summary>
    public static async Task<Hosts> StartAsync(int count)
    {
        var hosts = new Hosts();
        await hosts.AddHolderAsync(new ChildProcess("unshare", ["-rn", "sh", "-c", "echo up; exec sleep 1800"]));
        await hosts.ShellAsync(0, $"ip link add hub type bridge && ip addr add {AddressOf(0)}/24 dev hub && ip link set hub up");
        for (int host = 1; host < count; host++)
        {
            await hosts.AddHolderAsync(new ChildProcess("nsenter", hosts.On(0, "unshare", ["-n", "sh", "-c", "echo up; exec sleep 1800"])));
            await hosts.ShellAsync(
                0, $"ip link add port{host} type veth peer name eth0 netns {hosts.holders[host]} && ip link set port{host} master hub up");
            await hosts.ShellAsync(host, $"ip addr add {AddressOf(host)}/24 dev eth0 && ip link set eth0 up");
        }

        return hosts;
    }

    public ChildProcess Launch(int host, string program, params object[] arguments)
    {
        processes.Add(new ChildProcess("nsenter", On(host, program, arguments)));
        return processes[^1];
    }

    public Task<Outcome> RunAsync(int host, string program, params object[] arguments) =>
        ChildProcess.RunAsync("nsenter", On(host, program, arguments));

    /// <summary>Drops in silence all that reaches a host from some others.</summary>
    public Task DropAsync(int host, params int[] senders) =>
        ShellAsync(host, $"nft add rule inet faults incoming ip saddr '{{ {string.Join(", ", senders.Select(AddressOf))} }}' drop");

    public Task HealAsync(int host) => ShellAsync(host, "nft flush chain inet faults incoming");

    public void Dispose() => Enumerable.Reverse(processes).ToList().ForEach(process => process.Dispose());

    private object[] On(int host, string program, object[] arguments) =>
        ["--target", holders[host], "--user", "--net", "--preserve-credentials", program, .. arguments];

    private async Task AddHolderAsync(ChildProcess holder)
    {
        processes.Add(holder);
        holders.Add(holder.Id);
        await holder.PrintedAsync("up");
        await ShellAsync(
            holders.Count - 1,
            "ip link set lo up && nft add table inet faults "
                + "&& nft add chain inet faults incoming '{ type filter hook input priority 0; }'");
    }

    private async Task ShellAsync(int host, string script)
    {
        Outcome outcome = await RunAsync(host, "sh", "-c", script);
        Assert.True(outcome.Status == 0, outcome.Error);
    }
}

/// <summary>A test that needs <see cref="Hosts"/>, and Valkey.</summary>
public sealed class NeedsHostsFactAttribute : FactAttribute
{
    private static readonly Lazy<bool> IsAllowed = new(() =>
    {
        var start = new ProcessStartInfo("unshare", ["-rn", "sh", "-c", "ip link add hub type bridge && nft add table inet faults"]);
        start.RedirectStandardError = true;
        using Process probe = Process.Start(start);
        probe.WaitForExit();
        return probe.ExitCode == 0;
    });

    public NeedsHostsFactAttribute() =>
        Skip = new NeedsFactAttribute("valkey-server", "unshare", "nsenter", "ip", "nft", "bash").Skip
            ?? (IsAllowed.Value ? null : "Needs a Linux that lets users make network namespaces, as `unshare -rn true` does.");
}
