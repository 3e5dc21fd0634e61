namespace DistributedMining.Core.Duplicates;

/// <summary>A document with a score, as users know it. The highest score sorts first, and of equal ones the earlier document.</summary>
internal sealed record Leader(double Score, long Doc, object? Id = null, string? Excerpt = null) : IComparable<Leader>
{
    public int CompareTo(Leader? other) => new HighestFirst(Score, Doc).CompareTo(new HighestFirst(other!.Score, other.Doc));
}

/// <summary>The documents with the highest scores.</summary>
internal sealed record Leaders(int K, Leader[] Best) : ISummary<Leaders>
{
    /// <summary>Only those that make the list are described.</summary>
    public static Leaders Of(int k, IEnumerable<Leader> scores, Func<Leader, Leader> describe) =>
        new(k, Array.ConvertAll(TopK.Of(k, scores), describe.Invoke));

    public Leaders Merge(Leaders other) => new(K, TopK.Of(K, Best.Concat(other.Best)));
}
