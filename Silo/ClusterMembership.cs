using System.Net;
using System.Net.Sockets;
using DistributedMining.Grains;
using DistributedMining.Grains.Shards;
using DistributedMining.Hosting;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Orleans.Configuration;

namespace DistributedMining.SiloHost;

/// <summary>One membership of the cluster, from joining to leaving or being forgotten.</summary>
internal sealed class ClusterMembership(SiloSettings settings, StoreSite site, ILoggerFactory logs) : IFatalErrorHandler, IAsyncDisposable
{
    private static readonly TimeSpan WatchEvery = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(25);
    private readonly TaskCompletionSource<string> dropped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IHost? host;
    private bool stopped;

    public bool IsReady => !dropped.Task.IsCompleted && !stopped && Service<ISiloStatusOracle>().CurrentStatus == SiloStatus.Active;

    /// <summary>The silo's name in the membership table says what it runs, so that a newcomer can tell before it joins.</summary>
    private string Name => $"dmine {SiloServices.Build} {site.Id}";

    public IGrainFactory Grains => Service<IGrainFactory>();

    public SiloInfo? Describe() => IsReady ? Service<BatchRunner>().Describe() : null;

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
        SiloAddress self = Service<ILocalSiloDetails>().SiloAddress;
        using var timer = new PeriodicTimer(WatchEvery);
        while (!dropped.Task.IsCompleted && await timer.WaitForNextTickAsync(cancellation))
        {
            if (settings.Cluster.IsRedis && await IsUnlistedAsync(self, cancellation))
            {
                dropped.TrySetResult("Redis has lost the membership table.");
            }
        }

        return await dropped.Task;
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

    private static async Task<bool> IsListeningAsync(IPEndPoint endpoint, CancellationToken cancellation)
    {
        using var socket = new TcpClient();
        Task connecting = socket.ConnectAsync(endpoint, cancellation).AsTask().WaitAsync(TimeSpan.FromSeconds(2), cancellation);
        await connecting.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return connecting.IsCompletedSuccessfully;
    }

    private T Service<T>()
        where T : notnull => host!.Services.GetRequiredService<T>();

    private async Task<bool> IsUnlistedAsync(SiloAddress self, CancellationToken cancellation)
    {
        try
        {
            return (await Service<IMembershipTable>().ReadAllAsync(cancellation)).TryGet(self) is null;
        }
        catch (Exception error) when (!cancellation.IsCancellationRequested)
        {
            // While Redis is away the silos carry on with what they know. The provider's own error means that it answered, with no table.
            return error is Orleans.Clustering.Redis.RedisClusteringException;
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
            if (peer.Status is SiloStatus.Active or SiloStatus.Joining && peer.SiloName != Name
                && peer.SiloName.Split(' ') is [_, string build, string store]
                && await IsListeningAsync(peer.SiloAddress.Endpoint, cancellation))
            {
                throw new MiningException(
                    ErrorCodes.Incompatible,
                    SiloServices.Mismatch((peer.SiloAddress.Endpoint.ToString(), build, store), (settings.Peers.ToString(), site.Id))!);
            }
        }
    }

    private IHost Build()
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, OwnerLifetime>().AddSingleton(logs);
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
                (var own, var judge) = (files.LoadCertificate(), files.LoadJudge());
                if (judge(own) is { } reason)
                {
                    throw new MiningException(
                        ErrorCodes.Denied, $"The other silos would refuse the certificate {files.Certificate}: {reason}.");
                }

                silo.UseTls(options => TlsFiles.Apply(options, own, judge));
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
