namespace DistributedMining.Core.Duplicates;

/// <summary>
/// A document is removed when an earlier kept document is like it, and the earliest such one is its keeper. Similarity is not
/// transitive, so a removed document removes nothing.
/// </summary>
internal static class KeeperRule
{
    /// <param name="matches">The earlier documents that it is like, earliest first.</param>
    /// <param name="complete">Whether those are all. If not, they are all up to the last.</param>
    /// <param name="decisionOn">What is known of an earlier document.</param>
    public static Decision Decide(ReadOnlySpan<Edge> matches, bool complete, Func<long, Decision> decisionOn)
    {
        foreach (Edge match in matches)
        {
            Decision earlier = decisionOn(match.Earlier);
            if (!earlier.IsRemoved)
            {
                return earlier.IsKept ? new Decision(match.Earlier, match.Similarity) : earlier;
            }
        }

        return complete ? Decision.Kept : Decision.Open;
    }

    /// <summary>A copy is removed by its original if that is kept, and otherwise by whatever removed that.</summary>
    public static Decision Follow(long original, Decision ofOriginal) => ofOriginal.IsKept ? new Decision(original, 1) : ofOriginal;
}
