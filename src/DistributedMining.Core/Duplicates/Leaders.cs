namespace DistributedMining.Core.Duplicates;

/// <summary>A document with a score, as users know it.</summary>
internal sealed record Leader(double Score, long Doc, object? Id = null, string? Excerpt = null);

/// <summary>The documents with the highest scores; of equal ones, the earlier.</summary>
internal sealed record Leaders(int Most, Leader[] Best) : ISummary<Leaders>
{
    /// <summary>Only those that make the list are described.</summary>
    public static Leaders Of(int most, IEnumerable<Leader> scores, Func<Leader, Leader> describe) =>
        new(most, Array.ConvertAll(Top(most, [.. scores]), describe.Invoke));

    public Leaders Merge(Leaders other) => new(Most, Top(Most, [.. Best, .. other.Best]));

    private static Leader[] Top(int most, Leader[] all)
    {
        Array.Sort(all, (a, b) => a.Score != b.Score ? b.Score.CompareTo(a.Score) : a.Doc.CompareTo(b.Doc));
        return all[..Math.Min(most, all.Length)];
    }
}
