namespace DistributedMining.Grains.Shards;

/// <summary>
/// One on each silo, whose address is its key. It takes a stage's parameters once, hands them to the shard grains beside it,
/// and merges their summaries before they travel.
/// </summary>
[Alias("dmine.worker")]
internal interface IWorkerGrain : IGrainWithStringKey
{
    /// <summary>Starts a batch of tasks, and then answers as <see cref="CollectAsync"/> does.</summary>
    [Alias("start"), ResponseTimeout("00:00:10")]
    Task<Envelope> StartAsync(string batch, Envelope request);

    /// <summary>What has finished since the last call, after waiting a moment for the rest.</summary>
    /// <param name="batch">The batch.</param>
    /// <param name="yieldHalf">Whether to leave half of the inputs that it has not begun to another silo.</param>
    [Alias("collect"), ResponseTimeout("00:00:10")]
    Task<Envelope> CollectAsync(string batch, bool yieldHalf);

    [Alias("abandon"), ResponseTimeout("00:00:10")]
    Task AbandonAsync(string batch);

    /// <summary>Stops a job's tasks and drops its caches.</summary>
    [Alias("forget"), ResponseTimeout("00:00:10")]
    Task ForgetAsync(string job);

    /// <summary>Returns a <see cref="SiloInfo"/>.</summary>
    [Alias("describe"), ResponseTimeout("00:00:05")]
    Task<Envelope> DescribeAsync();
}
