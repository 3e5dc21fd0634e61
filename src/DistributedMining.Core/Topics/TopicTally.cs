using DistributedMining.Core.Clustering.Scores;

namespace DistributedMining.Core.Topics;

/// <summary>A document that shows a topic well. <paramref name="Score"/> is its share, marked down if the document is short.</summary>
internal sealed record Exemplar(double Score, long Row, double Share, object? Id = null, string Excerpt = "") : IComparable<Exemplar>
{
    public int CompareTo(Exemplar? other) => new HighestFirst(Score, Row).CompareTo(new HighestFirst(other!.Score, other.Row));
}

/// <summary>What the documents' mixtures say of the topics.</summary>
internal sealed class TopicTally(int topics) : ISummary<TopicTally>
{
    private const int ExemplarsKept = 3, DoubtfulTokens = 10;

    private readonly Agreement byLargest = new(), byLargestTwo = new();

    /// <summary>For each topic, the documents in which it is the largest.</summary>
    public long[] Documents { get; } = new long[topics];

    /// <summary>For each topic, the best of those documents.</summary>
    public Exemplar[][] Exemplars { get; } = [.. Enumerable.Repeat(Array.Empty<Exemplar>(), topics)];

    public double? Nmi => byLargest.Score()?.Nmi;

    public void Add(long row, double[] mixture, long tokens, string? label)
    {
        int largest = TopicReader.Largest(mixture);
        Documents[largest]++;
        double score = mixture[largest] * tokens / (tokens + DoubtfulTokens);
        if (Exemplars[largest].Length < ExemplarsKept || score >= Exemplars[largest][^1].Score)
        {
            AddExemplars(largest, [new Exemplar(score, row, mixture[largest])]);
        }

        if (label is not null)
        {
            byLargest.Add(label, largest, 1);
            byLargestTwo.Add(label, (largest * Documents.Length) + Math.Max(0, TopicReader.Largest(mixture, largest)), 1);
        }
    }

    public TopicTally Merge(TopicTally other)
    {
        for (int topic = 0; topic < Documents.Length; topic++)
        {
            Documents[topic] += other.Documents[topic];
            AddExemplars(topic, other.Exemplars[topic]);
        }

        byLargest.Merge(other.byLargest);
        byLargestTwo.Merge(other.byLargestTwo);
        return this;
    }

    /// <summary>For each topic, the commonest label among the documents in which it is the largest.</summary>
    public string?[] Labels()
    {
        string?[] labels = new string[Documents.Length];
        foreach (var cell in byLargest.Cells().OrderByDescending(cell => cell.Rows).ThenBy(cell => cell.Label, StringComparer.Ordinal))
        {
            labels[cell.Cluster] ??= cell.Label;
        }

        return labels;
    }

    /// <summary>The share of labelled documents whose label is that of one of their two largest topics.</summary>
    public double? TopTwoMatch()
    {
        string?[] labels = Labels();
        (long all, long matching) = (0, 0);
        foreach ((string label, int pair, long rows) in byLargestTwo.Cells())
        {
            all += rows;
            matching += labels[pair / labels.Length] == label || labels[pair % labels.Length] == label ? rows : 0;
        }

        return all == 0 ? null : (double)matching / all;
    }

    private void AddExemplars(int topic, Exemplar[] more) => Exemplars[topic] = TopK.Of(ExemplarsKept, Exemplars[topic].Concat(more));
}
