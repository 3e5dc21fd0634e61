namespace DistributedMining.Grains.Streams;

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
