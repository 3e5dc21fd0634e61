using System.Collections.Concurrent;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Tests.Library;

[Collection(RealProcesses.Name)]
public sealed class ServiceHostTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);

    [Fact]
    public async Task An_embedded_client_is_configured_logs_and_ends_with_its_host()
    {
        using var log = new RecordedLog();
        builder.Logging.AddProvider(log);
        builder.Configuration.AddInMemoryCollection([new("Dmine:Engine:Store", scratch["store"]), new("Dmine:Engine:Threads", "3")]);
        builder.Services.AddDistributedMining(builder.Configuration.GetSection("Dmine")).AddDistributedMining(_ => { });

        using (IHost host = builder.Build())
        {
            await host.StartAsync();
            MiningClient client = host.Services.GetRequiredService<MiningClient>();
            await client.LoadRowsAsync([1, 2], new() { As = "kept" });

            Assert.Equal(3, (await client.GetStatusAsync()).Silos[0].Threads);
            Assert.Equal(HealthStatus.Healthy, await HealthAsync(host));
            Assert.Contains(log.Categories, category => category.StartsWith("DistributedMining.", StringComparison.Ordinal));
            await host.StopAsync();
        }

        Assert.Equal("kept", Assert.Single(StoreListing.OfFolder(scratch["store"]).Datasets).Name);
    }

    [Fact]
    public async Task A_client_of_a_cluster_is_unhealthy_once_that_has_gone()
    {
        using var silo = new SiloProcess(["--store", scratch["store"]], new Dictionary<string, string>());
        await silo.StartAsync();
        builder.Services.AddDistributedMining(options => options.Cluster = $"localhost:{silo.GatewayPort}");
        using IHost host = builder.Build();
        await host.StartAsync();
        Assert.Equal(HealthStatus.Healthy, await HealthAsync(host));

        await silo.Process.SignalAsync("KILL");

        Assert.Equal(HealthStatus.Unhealthy, await HealthAsync(host));
    }

    [Fact]
    public async Task A_host_that_is_a_silo_uses_its_own_engine()
    {
        int port = Ports.Take(2);
        builder.Services.AddDistributedMining(_ => { });
        builder.UseOrleans(silo => silo.UseLocalhostClustering(port, port + 1).AddDistributedMining(new() { Store = scratch["store"] }));
        using IHost host = builder.Build();
        await host.StartAsync();

        MiningClient client = host.Services.GetRequiredService<MiningClient>();
        await client.LoadRowsAsync([1, 2], new() { As = "kept" });

        Assert.False(client.IsEmbedded);
        Assert.Single(StoreListing.OfFolder(scratch["store"]).Datasets);
        await host.StopAsync();
    }

    [Theory, InlineData("Engine:Threads", "`Threads` takes"), InlineData("Engine:Thread", "'Thread'")]
    public async Task A_wrong_option_fails_the_start(string key, string message)
    {
        builder.Configuration.AddInMemoryCollection([new("Dmine:Engine:Store", scratch["store"]), new($"Dmine:{key}", "0")]);
        builder.Services.AddDistributedMining(builder.Configuration.GetSection("Dmine"));
        using IHost host = builder.Build();

        Assert.Contains(message, (await Record.ExceptionAsync(() => host.StartAsync())).ToString());
    }

    public void Dispose() => scratch.Dispose();

    private static async Task<HealthStatus> HealthAsync(IHost host) =>
        (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Entries["dmine"].Status;

    private sealed class RecordedLog : ILoggerProvider
    {
        public ConcurrentQueue<string> Categories { get; } = new();

        public ILogger CreateLogger(string categoryName) => new Category(() => Categories.Enqueue(categoryName));

        public void Dispose()
        {
        }

        private sealed class Category(Action logged) : ILogger
        {
            public IDisposable BeginScope<TState>(TState state) => null;

            public bool IsEnabled(LogLevel logLevel) => true;

            public void Log<TState>(LogLevel level, EventId id, TState state, Exception error, Func<TState, Exception, string> format) =>
                logged();
        }
    }
}
