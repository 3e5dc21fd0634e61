using System.Net;
using DistributedMining.Core;
using DistributedMining.Engine.Resources;
using DistributedMining.Grains;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;

namespace DistributedMining.Hosting;

/// <summary>A silo inside the client's process. It runs the grains that a cluster does, and opens no socket.</summary>
internal static class EmbeddedSilo
{
    public static async Task<IHost> StartAsync(EngineOptions options, Lazy<WorkerRuntime> runtime, ILoggerFactory? loggers)
    {
        HostApplicationBuilder builder = InnerHost.CreateBuilder(loggers);
        builder.UseOrleans(silo =>
        {
            // The port is only a name here.
            silo.UseLocalhostClustering(siloPort: 1, gatewayPort: 0, serviceId: "dmine", clusterId: $"embedded-{Ids.New()}");
            silo.Configure<SiloMessagingOptions>(messaging => messaging.WaitForMessageToBeQueuedForOutboundTime = TimeSpan.Zero);

            // The default's tables take 18 MB from the start, and one silo finds its grains without a cache.
            silo.Configure<GrainDirectoryOptions>(directory => directory.CacheSize = 10_000);
            silo.AddEngine(_ => runtime.Value, new EngineSettings(Embedded: true, options.Timings));
        });
        foreach (ServiceDescriptor listener in builder.Services.Where(
            service => service.ServiceType == typeof(IConnectionListenerFactory)).ToArray())
        {
            builder.Services.AddKeyedSingleton<IConnectionListenerFactory, NullListener>(listener.ServiceKey);
        }

        IHost host = builder.Build();
        await host.StartAsync().ConfigureAwait(false);
        return host;
    }

    /// <summary>Accepts nobody.</summary>
    private sealed class NullListener : IConnectionListenerFactory, IConnectionListener
    {
        private readonly TaskCompletionSource<ConnectionContext?> closed = new();

        public EndPoint EndPoint { get; private set; } = new IPEndPoint(IPAddress.Loopback, 0);

        public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
        {
            EndPoint = endpoint;
            return new(this);
        }

        public ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default) => new(closed.Task);

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => DisposeAsync();

        public ValueTask DisposeAsync()
        {
            closed.TrySetResult(null);
            return default;
        }
    }
}
