namespace DistributedMining.Grains;

/// <summary>How a silo paces its jobs. None of it can change a result.</summary>
internal sealed record EngineTimings
{
    /// <summary>The longest that a poll waits before it answers with what there is.</summary>
    public TimeSpan Poll { get; init; } = TimeSpan.FromMilliseconds(250);

    /// <summary>A job that ends sooner is never written to the store; its client submits it again after a failure.</summary>
    public TimeSpan RecordAfter { get; init; } = TimeSpan.FromSeconds(1);

    public TimeSpan CheckpointEvery { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>A silo that neither finishes nor computes its tasks for this long loses them to another. It doubles each time.</summary>
    public TimeSpan TaskDeadline { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>An idle silo takes over tasks from one that seems to need this long still. Less is not worth its cold caches.</summary>
    public TimeSpan TakeOverAfter { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>The first pause before failed work is given out again. It grows with each attempt.</summary>
    public TimeSpan RetryPause { get; init; } = TimeSpan.FromMilliseconds(50);

    /// <summary>How often a job's reminder fires, and how often silos look for jobs whose reminder was lost.</summary>
    public TimeSpan ReviveEvery { get; init; } = TimeSpan.FromSeconds(5);
}
