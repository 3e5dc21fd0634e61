namespace DistributedMining.Client.Streams;

/// <summary>Passes on each change of a feed once, as its commits tell of them.</summary>
internal sealed class ChangeFollower(Action<StreamChange> tell)
{
    private long told;

    /// <summary>The changes that one commit found beyond the latest 1,000, which a stream does not keep.</summary>
    public long Missed { get; private set; }

    public void Follow(FeedResult result)
    {
        (long fresh, told) = (result.ChangeCount - told, result.ChangeCount);
        Missed += Math.Max(0, fresh - result.Changes.Count);
        result.Changes.TakeLast((int)Math.Min(fresh, result.Changes.Count)).ToList().ForEach(tell);
    }
}
