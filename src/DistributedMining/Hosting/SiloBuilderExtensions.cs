using DistributedMining.Grains;
using DistributedMining.Hosting;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.DependencyInjection;

namespace DistributedMining;

/// <summary>Hosts the engine in a silo of your own.</summary>
public static class SiloBuilderExtensions
{
    /// <summary>
    /// Adds the engine's grains and services, and leaves the silo's membership, timeouts and default storage alone.
    /// Every silo of the cluster needs it, with the same store. Reach it with
    /// <see cref="MiningClient.ConnectAsync(IGrainFactory, CancellationToken)"/>.
    /// </summary>
    public static ISiloBuilder AddDistributedMining(this ISiloBuilder builder, EngineOptions options)
    {
        ArgumentNullException.ThrowIfNull(builder);
        ArgumentNullException.ThrowIfNull(options);
        options.Validate();
        builder.Services.AddSingleton(_ => options.OpenStore(embedded: false)).AddSingleton(new HostEngine(options));
        return builder.AddEngine(services => options.OpenRuntime(services.GetRequiredService<StoreSite>()),
            new EngineSettings(Embedded: false, options.Timings));
    }
}
