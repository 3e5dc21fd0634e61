namespace DistributedMining.Core.Duplicates;

/// <summary>
/// A document is removed when an earlier kept document is like it, and the earliest such one is its keeper. Similarity is not
/// transitive, so a removed document removes nothing.
/// </summary>
internal static class KeeperRule
{
    /// <param name="matches">The earlier documents that it is like, earliest first.</param>
    /// <param name="complete">Whether those are all. If not, they are all up to the last.</param>
    /// <param name="verdictOn">What is known of an earlier document.</param>
    public static Verdict Decide(ReadOnlySpan<Edge> matches, bool complete, Func<long, Verdict> verdictOn)
    {
        foreach (Edge match in matches)
        {
            Verdict earlier = verdictOn(match.Earlier);
            if (!earlier.IsRemoved)
            {
                return earlier.IsKept ? new Verdict(match.Earlier, match.Similarity) : earlier;
            }
        }

        return complete ? Verdict.Kept : Verdict.Open;
    }

    /// <summary>A copy is removed by its original if that is kept, and otherwise by whatever removed that.</summary>
    public static Verdict Follow(long original, Verdict ofOriginal) => ofOriginal.IsKept ? new Verdict(original, 1) : ofOriginal;
}
