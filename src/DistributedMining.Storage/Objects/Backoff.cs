namespace DistributedMining.Storage.Objects;

/// <summary>Exponential backoff with jitter, so that many callers that failed together don't come back together.</summary>
/// <param name="Patience">How long the pauses last in all, at the least, before the caller gives up.</param>
internal sealed record Backoff(TimeSpan Patience)
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(50), LongestPause = TimeSpan.FromSeconds(5);

    /// <summary>Each pause lies between a half of its ceiling and all of it, and the ceiling doubles.</summary>
    public IEnumerable<TimeSpan> Pauses(Random random)
    {
        TimeSpan ceiling = FirstPause;
        for (TimeSpan total = TimeSpan.Zero; total < Patience;)
        {
            TimeSpan pause = ceiling * (0.5 + (random.NextDouble() / 2));
            yield return pause;
            total += pause;
            ceiling = 2 * ceiling < LongestPause ? 2 * ceiling : LongestPause;
        }
    }
}
