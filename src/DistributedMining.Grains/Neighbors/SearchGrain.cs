using DistributedMining.Jobs.Neighbors;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Neighbors;

/// <summary>Takes a search on whichever silo it reaches, and sends it on to the shard grains.</summary>
[Alias("dmine.search")]
internal interface ISearchGrain : IGrainWithIntegerKey
{
    /// <summary>
    /// Takes a <see cref="VectorSearch"/> and returns its result. The first search of a dataset may have to build its index.
    /// </summary>
    [Alias("search"), ResponseTimeout("01:00:00")]
    Task<Envelope> SearchAsync(Envelope search);
}

/// <summary>Reading a manifest blocks, so each search has an activation to itself.</summary>
[StatelessWorker(MaxSearches)]
internal sealed class SearchGrain(SearchServer server) : Grain, ISearchGrain
{
    private const int MaxSearches = 128;

    public Task<Envelope> SearchAsync(Envelope search) =>
        Background.RefusingAsync(async () => Envelope.Of(await server.SearchAsync(search.Open<VectorSearch>())));
}
