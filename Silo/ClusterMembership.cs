using System.Diagnostics;
using DistributedMining.Grains;
using DistributedMining.Grains.Cluster;
using DistributedMining.Grains.Shards;
using DistributedMining.Hosting;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;

namespace DistributedMining.SiloHost;

/// <summary>One membership of the cluster, from joining to leaving or being forgotten.</summary>
internal sealed class ClusterMembership(SiloSettings settings, StoreSite site, ILoggerFactory logs, Action<string> notify)
    : IFatalErrorHandler, IAsyncDisposable
{
    private static readonly TimeSpan WatchEvery = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(25);
    private static readonly TimeSpan LeaveTime = TimeSpan.FromSeconds(3);
    private static readonly TimeSpan RedisSilence = TimeSpan.FromSeconds(4);
    private readonly TaskCompletionSource<string> dropped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IHost? host;
    private TlsCredentials? tls;
    private long tableReadAt = Stopwatch.GetTimestamp();
    private bool stopped;

    public bool IsMember => !dropped.Task.IsCompleted && !stopped && Service<ISiloStatusOracle>().CurrentStatus == SiloStatus.Active;

    /// <summary>Why the silo, although a member, is of no use to clients now; null if it is.</summary>
    public string? Trouble { get; private set; }

    /// <summary>The silo's name in the membership table says what it runs, so that a newcomer can tell before it joins.</summary>
    private string Name => $"dmine {SiloServices.Build} {site.Id} {settings.Peers}";

    public IGrainFactory Grains => Service<IGrainFactory>();

    public SiloInfo? Describe() => IsMember ? Service<BatchRunner>().Describe() : null;

    public async Task JoinAsync(CancellationToken cancellation)
    {
        host = Build();
        try
        {
            if (settings.Cluster.IsRedis)
            {
                await settings.Cluster.RequireRedisAsync();
                await RequireLikePeersAsync(cancellation);
            }

            await host.StartAsync(cancellation);
        }
        catch (Exception error) when (error is not MiningException && !cancellation.IsCancellationRequested)
        {
            throw new MiningException(
                ErrorCodes.Unavailable,
                $"The silo could not join {settings.Cluster} ({error.GetBaseException().GetType().Name}). Check that the silos can reach "
                + "each other's --address and --peer-port, and that all of them use TLS, with one authority, or none does.");
        }
    }

    /// <summary>Returns, with the reason, once the cluster has no place for this membership any more.</summary>
    public async Task<string> WatchAsync(CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(WatchEvery);

        // Each check has its own pace, so that one that hangs does not hold up the other.
        Task tableCheck = Task.CompletedTask, linkCheck = Task.CompletedTask;
        while (!dropped.Task.IsCompleted && await timer.WaitForNextTickAsync(cancellation))
        {
            if (settings.Cluster.IsRedis)
            {
                tableCheck = tableCheck.IsCompleted ? CheckTableAsync(cancellation) : tableCheck;
                linkCheck = linkCheck.IsCompleted ? CheckLinksAsync() : linkCheck;
            }

            string? trouble = FindTrouble();
            if (trouble != Trouble)
            {
                Trouble = trouble;
                notify(trouble is null ? "The silo is ready again." : $"The silo is not ready: {trouble}");
            }
        }

        string reason = await dropped.Task;
        await StopAsync(LeaveTime);
        return reason;
    }

    public Task DrainAsync() => StopAsync(DrainTime);

    public bool IsUnexpected(Exception exception) => exception is not ThreadAbortException;

    /// <summary>Orleans calls this when the others have declared the silo dead, as after a long freeze. Its own handler aborts.</summary>
    public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null) =>
        dropped.TrySetResult($"The cluster has dropped this silo. {exception?.Message}".TrimEnd());

    public async ValueTask DisposeAsync()
    {
        await StopAsync(TimeSpan.Zero);
        host?.Dispose();
    }

    /// <summary>Whether the table has gone back on what this silo has seen, as when Redis restarts from an older snapshot.</summary>
    private static bool IsOlder(MembershipTableData table, ClusterMembershipSnapshot seen) =>
        table.Version.Version < seen.Version.Value
        || table.Members.Any(row => row.Item1.Status < seen.Members.GetValueOrDefault(row.Item1.SiloAddress)?.Status);

    private T Service<T>()
        where T : notnull => host!.Services.GetRequiredService<T>();

    private string? FindTrouble() =>
        tls?.WhyOwnIsRefused() is { } reason ? $"others refuse its certificate, as {reason}. Renew {settings.Tls!.Certificate}."
        : settings.Cluster.IsRedis && Stopwatch.GetElapsedTime(tableReadAt) > RedisSilence && Service<LinkMonitor>().ReachesNoPeer
            ? "it reaches neither Redis nor any other silo."
        : null;

    private async Task CheckLinksAsync()
    {
        if (await Service<LinkMonitor>().CheckAsync() is { } peer)
        {
            dropped.TrySetResult(
                $"This silo and {peer.Endpoint} can't reach each other, although others reach both. It stays out until they can.");
        }
    }

    private async Task CheckTableAsync(CancellationToken cancellation)
    {
        IClusterMembershipService membership = Service<IClusterMembershipService>();
        ClusterMembershipSnapshot seen = membership.CurrentSnapshot;
        try
        {
            MembershipTableData table = await Service<IMembershipTable>().ReadAllAsync(cancellation);
            tableReadAt = Stopwatch.GetTimestamp();
            if (table.TryGet(Service<ILocalSiloDetails>().SiloAddress) is null || IsOlder(table, seen))
            {
                dropped.TrySetResult("Redis has lost the membership table, or its latest changes.");
            }
            else if (table.Version.Version > seen.Version.Value)
            {
                // News of a silo that left can't come by gossip over a broken link.
                await membership.Refresh(new MembershipVersion(table.Version.Version), cancellation).AsTask()
                    .WaitAsync(RedisSilence, cancellation);
            }
        }
        catch (Orleans.Clustering.Redis.RedisClusteringException)
        {
            // The provider's own error means that Redis answered, with no table.
            dropped.TrySetResult("Redis has lost the membership table.");
        }
        catch (Exception) when (!cancellation.IsCancellationRequested)
        {
            // While Redis is away the silos carry on with what they know.
        }
    }

    private async Task StopAsync(TimeSpan grace)
    {
        if (host is not null && !stopped)
        {
            stopped = true;
            using var patience = new CancellationTokenSource(grace);
            await host.StopAsync(patience.Token).WaitAsync(grace + TimeSpan.FromSeconds(3))
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task RequireLikePeersAsync(CancellationToken cancellation)
    {
        IMembershipTable table = Service<IMembershipTable>();
        await table.InitializeMembershipTableAsync(tryInitTableVersion: true, cancellation);
        foreach (MembershipEntry peer in (await table.ReadAllAsync(cancellation)).Members.Select(row => row.Item1))
        {
            // A killed silo's row stays active until somebody joins and finds it dead.
            if (peer.Status is SiloStatus.Active or SiloStatus.Joining
                && peer.SiloName.Split(' ') is [_, string build, string store, ..]
                && (build, store) != (SiloServices.Build, site.Id)
                && await TcpProbe.IsListeningAsync(peer.SiloAddress.Endpoint.Address.ToString(), peer.SiloAddress.Endpoint.Port))
            {
                throw new MiningException(
                    ErrorCodes.Incompatible,
                    SiloServices.Mismatch((peer.SiloAddress.Endpoint.ToString(), build, store), (settings.Peers.ToString(), site.Id))!);
            }
        }
    }

    private IHost Build()
    {
        HostApplicationBuilder builder = InnerHost.CreateBuilder(logs);
        builder.UseOrleans(silo =>
        {
            if (settings.Cluster.IsRedis)
            {
                silo.UseRedisClustering(redis => redis.ConfigurationOptions = settings.Cluster.RedisOptions());
                silo.UseRedisReminderService(redis => redis.ConfigurationOptions = settings.Cluster.RedisOptions());
                silo.Configure<ReminderOptions>(reminders => reminders.MinimumReminderPeriod = settings.Engine.Timings.ReviveEvery);
            }
            else
            {
                silo.UseDevelopmentClustering(settings.Peers);
            }

            silo.ConfigureEndpoints(settings.Peers.Address, settings.Peers.Port, settings.GatewayPort)
                .Configure<ClusterOptions>(settings.Cluster.Name)
                .Configure<SiloOptions>(options => options.SiloName = Name)
                .Configure<ClusterMembershipOptions>(NoticeDeathsQuickly)
                .AddEngine(_ => settings.Engine.OpenRuntime(site), new EngineSettings(Embedded: false, settings.Engine.Timings));
            if (settings.Tls is { } files)
            {
                tls = new TlsCredentials(files, notify);
                if (tls.WhyOwnIsRefused() is { } reason)
                {
                    throw new MiningException(
                        ErrorCodes.Denied, $"The other silos would refuse the certificate {files.Certificate}: {reason}.");
                }

                silo.UseTls(tls.ApplyTo);
                silo.Configure<ConnectionOptions>(connections => connections.OpenConnectionTimeout = TlsCredentials.HandshakeTime);
            }
        });
        builder.Services.AddSingleton<IFatalErrorHandler>(this);
        return builder.Build();
    }

    private static void NoticeDeathsQuickly(ClusterMembershipOptions membership)
    {
        membership.ProbeTimeout = TimeSpan.FromSeconds(2);
        membership.IAmAliveTablePublishTimeout = membership.TableRefreshTimeout = TimeSpan.FromSeconds(5);
        membership.MaxJoinAttemptTime = TimeSpan.FromMinutes(1);
    }
}
