using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Datasets;
using DistributedMining.Engine.Resources;
using DistributedMining.Grains;
using DistributedMining.Hosting;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistributedMining;

/// <summary>
/// The way in: loads data, opens datasets and runs jobs, on a silo in this process or on a cluster. It is thread-safe.
/// Failures that a user can act on are <see cref="MiningException"/>.
/// </summary>
public sealed class MiningClient : IAsyncDisposable
{
    private readonly Func<Task> closeHost;

    private MiningClient(Session session, Func<Task> closeHost)
    {
        (Session, this.closeHost) = (session, closeHost);
        Leases = new LeaseSet(session, this);
        Jobs = new JobBoard(this);
    }

    /// <summary>Starts, finds and cancels jobs.</summary>
    public JobBoard Jobs { get; }

    /// <summary>Whether its silo lives in this process, and ends with it.</summary>
    public bool IsEmbedded => Session.Embedded;

    internal Session Session { get; }

    internal LeaseSet Leases { get; }

    /// <summary>Opens a store, with a silo in this process. The silo starts while the first data is being read.</summary>
    /// <param name="store">A folder or <c>s3://bucket/prefix</c>; null for the per-user default.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static Task<MiningClient> StartEmbeddedAsync(string? store = null, CancellationToken cancellationToken = default) =>
        StartEmbeddedAsync(new EngineOptions { Store = store }, cancellationToken);

    /// <summary>Opens a store, with a silo in this process that keeps to the given limits.</summary>
    public static Task<MiningClient> StartEmbeddedAsync(EngineOptions options, CancellationToken cancellationToken = default) =>
        StartEmbeddedAsync(options, loggers: null, cancellationToken);

    /// <summary>Connects to a cluster.</summary>
    /// <param name="address"><c>redis://host:port[/name]</c>, or <c>localhost[:gateway-port]</c> for one silo without membership.</param>
    /// <param name="tls">This client's certificate, if the cluster uses TLS.</param>
    /// <param name="cancellationToken">Stops the waiting.</param>
    public static Task<MiningClient> ConnectAsync(string address, TlsFiles? tls = null, CancellationToken cancellationToken = default) =>
        ConnectAsync(address, tls, loggers: null, cancellationToken);

    /// <summary>Uses an Orleans client or silo of your own, whose cluster has the engine. Disposing leaves that running.</summary>
    public static Task<MiningClient> ConnectAsync(IGrainFactory grains, CancellationToken cancellationToken = default) =>
        ConnectAsync(grains ?? throw new ArgumentNullException(nameof(grains)), () => Task.CompletedTask, cancellationToken);

    /// <summary>The current version of a stored dataset.</summary>
    public Task<Dataset> OpenAsync(string name, CancellationToken cancellationToken = default)
    {
        StartSilo();
        return Task.Run(() => Leases.Open(name), cancellationToken);
    }

    /// <summary>The store's datasets, views, models and streams.</summary>
    public Task<StoreListing> ListAsync(CancellationToken cancellationToken = default) =>
        Task.Run(() => new StoreListing(Session.Catalog), cancellationToken);

    /// <summary>Removes a dataset, view, model or stream, and frees its space unless a job or another client still uses it.</summary>
    public async Task DropAsync(string name, CancellationToken cancellationToken = default)
    {
        StartSilo();
        await Task.Run(() => Session.Catalog.DropAsync(name, Ids.New()), cancellationToken).ConfigureAwait(false);
        await Task.Run(() => Leases.ReleaseVersions(name), cancellationToken).ConfigureAwait(false);
        await SweepAsync(force: true).ConfigureAwait(false);
    }

    /// <summary>Removes what has a name, unless it is of another kind. An entry too damaged to tell is removed.</summary>
    public async Task DropAsync(StoreEntryKind kind, string name, CancellationToken cancellationToken = default)
    {
        try
        {
            await Task.Run(() => Session.Catalog.Require(name, (EntryKind)kind), cancellationToken).ConfigureAwait(false);
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // Dropping is the remedy for it.
        }

        await DropAsync(name, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>
    /// Gives a dataset, view, model or stream another name, which must be free. Running jobs keep the version that they have.
    /// </summary>
    public Task RenameAsync(string name, string newName, CancellationToken cancellationToken = default) =>
        Task.Run(() => Session.Catalog.RenameAsync(name, newName), cancellationToken);

    /// <summary>Renames what has a name, unless it is of another kind.</summary>
    public async Task RenameAsync(StoreEntryKind kind, string name, string newName, CancellationToken cancellationToken = default)
    {
        await Task.Run(() => Session.Catalog.Require(name, (EntryKind)kind), cancellationToken).ConfigureAwait(false);
        await RenameAsync(name, newName, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>What a name stands for; null if it is free.</summary>
    public Task<StoreEntryKind?> FindAsync(string name, CancellationToken cancellationToken = default) =>
        Task.Run(() => (StoreEntryKind?)Session.Catalog.Find(name)?.Kind, cancellationToken);

    /// <summary>Starts an embedded silo now, in place of at the first job, and completes once it takes work.</summary>
    public Task WarmUpAsync(CancellationToken cancellationToken = default) => Session.GrainsAsync().WaitAsync(cancellationToken);

    /// <summary>Another client on the same silos, as for one request. Disposing it frees only what it has opened and made.</summary>
    public MiningClient CreateScope() => new(Session, () => Task.CompletedTask);

    /// <summary>Deletes now the files that nothing needs, which the silos otherwise do from time to time. It never fails.</summary>
    public Task SweepAsync() => SweepAsync(force: true);

    /// <summary>
    /// For a process that is about to end: as <see cref="DisposeAsync"/>, but it spends no time on stopping an embedded silo.
    /// </summary>
    public Task CloseForExitAsync() => IsEmbedded ? Task.Run(Leases.Dispose) : DisposeAsync().AsTask();

    /// <summary>The silos and the jobs under way.</summary>
    public async Task<ClusterStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
        (await Session.AskGatewayAsync(gateway => gateway.GetStatusAsync(), cancellationToken).ConfigureAwait(false)).Open<ClusterStatus>();

    /// <summary>Deletes this client's temporary datasets, and stops its embedded silo or leaves its cluster.</summary>
    public async ValueTask DisposeAsync()
    {
        await Task.Run(Leases.Dispose).ConfigureAwait(false);
        await closeHost().ConfigureAwait(false);
    }

    internal static async Task<MiningClient> StartEmbeddedAsync(
        EngineOptions options, ILoggerFactory? loggers, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(options);
        StoreSite site = await Task.Run(() => options.OpenStore(embedded: true), cancellationToken).ConfigureAwait(false);
        var runtime = new Lazy<WorkerRuntime>(() => options.OpenRuntime(site));
        var host = new Lazy<Task<IHost>>(() => Task.Run(() => EmbeddedSilo.StartAsync(options, runtime, loggers), CancellationToken.None));
        var grains = new Lazy<Task<IGrainFactory>>(
            async () => (await host.Value.ConfigureAwait(false)).Services.GetRequiredService<IGrainFactory>());
        var session = new Session(site.Store, () => grains.Value, options.ThreadCount, options.MemoryLimit, embedded: true)
        {
            Preparing = request => ReadAhead.Start(runtime.Value, request, host.Value),
        };
        return new MiningClient(session, async () =>
        {
            await (host.IsValueCreated ? StopAsync(await host.Value.ConfigureAwait(false)) : Task.CompletedTask).ConfigureAwait(false);
            site.Dispose();
        });
    }

    internal static async Task<MiningClient> ConnectAsync(
        string address, TlsFiles? tls, ILoggerFactory? loggers, CancellationToken cancellationToken)
    {
        ArgumentNullException.ThrowIfNull(address);
        IHost host = await ClusterConnection.OpenAsync(ClusterAddress.Parse(address), tls, loggers, cancellationToken)
            .ConfigureAwait(false);
        try
        {
            return await ConnectAsync(host.Services.GetRequiredService<IGrainFactory>(), () => StopAsync(host), cancellationToken)
                .ConfigureAwait(false);
        }
        catch
        {
            await StopAsync(host).ConfigureAwait(false);
            throw;
        }
    }

    /// <summary>A client in a silo's own process, which uses the store directly.</summary>
    internal static MiningClient InSilo(IStore store, Func<Task<IGrainFactory>> grains, EngineOptions engine) =>
        new(new Session(store, grains, engine.ThreadCount, engine.MemoryLimit, embedded: false), () => Task.CompletedTask);

    /// <summary>Starts an embedded silo in the background, ahead of the job that will need it.</summary>
    internal void StartSilo() => Session.GrainsAsync().Ignore();

    /// <summary>The change is committed by now, so a sweep that fails is no failure of the command; the next one makes up for it.</summary>
    internal async Task SweepAsync(bool force, params SegmentFile[] replaced) =>
        await Session.SweepAsync(force, replaced, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private static async Task<MiningClient> ConnectAsync(IGrainFactory grains, Func<Task> closeHost, CancellationToken cancellation)
    {
        // Its attempts span the time that a cluster takes to restart.
        var store = new GuardedStore(new RemoteStore(grains), attempts: 40, firstPause: TimeSpan.FromMilliseconds(10));
        var session = new Session(
            store, () => Task.FromResult(grains), Environment.ProcessorCount, new EngineOptions().MemoryLimit, embedded: false);
        string build = await session.AskGatewayAsync(gateway => gateway.GetBuildAsync(), cancellation).ConfigureAwait(false);
        return build == SiloServices.Build
            ? new MiningClient(session, closeHost)
            : throw new MiningException(
                ErrorCodes.Incompatible,
                $"The silos run build {build} of dmine, and this client is another build, {SiloServices.Build}. "
                + "Use the same build for both.");
    }

    private static async Task StopAsync(IHost host)
    {
        using (host)
        {
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(10));
            await host.StopAsync(patience.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
