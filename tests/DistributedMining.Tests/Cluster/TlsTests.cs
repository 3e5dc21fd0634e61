using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using DistributedMining.Hosting;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Cluster;

[Collection(RealProcesses.Name)]
public sealed class TlsTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Certificates authority = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public async Task An_expired_certificate_fails_the_probe_and_a_renewed_one_is_taken_up_on_every_port()
    {
        TlsFiles client = authority.Write(scratch, "client");
        using SiloProcess silo = NewSilo(authority.Write(scratch, "silo"));
        await silo.StartAsync();
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        async Task<bool> IsReadyAsync() => (await http.GetAsync($"{silo.Http}/health/ready")).IsSuccessStatusCode;
        await (await MiningClient.ConnectAsync($"localhost:{silo.GatewayPort}", client)).DisposeAsync();

        authority.Write(scratch, "silo", life: TimeSpan.FromMinutes(-1));
        await Eventually.HoldsAsync(async () => !await IsReadyAsync());
        var refusal = await Assert.ThrowsAsync<MiningException>(() => MiningClient.ConnectAsync($"localhost:{silo.GatewayPort}", client));
        using X509Certificate2 renewed = authority.Write(scratch, "silo").LoadCertificate();
        await Eventually.HoldsAsync(IsReadyAsync);

        Assert.Contains("it has expired", refusal.Message);
        await using MiningClient connected = await MiningClient.ConnectAsync($"localhost:{silo.GatewayPort}", client);
        Assert.Single((await connected.GetStatusAsync()).Silos);
        await Eventually.HoldsAsync(async () => await SubjectAtAsync(silo.PeerPort + 2) == renewed.Subject);
    }

    [Fact]
    public async Task Files_that_are_half_renewed_leave_the_earlier_ones_in_use()
    {
        TlsFiles files = authority.Write(scratch, "silo");
        List<string> notices = [];
        var credentials = new TlsCredentials(files, notices.Add);
        string subject = credentials.Own.TargetCertificate.Subject;

        File.Copy(authority.Write(scratch, "next").Key, files.Key, overwrite: true);
        await Eventually.HoldsAsync(() => credentials.Own is not null && notices.Count > 0);

        Assert.Equal(subject, credentials.Own.TargetCertificate.Subject);
        Assert.StartsWith("The earlier TLS files stay in use.", Assert.Single(notices));
    }

    [Fact]
    public async Task A_slow_handshake_succeeds_and_one_that_never_ends_is_not_blamed_on_a_certificate()
    {
        TlsFiles files = authority.Write(scratch, "client");
        using SiloProcess silo = NewSilo(authority.Write(scratch, "silo"));
        await silo.StartAsync();

        await silo.Process.SignalAsync("STOP");
        Task<MiningClient> connecting = MiningClient.ConnectAsync($"localhost:{silo.GatewayPort}", files);
        MiningException finding = await HandshakeDiagnosis.RunAsync(
            new Uri($"gwy.tcp://127.0.0.1:{silo.GatewayPort}"), new TlsCredentials(files), TimeSpan.FromSeconds(4));
        await silo.Process.SignalAsync("CONT");

        await using MiningClient client = await connecting;
        Assert.Equal(ErrorCodes.Unavailable, finding.Code);
        Assert.Contains("did not finish the TLS handshake in 4 s", finding.Message);
    }

    [NeedsFact("valkey-server")]
    public async Task A_private_authority_a_replica_and_a_Sentinel_each_have_their_own_remedy()
    {
        TlsFiles files = authority.Write(scratch, "redis");
        int port = Ports.Take(4);
        object[] local = ["--bind", "127.0.0.1", "--dir", scratch.Folder];
        using var secure = new ChildProcess("valkey-server", [.. local, "--port", 0, "--tls-port", port, "--tls-auth-clients", "no",
            "--tls-cert-file", files.Certificate, "--tls-key-file", files.Key, "--tls-ca-cert-file", files.Authority]);
        using var replica = new ChildProcess("valkey-server", [.. local, "--port", port + 1, "--replicaof", "127.0.0.1", port + 3]);
        using var sentinel =
            new ChildProcess("valkey-server", [scratch.Write("sentinel.conf", ""), .. local, "--port", port + 2, "--sentinel"]);
        await Task.WhenAll(
            secure.PrintedAsync("Ready to accept"), replica.PrintedAsync("Ready to accept"), sentinel.PrintedAsync("Sentinel ID"));

        async Task<string> WhyAsync(string address) =>
            (await Assert.ThrowsAsync<MiningException>(() => MiningClient.ConnectAsync(address))).Message;

        Assert.Contains("SSL_CERT_FILE", await WhyAsync($"rediss://127.0.0.1:{port}"));
        Assert.Contains("is a read-only replica", await WhyAsync($"redis://127.0.0.1:{port + 1}"));
        Assert.Contains("is a Sentinel", await WhyAsync($"redis://127.0.0.1:{port + 2}"));
        if (OperatingSystem.IsLinux())
        {
            using var silo = new SiloProcess(
                ["--membership", $"rediss://127.0.0.1:{port}", "--store", scratch["store"]],
                new Dictionary<string, string> { ["SSL_CERT_FILE"] = files.Authority });
            await silo.StartAsync();
        }
    }

    private static async Task<string> SubjectAtAsync(int port)
    {
        using var socket = new TcpClient();
        await socket.ConnectAsync(IPAddress.Loopback, port);
        string subject = null;
        await using var secure = new SslStream(socket.GetStream(), false, (_, shown, _, _) => (subject = shown?.Subject) is not null);
        await secure.AuthenticateAsClientAsync("localhost");
        return subject;
    }

    private SiloProcess NewSilo(TlsFiles files) =>
        new([
            "--store", scratch["store"], "--tls-cert", files.Certificate, "--tls-key", files.Key, "--tls-ca", files.Authority,
            "--http-token-file", scratch.Write("token", new string('t', 64))]);
}
