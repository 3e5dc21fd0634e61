using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace DistributedMining.Engine;

/// <summary>The engine's traces and metrics, for OpenTelemetry or any other listener.</summary>
internal static class Telemetry
{
    public const string Name = "DistributedMining";

    public static readonly ActivitySource Traces = new(Name);
    public static readonly Meter Meter = new(Name);
    // The default buckets are meant for milliseconds, and would put everything under 5 s into one.
    private static readonly InstrumentAdvice<double> SecondsBuckets = new()
    {
        HistogramBucketBoundaries = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, 7200],
    };

    public static readonly Histogram<double> JobSeconds =
        Meter.CreateHistogram("dmine.job.duration", "s", "Jobs by kind and outcome", tags: null, SecondsBuckets);

    public static readonly Histogram<double> TaskSeconds =
        Meter.CreateHistogram("dmine.task.duration", "s", "Shard tasks by kind", tags: null, SecondsBuckets);

    public static readonly Counter<long> Retries = Meter.CreateCounter<long>("dmine.task.retries", "{task}", "Shard tasks given out again");
}
