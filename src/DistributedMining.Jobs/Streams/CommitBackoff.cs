using DistributedMining.Core.Serialization;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Streams;

/// <summary>
/// Processes that share a store have a grain each for one stream, and the slower one's commits would always lose. The loser therefore
/// asks the others to wait. This is a courtesy that lapses by itself: it is the compare-and-swap that keeps the state right.
/// </summary>
internal sealed class CommitBackoff(IStore store, StreamEntry stream, string operation)
{
    private static readonly TimeSpan Term = TimeSpan.FromSeconds(10);
    private readonly string key = stream.Key + ".turn";
    private DateTime? claimed;

    public bool IsAnothers() => store.Get(key) is { } stored && IsAnothers(stored);

    public void Claim()
    {
        Tagged? stored = store.Get(key);
        if ((stored is null || !IsAnothers(stored))
            && store.Swap(key, stored?.Tag, Checksummed.Encode(new Turn(operation, DateTime.UtcNow), key), durable: false) is not null)
        {
            claimed = DateTime.UtcNow;
        }
    }

    public void Renew()
    {
        if (DateTime.UtcNow - claimed > Term / 4)
        {
            Claim();
        }
    }

    public void Release() => store.Delete(claimed is null || IsAnothers() ? [] : [key]);

    private bool IsAnothers(Tagged stored)
    {
        try
        {
            Turn turn = Checksummed.Decode<Turn>(stored.Bytes, key);
            return turn.Operation != operation && (DateTime.UtcNow - turn.Since).Duration() < Term;
        }
        catch (MiningException error) when (error.Code == ErrorCodes.Corrupt)
        {
            // It is not flushed, so a loss of power may tear it.
            return false;
        }
    }

    [Stored("Turn")]
    private sealed record Turn([Stored("Operation")] string Operation, [Stored("Since")] DateTime Since);
}
