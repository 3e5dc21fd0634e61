using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

/// <summary>Three silo processes with mutual TLS, on Valkey and a store in SeaweedFS. It starts at first need.</summary>
public sealed class RealCluster : IDisposable
{
    internal const string Token = "the-token-of-the-cluster";

    private readonly Lazy<Task> started;

    public RealCluster() => started = new(StartAsync);

    internal Scratch Files { get; } = new();

    internal Valkey Valkey { get; } = new();

    internal Seaweed S3 { get; } = new();

    internal SiloProcess[] Silos { get; private set; } = [];

    internal object[] ClientFlags => ["--connect", Valkey.Address, .. TlsFlags("ours", "client")];

    internal object[] TlsFlags(string authority, string name) =>
        ["--tls-cert", Files[$"{authority}/{name}.pem"], "--tls-key", Files[$"{authority}/{name}.key"], "--tls-ca", Files["ours/ca.pem"]];

    internal SiloProcess NewSilo(string store = "store") => new(
        [
            "--membership", Valkey.Address, "--store", $"{Seaweed.Bucket}/{store}", "--s3-endpoint", S3.Endpoint, "--allow-path",
            $"{Seaweed.Bucket}/files",
            "--cache", Files[$"cache-{Guid.NewGuid():N}"], "--http-token-file", Files["token"], .. TlsFlags("ours", "silo"),
        ],
        Seaweed.Variables);

    /// <summary>Starts whichever silos are not running, and gives a client once all three take work.</summary>
    internal async Task<MiningClient> ConnectAsync()
    {
        await started.Value;
        await Task.WhenAll(Silos.Where(silo => silo.Process?.HasExited != false).Select(silo => silo.StartAsync()));
        MiningClient client = null;
        var tls = new TlsFiles(Files["ours/client.pem"], Files["ours/client.key"], Files["ours/ca.pem"]);
        await Eventually.HoldsAsync(
            async () => await Record.ExceptionAsync(async () => client = await MiningClient.ConnectAsync(Valkey.Address, tls)) is null);
        await Eventually.HoldsAsync(async () =>
            (await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => client.GetStatusAsync())))
                .All(status => status.Silos.Count == Silos.Length));
        return client;
    }

    public void Dispose()
    {
        Array.ForEach(Silos, silo => silo.Dispose());
        Valkey.Dispose();
        S3.Dispose();
        Files.Dispose();
    }

    private async Task StartAsync()
    {
        string script = Path.Combine(ReferenceData.RepositoryRoot, "deploy", "make-certificates.sh");
        Assert.Equal(0, (await ChildProcess.RunAsync(script, [Files["ours"]])).Status);
        Assert.Equal(0, (await ChildProcess.RunAsync(script, [Files["theirs"]])).Status);
        Files.Write("token", Token);
        await Task.WhenAll(Valkey.RestartAsync(), S3.StartAsync());
        Silos = [NewSilo(), NewSilo(), NewSilo()];
    }
}
