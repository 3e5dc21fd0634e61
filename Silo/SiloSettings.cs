using System.Net;
using System.Net.Sockets;
using DistributedMining.Core;
using DistributedMining.Grains;
using DistributedMining.Hosting;
using DistributedMining.Storage.Objects;
using DistributedMining.Web.Hosting;
using Microsoft.Extensions.Logging;

namespace DistributedMining.SiloHost;

/// <summary>A silo's settings, checked.</summary>
internal sealed class SiloSettings
{
    public required EngineOptions Engine { get; init; }

    public required ClusterAddress Cluster { get; init; }

    public required IPEndPoint Peers { get; init; }

    public required int GatewayPort { get; init; }

    /// <summary>Its port is 0 when it is off.</summary>
    public required WebSettings Http { get; init; }

    public required TlsFiles? Tls { get; init; }

    public required bool JsonLogs { get; init; }

    public required LogLevel LogLevel { get; init; }

    public required Uri? Otlp { get; init; }

    public static SiloSettings Read(SettingSources sources)
    {
        int gatewayPort = sources.Number("gateway-port", 1, IPEndPoint.MaxPort) ?? ClusterAddress.DefaultGatewayPort;
        var timings = new EngineTimings();
        IPAddress address = Resolve(sources.Text("address"));
        var tls = TlsFiles.From(sources.Text("tls-cert"), sources.Text("tls-key"), sources.Text("tls-ca"));
        var settings = new SiloSettings
        {
            Engine = new EngineOptions
            {
                Store = sources.Text("store"),
                S3Endpoint = sources.Text("s3-endpoint"),
                Threads = sources.Number("threads", 1, 1024),
                MemoryBytes = sources.Size("memory"),
                MaxJobs = sources.Number("max-jobs", 1, 100_000),
                MaxScratchBytes = sources.Size("max-scratch"),
                MaxAnswerBytes = sources.Size("max-answer"),
                CollectGarbage = true,
                CacheFolder = sources.Text("cache"),
                CacheBytes = sources.Size("cache-size") ?? new EngineOptions().CacheBytes,
                AllowedPaths = sources.List("allow-path"),
                Timings = sources.Number("task-deadline", 1, 86_400) is int seconds
                    ? timings with { TaskDeadline = TimeSpan.FromSeconds(seconds) }
                    : timings,
            },
            Cluster = sources.Text("membership") is { } membership ? ClusterAddress.Parse(membership) : ClusterAddress.Alone(gatewayPort),
            Peers = new IPEndPoint(address, sources.Number("peer-port", 1, IPEndPoint.MaxPort) ?? 11111),
            GatewayPort = gatewayPort,
            Http = new WebSettings(new IPEndPoint(address, sources.Number("http-port", 0, IPEndPoint.MaxPort) ?? WebSettings.DefaultPort))
            {
                Tls = tls,
                Token = sources.Text("http-token-file") is { } tokenFile ? ApiToken.Read(tokenFile) : null,
                ReadToken = sources.Text("http-read-token-file") is { } readFile ? ApiToken.Read(readFile, "--http-read-token-file") : null,
                MaxUploadBytes = sources.Size("http-max-upload") ?? WebSettings.DefaultUploadBytes,
                RequestsPerSecond = sources.Number("http-rate", 1, WebSettings.MaxRate) ?? WebSettings.DefaultRate,
            },
            Tls = tls,
            JsonLogs = sources.Choice("log-format", "json", "text") is { } format ? format == "json" : Console.IsErrorRedirected,
            LogLevel = Enum.Parse<LogLevel>(
                sources.Choice("log-level", "debug", "information", "warning", "error") ?? "information", ignoreCase: true),
            Otlp = sources.Text("otlp-endpoint") is not { } collector ? null
                : Uri.TryCreate(collector.TrimEnd('/') + "/", UriKind.Absolute, out Uri? uri) && uri.Scheme is "http" or "https" ? uri
                : throw MiningException.Usage("--otlp-endpoint takes a URL such as http://collector:4318."),
        };
        bool insecure = sources.Choice("insecure", "true", "false", "1", "0") is "true" or "1",
        exposed = !IPAddress.IsLoopback(settings.Peers.Address);
        UsageRules.Check(
            (sources.Text("membership") is not null && !settings.Cluster.IsRedis, "--membership takes redis://host:port[/name]."),
            (settings.Peers.Address.Equals(IPAddress.Any) || settings.Peers.Address.Equals(IPAddress.IPv6Any),
                "--address is also what other silos and clients dial, so give this host's own address."),
            (exposed && settings.Tls is null && !insecure,
                $"{settings.Peers.Address} is not a loopback address, so it needs --tls-cert, --tls-key and --tls-ca, "
                + "or an explicit --insecure."),
            (exposed && !settings.Cluster.IsRedis,
                "A silo without --membership serves this machine only. Add --membership, or leave out --address."),
            (new[] { settings.Peers.Port, gatewayPort, settings.Http.Endpoint.Port }.Distinct().Count() < 3,
                "The peer, gateway and HTTP ports must differ."));
        settings.Engine.Validate();
        _ = settings.Engine.AllowedPaths.Where(ObjectPath.IsOne).Select(ObjectPath.Parse).ToArray();
        return settings;
    }

    private static IPAddress Resolve(string? address)
    {
        try
        {
            return address is null ? IPAddress.Loopback
                : IPAddress.TryParse(address, out IPAddress? literal) ? literal
                : Dns.GetHostAddresses(address).OrderBy(found => found.AddressFamily).First();
        }
        catch (Exception error) when (error is SocketException or ArgumentException or InvalidOperationException)
        {
            throw MiningException.Usage($"--address '{address}' is neither an IP address nor a name that resolves.");
        }
    }
}
