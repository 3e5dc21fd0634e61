using System.Diagnostics.Tracing;
using DistributedMining.Engine;
using DistributedMining.Grains;
using Microsoft.Extensions.Logging;
using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace DistributedMining.SiloHost;

/// <summary>Metrics and traces for an OpenTelemetry collector.</summary>
internal static partial class Observability
{
    /// <summary>
    /// Exports to <c>--otlp-endpoint</c>, or as the standard <c>OTEL_EXPORTER_OTLP_ENDPOINT</c> says; without either, to nobody.
    /// </summary>
    public static IDisposable StartTelemetry(SiloSettings settings, Func<SiloInfo?> describe, ILogger log)
    {
        Telemetry.Meter.CreateObservableGauge(
            "dmine.memory.used", () => describe()?.MemoryBytes ?? 0, "By", "Reserved by tasks and caches");
        Telemetry.Meter.CreateObservableGauge("dmine.shards.active", () => describe()?.Shards ?? 0, "{grain}", "Shard grains on this silo");
        return settings.Otlp is null && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("OTEL_EXPORTER_OTLP_ENDPOINT"))
            ? new Exporters()
            : StartExporters(settings, log);
    }

    private static Exporters StartExporters(SiloSettings settings, ILogger log)
    {
        // Later sources win, so OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES come last.
        ResourceBuilder resource = ResourceBuilder.CreateEmpty()
            .AddService("dmine-silo", serviceVersion: SiloServices.Build, serviceInstanceId: settings.Peers.ToString())
            .AddTelemetrySdk()
            .AddEnvironmentVariableDetector();
        string protocol = settings.Otlp is not null
            ? "http/protobuf, as --otlp-endpoint always does"
            : $"{Environment.GetEnvironmentVariable("OTEL_EXPORTER_OTLP_PROTOCOL") ?? "grpc"}, which OTEL_EXPORTER_OTLP_PROTOCOL chooses";
        Exporting(log, protocol);
        var failures = new ExportFailures(reason => ExportFailed(log, reason, protocol));
        return new Exporters(
            Sdk.CreateTracerProviderBuilder().SetResourceBuilder(resource).AddSource(Telemetry.Name)
                .AddOtlpExporter(exporter => Aim(exporter, "v1/traces")).Build(),
            Sdk.CreateMeterProviderBuilder().SetResourceBuilder(resource).AddMeter(Telemetry.Name, "Microsoft.Orleans", "System.Runtime")
                .AddOtlpExporter(exporter => Aim(exporter, "v1/metrics")).Build(),
            failures);

        void Aim(OtlpExporterOptions exporter, string path)
        {
            if (settings.Otlp is not null)
            {
                (exporter.Protocol, exporter.Endpoint) = (OtlpExportProtocol.HttpProtobuf, new Uri(settings.Otlp, path));
            }
        }
    }

    [LoggerMessage(121, LogLevel.Information, "Metrics and traces are exported by {Protocol}")]
    private static partial void Exporting(ILogger log, string protocol);

    [LoggerMessage(122, LogLevel.Warning, "An export of metrics or traces failed. {Reason} It went by {Protocol}.")]
    private static partial void ExportFailed(ILogger log, string reason, string protocol);

    /// <summary>The exporter tells of its failures only through an event source. This reports at most one a minute.</summary>
    private sealed class ExportFailures(Action<string> report) : EventListener
    {
        private const int RepeatAfterMilliseconds = 60_000;

        private long silentUntil;

        protected override void OnEventSourceCreated(EventSource eventSource)
        {
            if (eventSource.Name == "OpenTelemetry-Exporter-OpenTelemetryProtocol")
            {
                EnableEvents(eventSource, EventLevel.Warning);
            }
        }

        protected override void OnEventWritten(EventWrittenEventArgs eventData)
        {
            if (eventData.Message is not { } template || Environment.TickCount64 < silentUntil)
            {
                return;
            }

            silentUntil = Environment.TickCount64 + RepeatAfterMilliseconds;
            string message = string.Format(CultureInfo.InvariantCulture, template, [.. eventData.Payload ?? []]);
            report(message.Split('\n', 2)[0].TrimEnd());
        }
    }

    /// <summary>Disposing sends what is still buffered.</summary>
    private sealed class Exporters(params IDisposable[] providers) : IDisposable
    {
        public void Dispose() => Array.ForEach(providers, provider => provider.Dispose());
    }
}
