using DistributedMining.Engine;
using DistributedMining.Grains;
using Microsoft.Extensions.Logging;
using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace DistributedMining.SiloHost;

/// <summary>Logs on standard error, and metrics and traces for an OpenTelemetry collector.</summary>
internal static class Observability
{
    private const string TimeFormat = "yyyy-MM-ddTHH:mm:ss.fffZ";

    public static ILoggerFactory CreateLogs(SiloSettings settings) => LoggerFactory.Create(logs =>
    {
        logs.AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace);
        if (settings.JsonLogs)
        {
            logs.AddJsonConsole(json => (json.TimestampFormat, json.UseUtcTimestamp) = (TimeFormat, true));
        }
        else
        {
            logs.AddSimpleConsole(text => (text.TimestampFormat, text.UseUtcTimestamp, text.SingleLine) = (TimeFormat + " ", true, true));
        }

        // Below warnings, Orleans prints its whole configuration. At every start it also warns of the GC mode and of its own watchdog.
        logs.SetMinimumLevel(settings.LogLevel > LogLevel.Warning ? settings.LogLevel : LogLevel.Warning)
            .AddFilter("Orleans.Runtime.Silo", LogLevel.Error)
            .AddFilter("Orleans.Runtime.Watchdog", LogLevel.Error)
            .AddFilter("Orleans.Hosting.ReminderOptionsValidator", LogLevel.Error)
            .AddFilter(Telemetry.Name, settings.LogLevel);
    });

    /// <summary>
    /// Exports to <c>--otlp-endpoint</c>, or as the standard <c>OTEL_EXPORTER_OTLP_ENDPOINT</c> says; without either, to nobody.
    /// </summary>
    public static IDisposable StartTelemetry(SiloSettings settings, Func<SiloInfo?> describe)
    {
        Telemetry.Meter.CreateObservableGauge(
            "dmine.memory.used", () => describe()?.MemoryBytes ?? 0, "By", "Reserved by tasks and caches");
        Telemetry.Meter.CreateObservableGauge("dmine.shards.active", () => describe()?.Shards ?? 0, "{grain}", "Shard grains on this silo");
        return settings.Otlp is null && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("OTEL_EXPORTER_OTLP_ENDPOINT"))
            ? new Exporters()
            : StartExporters(settings);
    }

    private static Exporters StartExporters(SiloSettings settings)
    {
        ResourceBuilder resource = ResourceBuilder.CreateDefault()
            .AddService("dmine-silo", serviceVersion: SiloServices.Build, serviceInstanceId: settings.Peers.ToString());
        return new Exporters(
            Sdk.CreateTracerProviderBuilder().SetResourceBuilder(resource).AddSource(Telemetry.Name)
                .AddOtlpExporter(exporter => Aim(exporter, "v1/traces")).Build(),
            Sdk.CreateMeterProviderBuilder().SetResourceBuilder(resource).AddMeter(Telemetry.Name, "Microsoft.Orleans", "System.Runtime")
                .AddOtlpExporter(exporter => Aim(exporter, "v1/metrics")).Build());

        void Aim(OtlpExporterOptions exporter, string path)
        {
            if (settings.Otlp is not null)
            {
                (exporter.Protocol, exporter.Endpoint) = (OtlpExportProtocol.HttpProtobuf, new Uri(settings.Otlp, path));
            }
        }
    }

    /// <summary>Disposing sends what is still buffered.</summary>
    private sealed class Exporters(params IDisposable[] providers) : IDisposable
    {
        public void Dispose() => Array.ForEach(providers, provider => provider.Dispose());
    }
}
