using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Hosting;

/// <summary>The host of a client's own Orleans silo or connection, inside somebody else's program.</summary>
internal static class InnerHost
{
    /// <param name="loggers">The program's; null for no logs.</param>
    public static HostApplicationBuilder CreateBuilder(ILoggerFactory? loggers)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Services.AddSingleton<IHostLifetime, OwnerLifetime>();
        if (loggers is not null)
        {
            builder.Services.AddSingleton(loggers);
        }

        return builder;
    }

    /// <summary>Leaves Ctrl-C and SIGTERM to the program.</summary>
    private sealed class OwnerLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
