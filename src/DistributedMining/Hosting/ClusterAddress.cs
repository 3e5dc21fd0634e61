using System.Net.Security;
using Orleans.Configuration;
using StackExchange.Redis;

namespace DistributedMining.Hosting;

/// <summary>Where a cluster is found: its membership table in Redis, or the gateway port of one silo on this machine.</summary>
internal sealed class ClusterAddress
{
    public const int DefaultGatewayPort = 30000;
    private readonly Uri? redis;

    private ClusterAddress(Uri? redis, int gatewayPort) => (this.redis, GatewayPort) = (redis, gatewayPort);

    public bool IsRedis => redis is not null;

    public int GatewayPort { get; }

    public string ClusterId =>
        redis is null ? $"dmine-alone-{GatewayPort}" : redis.AbsolutePath.Trim('/') is { Length: > 0 } name ? name : "dmine";

    public static ClusterAddress Alone(int gatewayPort) => new(null, gatewayPort);

    public static ClusterAddress Parse(string text)
    {
        string[] parts = text.Split(':', 2);
        if (parts[0] is "localhost" or "127.0.0.1" && (parts.Length == 1 || ushort.TryParse(parts[1], CultureInfo.InvariantCulture, out _)))
        {
            return Alone(parts.Length == 1 ? DefaultGatewayPort : int.Parse(parts[1], CultureInfo.InvariantCulture));
        }

        // The message leaves the text out: it may hold a password.
        return Uri.TryCreate(text, UriKind.Absolute, out Uri? uri)
            && uri is { Scheme: "redis" or "rediss", Host.Length: > 0, Query: "", Fragment: "" }
            && uri.AbsolutePath.Trim('/').All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_')
            ? new ClusterAddress(uri, 0)
            : throw MiningException.Usage(
                "A cluster's address is redis://host:port[/name] or localhost[:gateway-port]. "
                + "Percent-encode the special characters of a password.");
    }

    public void Name(ClusterOptions cluster) => (cluster.ClusterId, cluster.ServiceId) = (ClusterId, ClusterId);

    public ConfigurationOptions RedisOptions()
    {
        string[] login = [.. redis!.UserInfo.Split(':', 2).Select(Uri.UnescapeDataString)];
        return new ConfigurationOptions
        {
            EndPoints = { { redis.IdnHost, redis.Port > 0 ? redis.Port : 6379 } },
            User = login is [{ Length: > 0 } user, _] ? user : null,
            Password = login[^1].Length > 0 ? login[^1] : null,
            Ssl = redis.Scheme == "rediss",
            ConnectRetry = 1,
            ReconnectRetryPolicy = new LinearRetry(500),
        };
    }

    /// <summary>Fails with a plain message unless a Redis that takes writes answers.</summary>
    public async Task RequireRedisAsync()
    {
        ConfigurationOptions options = RedisOptions();
        SslPolicyErrors objection = SslPolicyErrors.None;
        options.CertificateValidation += (_, _, _, errors) => (objection = errors) == SslPolicyErrors.None;
        try
        {
            await using ConnectionMultiplexer connection = await ConnectionMultiplexer.ConnectAsync(options).ConfigureAwait(false);
            IServer server = connection.GetServers()[0];
            if (server.ServerType == ServerType.Sentinel || server.IsReplica)
            {
                throw NotThePrimary(server.IsReplica ? "a read-only replica" : "a Sentinel");
            }

            await connection.GetDatabase().PingAsync().ConfigureAwait(false);
        }
        catch (Exception error) when (error is RedisException or RedisTimeoutException)
        {
            throw objection == SslPolicyErrors.None && await IsSentinelAsync().ConfigureAwait(false)
                ? NotThePrimary("a Sentinel")
                : Explain(error, objection);
        }
    }

    /// <summary>The address without its password.</summary>
    public override string ToString() =>
        redis is null ? $"localhost:{GatewayPort}" : $"{redis.Scheme}://{redis.Authority}{redis.AbsolutePath.TrimEnd('/')}";

    private MiningException NotThePrimary(string role) => new(
        ErrorCodes.Unavailable, $"The server at {this} is {role}. Give the primary's address, or a name that always leads to the primary.");

    /// <summary>A Sentinel refuses the commands with which an ordinary connection begins.</summary>
    private async Task<bool> IsSentinelAsync()
    {
        ConfigurationOptions options = RedisOptions();
        (options.CommandMap, options.TieBreaker, options.ConnectRetry, options.ConnectTimeout) = (CommandMap.Sentinel, "", 1, 1000);
        try
        {
            await using ConnectionMultiplexer connection = await ConnectionMultiplexer.ConnectAsync(options).ConfigureAwait(false);
            await connection.GetServers()[0].SentinelMastersAsync().ConfigureAwait(false);
            return true;
        }
        catch (Exception error) when (error is RedisException or RedisTimeoutException)
        {
            return false;
        }
    }

    private MiningException Explain(Exception error, SslPolicyErrors objection)
    {
        if (objection.HasFlag(SslPolicyErrors.RemoteCertificateChainErrors))
        {
            return new MiningException(
                ErrorCodes.Denied,
                $"Redis at {this} showed a certificate that has expired, or whose authority this machine does not trust. "
                + "Add a private authority to the system's, or on Linux name its file in the variable SSL_CERT_FILE.");
        }

        if (objection != SslPolicyErrors.None)
        {
            return new MiningException(
                ErrorCodes.Denied, $"Redis at {this} showed a certificate for another host name. Use the name that it was issued for.");
        }

        bool refusedLogin = error is RedisConnectionException { FailureType: ConnectionFailureType.AuthenticationFailure }
            || error.Message.Contains("AUTH", StringComparison.OrdinalIgnoreCase);
        return refusedLogin
            ? new MiningException(
                ErrorCodes.Denied, $"Redis at {this} refused the login. Write the address as redis://user:password@host:port.")
            : new MiningException(
                ErrorCodes.Unavailable,
                $"Redis at {this} can't be reached. Check that Redis or Valkey runs there, and the address: rediss:// is for TLS.");
    }
}
