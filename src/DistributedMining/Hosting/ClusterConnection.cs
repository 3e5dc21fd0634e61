using System.Net;
using DistributedMining.Grains;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;
using Orleans.Messaging;

namespace DistributedMining.Hosting;

/// <summary>Starts an Orleans client, and says why if it can't get in.</summary>
internal static class ClusterConnection
{
    private const int MaxDiagnosed = 8;

    public static async Task<IHost> OpenAsync(
        ClusterAddress address, TlsFiles? files, ILoggerFactory? loggers, CancellationToken cancellation)
    {
        TlsCredentials? tls = files is null ? null : new TlsCredentials(files);
        if (address.IsRedis)
        {
            await address.RequireRedisAsync().ConfigureAwait(false);
        }

        HostApplicationBuilder builder = InnerHost.CreateBuilder(loggers);
        builder.UseOrleansClient(client =>
        {
            if (address.IsRedis)
            {
                client.UseRedisClustering(redis => redis.ConfigurationOptions = address.RedisOptions());
                SkipUnreachableGateways(client);
            }
            else
            {
                client.UseStaticClustering(new IPEndPoint(IPAddress.Loopback, address.GatewayPort));
            }

            client.Configure<ClusterOptions>(address.Name)
                .Configure<GatewayOptions>(gateways => gateways.GatewayListRefreshPeriod = TimeSpan.FromSeconds(2))
                .Configure<ConnectionOptions>(connections => connections.OpenConnectionTimeout = TlsCredentials.HandshakeTime);
            client.Services.SerializeEveryException();
            // A dead silo stays listed for some seconds, and a client may pick it first.
            int attempts = 0;
            client.UseConnectionRetryFilter((_, _) =>
            {
                attempts++;
                return Task.FromResult(address.IsRedis && attempts < 3);
            });
            if (tls is not null)
            {
                client.UseTls(tls.ApplyTo);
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
                MiningException?[] findings = await Task.WhenAll(
                    gateways.Take(MaxDiagnosed).Select(gateway => HandshakeDiagnosis.RunAsync(gateway, tls, TlsCredentials.HandshakeTime)))
                    .ConfigureAwait(false);
                throw findings.FirstOrDefault(finding => finding is not null) ?? new MiningException(
                    ErrorCodes.Unavailable,
                    $"No silo answers at {address}. Start dmine-silo there, or use the embedded silo.", error);
            }
        }
    }

    private static void SkipUnreachableGateways(IClientBuilder client)
    {
        var calls = new SlowCalls();
        Type listed = client.Services.Last(service => service.ServiceType == typeof(IGatewayListProvider)).ImplementationType!;
        client.AddOutgoingGrainCallFilter(calls).Services.AddSingleton<IGatewayListProvider>(
            services => new ReachableGateways((IGatewayListProvider)ActivatorUtilities.CreateInstance(services, listed), calls));
    }
}
