using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>All that is needed to find a document's mixture.</summary>
/// <param name="Probabilities">For each word, its probability in each topic, padded with zeros to <see cref="Stride"/>.</param>
/// <param name="Alpha">The Dirichlet prior of the mixtures.</param>
[Stored("TopicTable")]
internal sealed record TopicTable([Stored("Probabilities")] float[] Probabilities, [Stored("Alpha")] double[] Alpha)
{
    public const int MaxTopics = 1000;

    /// <summary>The most words times topics.</summary>
    public const int MaxCells = 20_000_000;

    public const double MinPrior = 1e-6, MaxPrior = 1000;

    /// <summary>Keeps a probability times a topic's weight a normal float.</summary>
    public const float MinProbability = 1e-20f;

    public int Count => Alpha.Length;

    public int Stride => StrideOf(Count);

    public int WordCount => Probabilities.Length / Stride;

    public static int StrideOf(int topics) => Lanes.RoundUp(topics, Vector256Math.Count);

    public static TopicTable Of(IReadOnlyList<float[]> topics, double[] alpha)
    {
        int stride = StrideOf(topics.Count);
        float[] probabilities = new float[topics[0].Length * stride];
        for (int topic = 0; topic < topics.Count; topic++)
        {
            float[] words = topics[topic];
            for (int word = 0; word < words.Length; word++)
            {
                probabilities[(word * stride) + topic] = Math.Max(words[word], MinProbability);
            }
        }

        return new TopicTable(probabilities, alpha);
    }

    public ReadOnlySpan<float> OfWord(int word) => Probabilities.AsSpan(word * Stride, Count);

    public float[] OfTopic(int topic)
    {
        float[] words = new float[WordCount];
        for (int word = 0, stride = Stride; word < words.Length; word++)
        {
            words[word] = Probabilities[(word * stride) + topic];
        }

        return words;
    }

    /// <summary>A word's probability under a mixture.</summary>
    public double Probability(int word, ReadOnlySpan<double> mixture)
    {
        ReadOnlySpan<float> topics = OfWord(word);
        double sum = 0;
        for (int topic = 0; topic < topics.Length; topic++)
        {
            sum += topics[topic] * mixture[topic];
        }

        return sum;
    }
}
