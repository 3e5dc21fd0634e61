using DistributedMining.Core.Text;

namespace DistributedMining.Core.Topics;

/// <summary>Tells which documents the dominant topics explain.</summary>
/// <param name="Table">The topics, the dominant ones first.</param>
/// <param name="Dominant">How many are dominant.</param>
/// <param name="Entropies">Each topic's, in nats.</param>
internal sealed record Peeling(TopicTable Table, int Dominant, double[] Entropies)
{
    // A dominant topic has at least this much of an even share.
    private const double LeastOfEven = 2.0 / 3;

    // How far a document's negative log-likelihood may exceed its topics' entropy, in nats for each token.
    private const double LogLoss = 0.5;

    /// <summary>The dominant themes of a fit, and the rule that finds their documents.</summary>
    public static (TopicVector[] Dominant, Peeling Rule) Of(TopicFit fit, int round, CancellationToken cancellation)
    {
        TopicVector[] vectors = [.. TopicMerger.MergeDuplicates(TopicVector.Of(fit, _ => round), cancellation).OrderByDescending(
            vector => vector.Tokens)];
        double least = LeastOfEven * vectors.Average(vector => vector.Tokens);
        int dominant = vectors.Count(vector => vector.Tokens >= least);
        double[] entropies =
            [.. vectors.Select(vector => -vector.Words.Sum(probability => probability * Math.Log(probability)))];
        return (vectors[..dominant], new Peeling(TopicVector.ToFit(vectors, fit.Eta).Table, dominant, entropies));
    }

    /// <summary>
    /// The documents that are not mostly of dominant topics, and those that are only for want of a topic of their own,
    /// which shows in words far less likely than the topics' usual ones.
    /// </summary>
    public BagsOfWords Rest(BagsOfWords bags, CancellationToken cancellation)
    {
        var inference = new LdaInference(Table, bags, TopicReader.Tolerance);
        double[] mixture = new double[Table.Count];
        return bags.Where(document =>
        {
            cancellation.ThrowIfCancellationRequested();
            inference.Mix(document);
            inference.GetMixture(mixture);
            BagOfWords bag = bags.Fitted(document);
            double logLoss = 0, usual = 0;
            for (int i = 0; i < bag.Length; i++)
            {
                logLoss -= bag.Counts[i] * Math.Log(Table.Probability(bags.Words[bag.Places[i]], mixture)) / inference.Length;
            }

            for (int topic = 0; topic < mixture.Length; topic++)
            {
                usual += mixture[topic] * (Entropies[topic] - Math.Log(mixture[topic]));
            }

            return mixture.Take(Dominant).Sum() < 0.5 || logLoss > usual + LogLoss + (1 / Math.Sqrt(inference.Length));
        });
    }
}
