namespace DistributedMining;

/// <summary>Where the <see cref="MiningClient"/> of a host finds its silos.</summary>
public sealed class MiningClientOptions
{
    /// <summary>
    /// A cluster's address, as for <see cref="MiningClient.ConnectAsync(string, TlsFiles?, CancellationToken)"/>. Without one, the client
    /// uses the host's own silo if that has the engine, and otherwise an embedded silo.
    /// </summary>
    public string? Cluster { get; set; }

    /// <summary>This client's certificate, if the cluster uses TLS.</summary>
    public TlsFiles? Tls { get; set; }

    /// <summary>The store and the limits of an embedded silo.</summary>
    public EngineOptions Engine { get; set; } = new();
}
