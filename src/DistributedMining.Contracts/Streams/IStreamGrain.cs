namespace DistributedMining.Contracts;

/// <summary>One for each stream, whose id is its key. It puts all feeds in one order, and answers each once its rows are stored.</summary>
[Alias("dmine.stream")]
internal interface IStreamGrain : IGrainWithStringKey
{
    /// <summary>Gives a receipt, or null if the caller is to ask again in the same words.</summary>
    [Alias("feed")]
    Task<Envelope?> FeedAsync(string operation, Envelope request);

    /// <summary>Drops a request unless it is being stored already.</summary>
    [Alias("abandon"), ResponseTimeout("00:00:05")]
    Task AbandonAsync(string operation);
}

/// <summary>One on each silo, whose address is its key. It runs slices of large batches' E-steps, for any stream.</summary>
[Alias("dmine.stream-shard")]
internal interface IStreamShardGrain : IGrainWithStringKey
{
    [Alias("expect")]
    Task<Envelope> ExpectAsync(string stream, string build, Envelope step);
}
