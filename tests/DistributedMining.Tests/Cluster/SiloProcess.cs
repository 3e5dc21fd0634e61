using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>A <c>dmine-silo</c> on loopback that keeps its ports when it is started again.</summary>
internal sealed class SiloProcess(object[] flags, IReadOnlyDictionary<string, string> variables = null) : IDisposable
{
    public int PeerPort { get; } = Ports.Take(3);

    public int GatewayPort => PeerPort + 1;

    public string Http => $"http://127.0.0.1:{PeerPort + 2}";

    public ChildProcess Process { get; private set; }

    public SiloProcess Launch()
    {
        Process?.Dispose();
        Process = new ChildProcess(
            ChildProcess.Product("dmine-silo"),
            ["--peer-port", PeerPort, "--gateway-port", GatewayPort, "--http-port", PeerPort + 2, "--threads", 1, .. flags], variables);
        return this;
    }

    public async Task StartAsync()
    {
        Launch();
        await Eventually.HoldsAsync(() => Process.Out.StartsWith("ready", StringComparison.Ordinal) || Process.HasExited);
        Assert.False(Process.HasExited, Process.Error);
    }

    public void Dispose() => Process?.Dispose();
}
