using DistributedMining.Core;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace DistributedMining.Hosting;

/// <summary>The engine's options in a host that is a silo itself.</summary>
internal sealed record HostEngine(EngineOptions Options);

/// <summary>
/// Starts a host's client, so that a wrong store or address fails the start and not the first request. The container disposes the
/// client, after every other service has stopped using it.
/// </summary>
internal sealed partial class HostedClient(IServiceProvider services) : IHostedService
{
    /// <summary>It blocks, as a container's factories can't be asynchronous.</summary>
    public static MiningClient Open(IServiceProvider services) => Task.Run(() => OpenAsync(services)).GetAwaiter().GetResult();

    public Task StartAsync(CancellationToken cancellationToken) =>
        Task.Run(() => services.GetRequiredService<MiningClient>().WarmUpAsync(cancellationToken), cancellationToken)
            .WaitAsync(cancellationToken);

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private static Task<MiningClient> OpenAsync(IServiceProvider services)
    {
        MiningClientOptions options = services.GetRequiredService<IOptions<MiningClientOptions>>().Value;
        ILoggerFactory loggers = services.GetRequiredService<ILoggerFactory>();
        HostEngine? own = services.GetService<HostEngine>();
        UsageRules.Check(
            (options.Engine.Store is not null && (options.Cluster is not null || own is not null),
                "Engine.Store is for an embedded silo, but this client uses silos that have their own store. Leave it out."),
            (options.Tls is not null && options.Cluster is null, "Tls is for a connection to a cluster. Set Cluster too."));
        if (options.Cluster is { } address)
        {
            return MiningClient.ConnectAsync(address, options.Tls, loggers, CancellationToken.None);
        }

        if (own is not null)
        {
            return Task.FromResult(MiningClient.InSilo(
                services.GetRequiredService<StoreSite>().Store, () => Task.FromResult(services.GetRequiredService<IGrainFactory>()),
                own.Options));
        }

        return MiningClient.StartEmbeddedAsync(options.Engine with { Notify = Notify }, loggers, CancellationToken.None);

        void Notify(string message)
        {
            StoreNotice(loggers.CreateLogger<MiningClient>(), message);
            options.Engine.Notify(message);
        }
    }

    [LoggerMessage(120, LogLevel.Warning, "{Notice}")]
    private static partial void StoreNotice(ILogger log, string notice);
}
