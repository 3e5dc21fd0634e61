using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace DistributedMining.Engine;

/// <summary>The engine's traces and metrics, for OpenTelemetry or any other listener.</summary>
internal static class Telemetry
{
    public const string Name = "DistributedMining";

    public static readonly ActivitySource Traces = new(Name);
    public static readonly Meter Meter = new(Name);
    public static readonly Histogram<double> JobSeconds =
        Meter.CreateHistogram<double>("dmine.job.duration", "s", "Jobs by kind and outcome");
    public static readonly Histogram<double> TaskSeconds = Meter.CreateHistogram<double>("dmine.task.duration", "s", "Shard tasks by kind");
    public static readonly Counter<long> Retries = Meter.CreateCounter<long>("dmine.task.retries", "{task}", "Shard tasks given out again");
}
