using DistributedMining.Engine.Resources;
using DistributedMining.Grains.Cluster;
using DistributedMining.Grains.Jobs;
using DistributedMining.Grains.Neighbors;
using DistributedMining.Grains.Shards;
using DistributedMining.Jobs.Neighbors;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Orleans.Storage;

namespace DistributedMining.Grains;

internal static class EngineServices
{
    /// <summary>Adds what the grains need. Of the silo's own settings, it only lets every exception be serialised.</summary>
    public static ISiloBuilder AddEngine(this ISiloBuilder builder, Func<IServiceProvider, WorkerRuntime> runtime, EngineSettings settings)
    {
        builder.Services
            .SerializeEveryException()
            .AddSingleton(runtime)
            .AddSingleton(settings)
            .AddSingleton<SiloServices>()
            .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(services => services.GetRequiredService<SiloServices>())
            .AddSingleton<BatchRunner>()
            .AddSingleton(services => new SearchServer(
                new ClusterStageRunner(services.GetRequiredService<SiloServices>(), services.GetRequiredService<ILogger<SearchGrain>>()),
                services.GetRequiredService<SiloServices>().Stopping))
            .AddSingleton<JobLedger>()
            .AddSingleton<LinkMonitor>()
            .AddSingleton<SiloMaintenance>()
            .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(services => services.GetRequiredService<SiloMaintenance>())
            .AddKeyedSingleton<IGrainStorage, StoreGrainStorage>(StoreGrainStorage.Name);
        if (!settings.Embedded)
        {
            builder.Services
                .AddSingleton<ILifecycleParticipant<ISiloLifecycle>, ShufflePeers>()
                .AddSingleton<OverflowPeers>()
                .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(services => services.GetRequiredService<OverflowPeers>());
        }

        return builder.AddPlacementDirector<NamedSiloPlacement, NamedSiloDirector>();
    }
}
