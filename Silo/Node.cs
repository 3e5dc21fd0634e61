using System.Net;
using System.Net.Sockets;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.Logging;

namespace DistributedMining.SiloHost;

/// <summary>
/// The process: it keeps a silo in the cluster until it is told to stop, and joins again when the cluster has forgotten it.
/// </summary>
internal static partial class Node
{
    private static readonly TimeSpan RejoinPause = TimeSpan.FromSeconds(1);

    public static async Task RunAsync(SiloSettings settings, CancellationToken stopping)
    {
        using ILoggerFactory logs = Logs.Create(settings);
        ILogger log = logs.CreateLogger("DistributedMining.Silo");
        RequireFreePort(settings.Peers, "--peer-port");
        RequireFreePort(new IPEndPoint(settings.Peers.Address, settings.GatewayPort), "--gateway-port");
        RequireFreePort(settings.Http.Endpoint, "--http-port");
        using StoreSite site = (settings.Engine with { Notify = notice => Notice(log, notice) }).OpenStore(embedded: false);

        ClusterMembership? member = null;
        using IDisposable telemetry = Observability.StartTelemetry(settings, () => member?.Describe(), log);
        await using IAsyncDisposable? http =
            await HttpPort.OpenAsync(settings, site, () => stopping.IsCancellationRequested ? null : member, log);
        for (bool first = true; !stopping.IsCancellationRequested; first = false)
        {
            await using var joining = new ClusterMembership(settings, site, logs, notice => Notice(log, notice));
            try
            {
                await joining.JoinAsync(stopping);
                member = joining;
                Joined(log, settings.Peers, settings.Cluster, site.Store.Location);
                if (first)
                {
                    Logs.PrintReady($"ready: dmine --connect {settings.Cluster}");
                }

                Forgotten(log, await joining.WatchAsync(stopping));
            }
            catch (Exception) when (stopping.IsCancellationRequested)
            {
                Draining(log);
                await joining.DrainAsync();
            }
            catch (MiningException error) when (!first && error.Code == ErrorCodes.Unavailable)
            {
                Forgotten(log, error.Message);
                await Task.Delay(RejoinPause, stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            member = null;
        }
    }

    /// <summary>Orleans would report this from deep in its start-up, without naming the flag.</summary>
    private static void RequireFreePort(IPEndPoint endpoint, string flag)
    {
        try
        {
            using var socket = new Socket(endpoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            socket.Bind(endpoint);
        }
        catch (SocketException error)
        {
            throw new MiningException(ErrorCodes.Unavailable, error.SocketErrorCode == SocketError.AddressNotAvailable
                ? $"{endpoint.Address} is not an address of this machine. Check --address."
                : $"Can't listen on {endpoint}: {error.Message}. Choose another {flag}.");
        }
    }

    [LoggerMessage(101, LogLevel.Information, "Silo {Silo} takes work for {Cluster}, on the store {Store}")]
    private static partial void Joined(ILogger log, IPEndPoint silo, Hosting.ClusterAddress cluster, string store);

    [LoggerMessage(102, LogLevel.Warning, "Joining the cluster again. {Reason}")]
    private static partial void Forgotten(ILogger log, string reason);

    [LoggerMessage(103, LogLevel.Information, "Draining: jobs move to other silos, or wait in the store for one")]
    private static partial void Draining(ILogger log);

    [LoggerMessage(104, LogLevel.Warning, "{Notice}")]
    private static partial void Notice(ILogger log, string notice);
}
