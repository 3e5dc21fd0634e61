using DistributedMining.Grains;
using Orleans.Configuration;
using Orleans.TestingHost;

namespace DistributedMining.Tests.Support;

/// <summary>Silos of Orleans' testing host over one folder store, and a client of theirs.</summary>
internal sealed class TestCluster : IAsyncDisposable
{
    /// <summary>Records and checkpoints at once, and retries without delay.</summary>
    public static readonly EngineTimings Hasty = new()
    {
        Poll = TimeSpan.FromMilliseconds(20),
        RecordAfter = TimeSpan.Zero,
        CheckpointEvery = TimeSpan.Zero,
        RetryPause = TimeSpan.FromMilliseconds(2),
        ReviveEvery = TimeSpan.FromMilliseconds(500),
    };

    private readonly Scratch store = new();

    public InProcessTestCluster Silos { get; private set; }

    public MiningClient Client { get; private set; }

    public string Store => store.Folder;

    public static async Task<TestCluster> StartAsync(
        int silos, EngineOptions options = null, Action<ISiloBuilder> configure = null, string clusterId = null,
        Action<string> fillStore = null)
    {
        var cluster = new TestCluster();
        fillStore?.Invoke(cluster.Store);
        var builder = new InProcessTestClusterBuilder((short)silos);
        builder.Options.ClusterId = clusterId ?? builder.Options.ClusterId;
        builder.Options.ConfigureFileLogging = false;
        builder.ConfigureSilo((_, silo) =>
        {
            silo.Configure<ClusterMembershipOptions>(membership => membership.TableRefreshTimeout = TimeSpan.FromSeconds(1));
            silo.Configure<SiloMessagingOptions>(messaging => messaging.WaitForMessageToBeQueuedForOutboundTime = TimeSpan.Zero);
            silo.AddDistributedMining((options ?? new EngineOptions()) with { Store = options?.Store ?? cluster.Store });
            configure?.Invoke(silo);
        });
        cluster.Silos = builder.Build();
        await cluster.Silos.DeployAsync();
        cluster.Client = await MiningClient.ConnectAsync(cluster.Silos.Client);
        cluster.Client.Session.RetryPause = TimeSpan.FromMilliseconds(20);
        await cluster.WaitForSilosAsync(silos);
        return cluster;
    }

    /// <summary>Until every silo can give work to every other.</summary>
    public Task WaitForSilosAsync(int count) => Eventually.HoldsAsync(async () =>
    {
        var services = Silos.GetActiveSilos().Select(silo => (SiloServices)silo.ServiceProvider.GetService(typeof(SiloServices)));
        return (await Task.WhenAll(services.Select(Grains.Cluster.StatusCollector.TakeAsync))).All(census => census.Length == count);
    });

    /// <summary>Spares a test the seconds that probes take to notice; the tests with real processes wait for them.</summary>
    public async Task KillAsync(InProcessSiloHandle victim)
    {
        await Silos.KillSiloAsync(victim);
        var survivor =
            (IClusterMembershipService)Silos.GetActiveSilos().First().ServiceProvider.GetService(typeof(IClusterMembershipService));
        await survivor.TryKill(victim.SiloAddress);
    }

    public async ValueTask DisposeAsync()
    {
        await Client.DisposeAsync();
        await Silos.DisposeAsync();
        store.Dispose();
    }
}
