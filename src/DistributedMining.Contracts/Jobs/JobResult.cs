using System.Text.Json.Serialization;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>A job's answer. Its own properties depend on the data, the options, the seed and the shard size alone.</summary>
public abstract record JobResult
{
    private protected JobResult()
    {
    }

    /// <summary>The per-row output, if the job made one.</summary>
    [Stored("Output")]
    [JsonIgnore]
    public Dataset? Output { get; internal init; }

    /// <summary>How this run went, which may differ from one run to the next.</summary>
    [Stored("Run")]
    [JsonIgnore]
    public RunInfo Run { get; internal init; } = new("", 0, 0, 0, 0);

    /// <summary>What the user should know before trusting the answer.</summary>
    [Stored("Warnings")]
    [JsonIgnore]
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>Which columns the job chose for itself, and which it left out, each in a line.</summary>
    [Stored("Notices", DefaultsToEmpty = true)]
    [JsonIgnore]
    public IReadOnlyList<string> Notices { get; internal init; } = [];

    /// <summary>Tells the report's collector what the job worked out for each row, where no model would give that again.</summary>
    [field: NonSerialized]
    internal (FeatureSpace Space, IPredictor Columns)? Listed { get; init; }

    /// <summary>Null unless <see cref="JobOptions.ForReport"/> was set.</summary>
    [Stored("Evidence")]
    internal Evidence? Evidence { get; init; }

    /// <summary>The result with a change to each of its messages, such as another spelling of the options that they name.</summary>
    public JobResult WithMessages(Func<string, string> change) => this with
    {
        Warnings = [.. Warnings.Select(change)],
        Notices = [.. Notices.Select(change)],
        Evidence = Evidence is { Trouble: { } trouble } ? Evidence with { Trouble = change(trouble) } : Evidence,
    };
}

/// <summary>One run of a job.</summary>
/// <param name="Job">The job's id.</param>
/// <param name="Seed">The seed that it used.</param>
/// <param name="ComputeSeconds">The time from submission to result.</param>
/// <param name="Silos">How many silos did shard work.</param>
/// <param name="Retries">How many shard tasks had to be given out again, plus how often the job was resumed.</param>
[Stored("RunInfo")]
public sealed record RunInfo(
    [Stored("Job")] string Job,
    [Stored("Seed")] long Seed,
    [Stored("ComputeSeconds")] double ComputeSeconds,
    [Stored("Silos")] int Silos,
    [Stored("Retries")] int Retries)
{
    /// <summary>The requests by which the silos read from the store. A file that a silo has mapped already costs none.</summary>
    [Stored("StoreReads", Default = 0L)]
    public long StoreReads { get; internal init; }

    /// <summary>The files that the silos wrote to the store.</summary>
    [Stored("StoreWrites", Default = 0L)]
    public long StoreWrites { get; internal init; }

    /// <summary>The bytes of those reads. A file that is mapped counts whole.</summary>
    [Stored("StoreBytesRead", Default = 0L)]
    public long StoreBytesRead { get; internal init; }

    /// <summary>The bytes of those writes.</summary>
    [Stored("StoreBytesWritten", Default = 0L)]
    public long StoreBytesWritten { get; internal init; }

    /// <summary>The bytes of the tasks, summaries and shuffle blocks that went from one silo to another.</summary>
    [Stored("BytesBetweenSilos", Default = 0L)]
    public long BytesBetweenSilos { get; internal init; }

    /// <summary>The part of <see cref="ComputeSeconds"/> for which the job waited for its turn.</summary>
    [Stored("QueuedSeconds", Default = 0.0)]
    public double QueuedSeconds { get; internal init; }
}

/// <summary>How far a job has come.</summary>
/// <param name="Stage">What it is doing, in a few words.</param>
/// <param name="Fraction">From 0 to 1.</param>
public sealed record JobProgress(string Stage, double Fraction);
