namespace DistributedMining.Core.Topics;

/// <summary>The words by which people know each topic, best first.</summary>
/// <param name="Probable">The most probable.</param>
/// <param name="Distinctive">Those of the highest relevance (Sievert and Shirley, 2014), which weighs probability against lift.</param>
/// <param name="Overall">Each word's probability in the whole corpus.</param>
internal sealed record Keywords(int[][] Probable, int[][] Distinctive, double[] Overall)
{
    private const double LiftWeight = 0.7;

    public static Keywords Of(TopicFit fit, int count)
    {
        TopicTable table = fit.Table;
        double[] shares = fit.Shares(), overall = new double[table.WordCount], discounts = new double[overall.Length];
        double[] ones = new double[overall.Length];
        for (int word = 0; word < overall.Length; word++)
        {
            overall[word] = table.Probability(word, shares);
            (discounts[word], ones[word]) = (Math.Pow(overall[word], -LiftWeight), 1);
        }

        var keywords = new Keywords(new int[table.Count][], new int[table.Count][], overall);
        for (int topic = 0; topic < table.Count; topic++)
        {
            float[] words = table.OfTopic(topic);
            (keywords.Probable[topic], keywords.Distinctive[topic]) = (Best(words, ones, count), Best(words, discounts, count));
        }

        return keywords;
    }

    /// <summary>The words with the highest products, the earlier first among equals.</summary>
    private static int[] Best(float[] probabilities, double[] factors, int count)
    {
        var best = new TopK<HighestFirst>(count);
        double bound = double.NegativeInfinity;
        for (int word = 0; word < factors.Length; word++)
        {
            double score = probabilities[word] * factors[word];
            if (score > bound)
            {
                best.Add(new HighestFirst(score, word));
                bound = best.IsFull ? best.Last.Score : bound;
            }
        }

        return Array.ConvertAll(best.ToSortedArray(), word => (int)word.Number);
    }
}
