using System.Net;

namespace DistributedMining.Web.Hosting;

/// <summary>Where the server listens, whom it lets in, and how much it takes.</summary>
internal sealed record WebSettings(IPEndPoint Endpoint)
{
    public const int DefaultPort = 8080, DefaultRate = 100, MaxRate = 1_000_000, MaxJsonBytes = 4 << 20, MaxModelBytes = 256 << 20;
    public const long DefaultUploadBytes = 10L << 30;

    public TlsFiles? Tls { get; init; }

    public ApiToken? Token { get; init; }

    /// <summary>A second token, which can query and search but change nothing. Set <see cref="Token"/> first.</summary>
    public ApiToken? ReadToken
    {
        get;
        init => field = value is null || Token?.IsSameAs(value) == false ? value
            : throw MiningException.Usage("--http-read-token-file needs --http-token-file too, with another secret.");
    }

    public long MaxUploadBytes { get; init; } = DefaultUploadBytes;

    /// <summary>For each address. Two seconds' worth may come at once.</summary>
    public int RequestsPerSecond { get; init; } = DefaultRate;

    /// <summary>Searches have an allowance apart, as a program makes one for each of its own requests.</summary>
    public int SearchesPerSecond => 100 * RequestsPerSecond;

    public int MaxOpenRequests { get; init; } = 128;

    /// <summary>Unfinished jobs that were submitted through this server.</summary>
    public int MaxOpenJobs { get; init; } = 64;

    public bool IsLoopback => IPAddress.IsLoopback(Endpoint.Address);

    /// <summary>
    /// How to turn the API on, if it is off. A silo that asks its clients for certificates must not open a door without a lock beside
    /// them, even on loopback.
    /// </summary>
    public string? WhyOff => (Tls, Token) switch
    {
        (not null, null) => "To turn them on, give --http-token-file: a file with a secret, as from `openssl rand -hex 32`.",
        (null, _) when !IsLoopback => "Beyond loopback they need --tls-cert, --tls-key, --tls-ca and --http-token-file.",
        _ => null,
    };
}
