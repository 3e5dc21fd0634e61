using DistributedMining.Hosting;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;

namespace DistributedMining;

/// <summary>Adds dmine to a .NET host.</summary>
public static class MiningServiceCollectionExtensions
{
    /// <summary>
    /// Registers one <see cref="MiningClient"/>, which starts with the host and is disposed with it, and the health check <c>dmine</c>
    /// with the tag <c>ready</c>. The engine logs to the host's loggers.
    /// </summary>
    public static IServiceCollection AddDistributedMining(this IServiceCollection services, Action<MiningClientOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(services);
        if (!services.Any(service => service.ImplementationType == typeof(HostedClient)))
        {
            services.AddLogging().AddSingleton(HostedClient.Open).AddHostedService<HostedClient>();
            services.AddHealthChecks().AddCheck<MiningHealthCheck>("dmine", tags: ["ready"], timeout: MiningHealthCheck.Timeout);
        }

        return services.Configure(configure);
    }

    /// <summary>The same, with <see cref="MiningClientOptions"/> from a section of the configuration. An unknown key is an error.</summary>
    public static IServiceCollection AddDistributedMining(this IServiceCollection services, IConfiguration section) =>
        services.AddDistributedMining(options => section.Bind(options, binder => binder.ErrorOnUnknownConfiguration = true));

    /// <summary>The same, on a silo with these options in this process.</summary>
    public static IServiceCollection AddDistributedMining(this IServiceCollection services, EngineOptions engine) =>
        services.AddDistributedMining(options => options.Engine = engine);
}
