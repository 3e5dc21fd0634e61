namespace DistributedMining.Core.Duplicates;

/// <summary>A document with a score, as users know it. The highest score sorts first, and of equal ones the earlier document.</summary>
internal sealed record ScoredDocument(double Score, long Doc, object? Id = null, string? Excerpt = null) : IComparable<ScoredDocument>
{
    public int CompareTo(ScoredDocument? other) => new HighestFirst(Score, Doc).CompareTo(new HighestFirst(other!.Score, other.Doc));
}

/// <summary>The documents with the highest scores.</summary>
internal sealed record TopDocuments(int K, ScoredDocument[] Best) : ISummary<TopDocuments>
{
    /// <summary>Only those that make the list are described.</summary>
    public static TopDocuments Of(int k, IEnumerable<ScoredDocument> scores, Func<ScoredDocument, ScoredDocument> describe) =>
        new(k, Array.ConvertAll(TopK.Of(k, scores), describe.Invoke));

    public TopDocuments Merge(TopDocuments other) => new(K, TopK.Of(K, Best.Concat(other.Best)));
}
