using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>One topic, apart from its fit. <paramref name="Round"/> is the peeling round that found it.</summary>
internal sealed record TopicVector(float[] Words, double Tokens, double Alpha, int Round)
{
    public static TopicVector[] Of(TopicFit fit, Func<int, int> round) =>
        [.. fit.Tokens.Select((tokens, topic) => new TopicVector(fit.Table.OfTopic(topic), tokens, fit.Table.Alpha[topic], round(topic)))];

    public static TopicFit ToFit(IReadOnlyList<TopicVector> vectors, double eta) => new(
        TopicTable.Of(
            [.. vectors.Select(vector => vector.Words)], [.. vectors.Select(vector => vector.Alpha)]),
        [.. vectors.Select(vector => vector.Tokens)],
        eta);

    public TopicVector Join(TopicVector other)
    {
        double mine = (Tokens + 1) / (Tokens + other.Tokens + 2);
        float[] words = new float[Words.Length];
        for (int word = 0; word < words.Length; word++)
        {
            words[word] = (float)((mine * Words[word]) + ((1 - mine) * other.Words[word]));
        }

        return new TopicVector(words, Tokens + other.Tokens, Math.Max(Alpha, other.Alpha), Math.Min(Round, other.Round));
    }
}

/// <summary>Joins the topics that are most alike, by the Bhattacharyya overlap of their words.</summary>
internal sealed class TopicMerger
{
    // Topics that overlap more are one theme cut in two.
    private const double SameTopic = 0.9;

    private readonly List<TopicVector> vectors = [];
    private readonly List<double[]> roots = [];
    private readonly List<List<double>> overlaps = [];

    private TopicMerger(IEnumerable<TopicVector> start, CancellationToken cancellation)
    {
        foreach (TopicVector vector in start)
        {
            cancellation.ThrowIfCancellationRequested();
            Add(vector);
        }
    }

    /// <summary>Joins twins, and then the pairs that lose least, as Ward's method does, until so many are left.</summary>
    public static TopicVector[] Reduce(TopicVector[] vectors, int count, CancellationToken cancellation)
    {
        var joiner = new TopicMerger(vectors, cancellation);
        while (joiner.vectors.Count > count)
        {
            joiner.JoinBest((a, b, overlap) =>
                overlap >= SameTopic ? -overlap : (1 - overlap) * a.Tokens * b.Tokens / (a.Tokens + b.Tokens + 1));
        }

        return [.. joiner.vectors];
    }

    public static TopicVector[] MergeDuplicates(IEnumerable<TopicVector> vectors, CancellationToken cancellation)
    {
        var joiner = new TopicMerger(vectors, cancellation);
        while (joiner.overlaps.Exists(row => row.Exists(overlap => overlap >= SameTopic)))
        {
            joiner.JoinBest((_, _, overlap) => -overlap);
        }

        return [.. joiner.vectors];
    }

    private void Add(TopicVector vector)
    {
        double[] root = new double[vector.Words.Length];
        for (int word = 0; word < root.Length; word++)
        {
            root[word] = Math.Sqrt(vector.Words[word]);
        }

        overlaps.Add([.. roots.Select(other => VectorMath.Dot(root, other))]);
        roots.Add(root);
        vectors.Add(vector);
    }

    private void JoinBest(Func<TopicVector, TopicVector, double, double> cost)
    {
        (int later, int earlier, double least) = (1, 0, double.PositiveInfinity);
        for (int a = 1; a < vectors.Count; a++)
        {
            for (int b = 0; b < a; b++)
            {
                if (cost(vectors[a], vectors[b], overlaps[a][b]) is double value && value < least)
                {
                    (later, earlier, least) = (a, b, value);
                }
            }
        }

        TopicVector joined = vectors[earlier].Join(vectors[later]);
        Remove(later);
        Remove(earlier);
        Add(joined);
    }

    private void Remove(int place)
    {
        vectors.RemoveAt(place);
        roots.RemoveAt(place);
        overlaps.RemoveAt(place);
        overlaps[place..].ForEach(row => row.RemoveAt(place));
    }
}
