using System.Runtime.Intrinsics;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Core.Vectors;
using DistributedMining.Tests.Support;
using MathNet.Numerics;
using MathNet.Numerics.Distributions;

namespace DistributedMining.Tests.Topics;

public sealed class InferenceTests
{
    private const int Words = 90;

    [Fact]
    public void Octets_match_the_double_functions()
    {
        for (float x = 1e-6f; x < 1e9; x *= 1.07f)
        {
            var all = Vector256.Create(x);
            Near(Math.Log(x), Vector256Math.Log(all)[0], 1e-6);
            Near(SpecialFunctions.DiGamma(x), Vector256Math.Digamma(all)[3], 2e-5);
            Near(SpecialFunctions.GammaLn(x), Vector256Math.LogGamma(all)[7], 2e-5);
            if (x > 0.05)
            {
                Near(SpecialFunctions.DiGamma(x), Math.Log(Vector256Math.ExpDigamma(all, Vector256.Create(float.MaxValue))[1]), 2e-3);
            }
        }

        static void Near(double expected, double actual, double error) =>
            Assert.Equal(expected, actual, error * Math.Max(1, Math.Abs(expected)));
    }

    [Theory]
    [InlineData(1, 0.1), InlineData(3, 1), InlineData(8, 0.3), InlineData(9, 0.5), InlineData(21, 0.4)]
    public void Mixer_matches_textbook_variational_Bayes(int k, double alpha)
    {
        (TopicTable table, BagsOfWords bags) = Draw(k, alpha, documents: 20);
        var inference = new LdaInference(table, bags, 1e-6f);
        double[] mixture = new double[k];
        for (int document = 0; document < bags.Count; document++)
        {
            inference.Mix(document);
            inference.GetMixture(mixture);
            (double[] gamma, double bound) =
                Textbook(table, bags.Fitted(document).Places.ToArray(), bags.Fitted(document).Counts.ToArray());
            Assert.All(Enumerable.Range(0, k), topic => Assert.Equal(gamma[topic] / gamma.Sum(), mixture[topic], 0.003));

            // Each topic that is dropped costs the bound up to a hundredth of a token.
            Assert.Equal(bound, inference.AddEvidence(new double[k + 1]), 0.01 * k);
        }
    }

    [Theory]
    [InlineData(5, 1e-6), InlineData(20, 0.1), InlineData(300, 1e-6), InlineData(7, 1000)]
    public void Round_counts_every_token_once_and_the_same_at_every_width(int k, double alpha)
    {
        (TopicTable table, BagsOfWords whole) = Draw(k, alpha, documents: 60);
        BagsOfWords bags = whole.Renumber(whole.Words.ToArray(), HoldOut.For(1, seed: 1));
        long[][] cells =
            [.. new[] { 128, 256, 512 }.Select(bits => Lanes.AtWidth(bits, () => TopicCounts.Of(table, bags, true, default).Cells))];
        Assert.All(cells, other => Assert.Equal(cells[0], other));
        double[] expected = new double[Words];
        for (int document = 0; document < whole.Count; document++)
        {
            BagOfWords bag = whole.Fitted(document);
            for (int i = 0; i < bag.Length; i++)
            {
                expected[bag.Places[i]] += bag.Counts[i];
            }
        }

        Assert.All(cells[0].Chunk(table.Stride).Index(),
            word => Assert.Equal(expected[word.Index], word.Item.Sum() / (double)TopicCounts.Unit, 0.01));
    }

    [Fact]
    public void Topic_counts_merge_in_any_order()
    {
        (TopicTable table, BagsOfWords whole) = Draw(4, 0.2, documents: 40);
        BagsOfWords[] shards = [.. Enumerable.Range(0, 10).Select(shard =>
            whole.Where(document => document / 4 == shard).Renumber(whole.Words.ToArray(), HoldOut.For(1, shard)))];
        MergeLaws.Check(
            shards.Length,
            (start, end) => shards[start..end].Prepend(whole.Where(_ => false))
                .Select(bags => TopicCounts.Of(table, bags, true, default)).Aggregate((a, b) => a.Merge(b)),
            counts => (string.Join(' ', counts.Cells), counts.Bound, counts.Perplexity, counts.PriorStep(2)));
    }

    [Theory]
    [InlineData(0.1, 0.05), InlineData(0.4, 0.2)]
    public void Priors_are_learnt(double usualAlpha, double eta)
    {
        var random = new Random(1);
        float[][] topics = Topics(6, 600, eta, random);
        double[] alpha = [.. new[] { 2, 1, 1, 1, 0.5, 0.5 }.Select(factor => factor * usualAlpha)];
        var optimizer = new LdaOptimizer(null, null, 60, 1e-5);
        var start = new TopicFit(TopicTable.Of(topics, [1, 1, 1, 1, 1, 1]), new double[6], 1);
        TopicFit fit = optimizer.Run(start, Documents(topics, alpha, 800, () => 200, random), default);

        // Expected counts vary less than true ones, so the priors of well-mixed documents come out high.
        Assert.All(alpha.Zip(fit.Table.Alpha), pair => Assert.InRange(pair.Second / pair.First, 0.67, 1.5));
        Assert.InRange(fit.Eta / eta, 0.5, 2);
    }

    [Fact]
    public void Joiner_mends_a_split_theme()
    {
        TopicVector[] themes = [new([0.5f, 0.5f, 0], 10, 1, 1), new([0, 0.1f, 0.9f], 10, 1, 0), new([0.6f, 0.4f, 0], 30, 1, 2)];
        foreach (TopicVector[] joined in new[] { TopicMerger.Reduce(themes, 2, default), TopicMerger.MergeDuplicates(themes, default) })
        {
            Assert.Equal([(10.0, 0), (40.0, 1)], joined.Select(theme => (theme.Tokens, theme.Round)));
            Assert.Equal(0.575, joined[1].Words[0], 0.002);
        }
    }

    [Fact]
    public void Coherence_is_the_mean_npmi()
    {
        string[] texts = ["a b c", "a b", "a d", "d", "", "e"];
        var vocabulary = Planted.Read(texts).Words.Words;
        Coherence Of(int start, int end) => Planted.Read(texts[start..end]) is var reader
            ? new Coherence(reader.ToBags().Renumber(reader.Words.NumbersIn(vocabulary)), [[0, 1], [1, 3, 4]])
            : null;
        Assert.Equal(Math.Log(0.4 / (0.6 * 0.4)) / -Math.Log(0.4), Of(0, 6).Of(0), 1e-12);
        Assert.Equal(-1, Of(0, 6).Of(1));
        MergeLaws.Check(texts.Length, Of, coherence => (coherence.Of(0), coherence.Of(1), coherence.Documents));
    }

    [Fact]
    public void Tally_matches_labels_and_finds_exemplars()
    {
        (string Label, double[] Mixture, int Tokens)[] rows =
        [
            ("war", [0.8, 0.1, 0.1], 90), ("war", [0.9, 0.05, 0.05], 2), ("war", [0.3, 0.6, 0.1], 90), ("war", [0.1, 0.6, 0.3], 90),
            ("love", [0.1, 0.7, 0.2], 90), ("love", [0.1, 0.7, 0.2], 90), ("love", [0.2, 0.7, 0.1], 90), (null, [0.1, 0.1, 0.8], 90),
        ];
        TopicTally Of(int start, int end)
        {
            var tally = new TopicTally(3);
            Enumerable.Range(start, end - start).ToList()
                .ForEach(row => tally.Add(row, rows[row].Mixture, rows[row].Tokens, rows[row].Label));
            return tally;
        }

        static string Say(TopicTally tally) => string.Join(" | ", tally.Exemplars.Select((best, topic) =>
            $"{tally.Labels()[topic]} {tally.Documents[topic]}: {string.Join(' ', best.Select(exemplar => exemplar.Row))}"));
        Assert.Equal(("war 2: 0 1 | love 5: 4 5 6 |  1: 7", 6.0 / 7), (Say(Of(0, 8)), Of(0, 8).TopTwoMatch()));
        MergeLaws.Check(rows.Length, Of, tally => (Say(tally), tally.Nmi, tally.TopTwoMatch()));
    }

    private static (TopicTable Table, BagsOfWords Bags) Draw(int k, double alpha, int documents)
    {
        var random = new Random(k);
        float[][] topics = Topics(k, Words, 0.1, random);
        BagsOfWords bags = Documents(
            topics, [.. topics.Select(_ => 0.3)], documents, () => 1 + (int)(200 * Math.Pow(random.NextDouble(), 2)), random);
        return (TopicTable.Of(topics, [.. topics.Select(_ => alpha)]), bags);
    }

    private static float[][] Topics(int k, int words, double eta, Random random) =>
        [.. Enumerable.Range(0, k).Select(_ => Array.ConvertAll(new Dirichlet(eta, words, random).Sample(), p => (float)p))];

    private static BagsOfWords Documents(float[][] topics, double[] alpha, int count, Func<int> length, Random random)
    {
        Categorical[] words = [.. topics.Select(topic => new Categorical(Array.ConvertAll(topic, p => (double)p), random))];
        var bags = new BagWriter(0);
        for (int document = 0; document < count; document++)
        {
            var mixture = new Categorical(new Dirichlet(alpha, random).Sample(), random);
            foreach ((int word, int times) in Enumerable.Range(0, length()).CountBy(_ => words[mixture.Sample()].Sample()))
            {
                bags.Add(word, times);
            }

            bags.EndDocument();
        }

        return bags.Build([.. Enumerable.Range(0, topics[0].Length)]);
    }

    /// <summary>Equations 6, 7 and 15 of Blei, Ng and Jordan.</summary>
    private static (double[] Gamma, double Bound) Textbook(TopicTable table, int[] words, int[] counts)
    {
        double[] gamma = [.. table.Alpha.Select(_ => 1.0)], logs = null;
        double[][] phi = null;
        for (int step = 0; step < 100; step++)
        {
            logs = [.. gamma.Select(value => SpecialFunctions.DiGamma(value) - SpecialFunctions.DiGamma(gamma.Sum()))];
            phi = [.. words.Select(word => logs.Select((log, topic) => table.OfWord(word)[topic] * Math.Exp(log)).ToArray())
                .Select(row => row.Sum() is double sum ? Array.ConvertAll(row, value => value / sum) : null)];
            gamma = [.. table.Alpha.Select((alpha, topic) => alpha + counts.Select((count, i) => count * phi[i][topic]).Sum())];
        }

        double entries = counts.Select((count, i) =>
            count * phi[i].Select((share, topic) => share * (logs[topic] + Math.Log(table.OfWord(words[i])[topic] / share))).Sum()).Sum();
        return (gamma, entries + LogDensity(table.Alpha) - LogDensity(gamma));

        double LogDensity(double[] prior) =>
            SpecialFunctions.GammaLn(prior.Sum())
            + prior.Select((value, topic) => ((value - 1) * logs[topic]) - SpecialFunctions.GammaLn(value)).Sum();
    }
}
