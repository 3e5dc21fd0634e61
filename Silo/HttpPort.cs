using DistributedMining.Storage.Stores;
using DistributedMining.Web.Hosting;
using Microsoft.Extensions.Logging;

namespace DistributedMining.SiloHost;

/// <summary>The silo's probes, API and web console. They outlive each membership of the cluster.</summary>
internal static partial class HttpPort
{
    public static async Task<IAsyncDisposable?> OpenAsync(
        SiloSettings settings, StoreSite site, Func<ClusterMembership?> member, ILogger log)
    {
        if (settings.Http.Endpoint.Port == 0)
        {
            return null;
        }

        MiningClient client = MiningClient.InSilo(site.Store, GrainsAsync, settings.Engine);
        WebServer server = await WebServer.StartAsync(settings.Http, client, IsReady, error => Defect(log, error));
        if (settings.Http.WhyOff is { } remedy)
        {
            Off(log, remedy);
        }
        else
        {
            On(log, server.Address);
        }

        return server;

        bool IsReady() => member() is { IsMember: true, Trouble: null };

        Task<IGrainFactory> GrainsAsync() =>
            member() is { IsMember: true } ready ? Task.FromResult(ready.Grains) : Task.FromException<IGrainFactory>(Problems.NotReady());
    }

    [LoggerMessage(111, LogLevel.Information, "The HTTP API and the web console are at {Address}")]
    private static partial void On(ILogger log, Uri address);

    [LoggerMessage(112, LogLevel.Information, "The HTTP API and the web console are off. {Remedy}")]
    private static partial void Off(ILogger log, string remedy);

    [LoggerMessage(113, LogLevel.Error, "An HTTP request met a defect")]
    private static partial void Defect(ILogger log, Exception error);
}
