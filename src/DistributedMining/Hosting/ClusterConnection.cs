using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using Orleans.Messaging;

namespace DistributedMining.Hosting;

/// <summary>Starts an Orleans client, and says why if it can't get in.</summary>
internal static class ClusterConnection
{
    private static readonly TimeSpan ProbeTime = TimeSpan.FromSeconds(3);

    public static async Task<IHost> OpenAsync(ClusterAddress address, TlsFiles? tls, CancellationToken cancellation)
    {
        (X509Certificate2? own, Func<X509Certificate2?, string?>? judge) = (tls?.LoadCertificate(), tls?.LoadJudge());
        if (address.IsRedis)
        {
            await address.RequireRedisAsync().ConfigureAwait(false);
        }

        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, OwnerLifetime>();
        builder.UseOrleansClient(client =>
        {
            if (address.IsRedis)
            {
                client.UseRedisClustering(redis => redis.ConfigurationOptions = address.RedisOptions());
            }
            else
            {
                client.UseStaticClustering(new IPEndPoint(IPAddress.Loopback, address.GatewayPort));
            }

            client.Configure<ClusterOptions>(address.Name)
                .Configure<GatewayOptions>(gateways => gateways.GatewayListRefreshPeriod = TimeSpan.FromSeconds(3))
                .Configure<ConnectionOptions>(connections => connections.OpenConnectionTimeout = ProbeTime);
            // A dead silo stays listed for some seconds, and a client may pick it first.
            int attempts = 0;
            client.UseConnectionRetryFilter((_, _) =>
            {
                attempts++;
                return Task.FromResult(address.IsRedis && attempts < 3);
            });
            if (own is not null)
            {
                client.UseTls(options => TlsFiles.Apply(options, own, judge!));
            }
        });
        IHost host = builder.Build();
        try
        {
            await host.StartAsync(cancellation).ConfigureAwait(false);
            return host;
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            using (host)
            {
                IList<Uri> gateways = await host.Services.GetRequiredService<IGatewayListProvider>().GetGateways().ConfigureAwait(false);
                MiningException?[] findings = await Task.WhenAll(gateways.Take(8).Select(gateway => DiagnoseAsync(gateway, own, judge)))
                    .ConfigureAwait(false);
                throw findings.FirstOrDefault(finding => finding is not null) ?? new MiningException(
                    ErrorCodes.Unavailable,
                    $"No silo answers at {address}. Start dmine-silo there, or use the embedded silo.", error);
            }
        }
    }

    /// <summary>Orleans reports every failed handshake as a lost connection, so this repeats the handshake by hand.</summary>
    private static async Task<MiningException?> DiagnoseAsync(Uri gateway, X509Certificate2? own, Func<X509Certificate2?, string?>? judge)
    {
        using var patience = new CancellationTokenSource(ProbeTime);
        using var socket = new TcpClient();
        string silo = $"The silo at {gateway.Host}:{gateway.Port}";
        X509Certificate2? theirs = null;
        try
        {
            await socket.ConnectAsync(gateway.IdnHost, gateway.Port, patience.Token).ConfigureAwait(false);
            await using var secure = new SslStream(socket.GetStream());
            var options = new SslClientAuthenticationOptions
            {
                TargetHost = TlsFiles.ServerName,
                RemoteCertificateValidationCallback = (_, certificate, _, _) =>
                {
                    // The certificate is all that is wanted; nothing is ever sent.
                    theirs = certificate is null ? null : new X509Certificate2(certificate);
                    return false;
                },
            };
            await secure.AuthenticateAsClientAsync(options, patience.Token).ConfigureAwait(false);
        }
        catch (Exception error) when (error is SocketException or IOException or AuthenticationException or OperationCanceledException)
        {
            if (error is SocketException || (theirs is null && (own is null || error is OperationCanceledException)))
            {
                return null;
            }
        }

        return new MiningException(ErrorCodes.Denied, (own, theirs) switch
        {
            (null, _) =>
                $"{silo} takes only clients with a certificate. Give `TlsFiles.Certificate`, `TlsFiles.Key` and `TlsFiles.Authority`.",
            (_, null) => $"{silo} does not use TLS. Leave out this client's certificate, or start it with a certificate.",
            _ when judge!(
                theirs) is { } reason => $"{silo} showed a certificate that this client refused: {reason}. Check `TlsFiles.Authority`.",
            _ => $"{silo} refused this client's certificate{(judge!(own) is { } reason ? $": {reason}" : "")}. "
                + "Get one from the cluster's authority.",
        });
    }
}
