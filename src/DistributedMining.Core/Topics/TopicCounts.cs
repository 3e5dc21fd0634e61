using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>
/// What a round makes of some documents: each word's tokens in each topic. A shard gives floats for its own words; merging
/// moves them to fixed point over the whole vocabulary, where no order can change the sums.
/// </summary>
internal sealed class TopicCounts : ISummary<TopicCounts>
{
    /// <summary>One token in fixed point.</summary>
    public const float Unit = 1 << 18;

    private const float Tolerance = 0.002f;
    private const int Figures = 5;

    private readonly int stride, cellCount;
    private readonly SumArray sums;
    private int[] words;
    private float[] rows;
    private long[]? cells;

    private TopicCounts(TopicTable table, int[] words, float[] rows, double[] sums) =>
        (stride, cellCount, this.words, this.rows, this.sums) = (table.Stride, table.Probabilities.Length, words, rows, new SumArray(sums));

    /// <summary>Laid out as <see cref="TopicTable.Probabilities"/>.</summary>
    public long[] Cells => cells ??= AddTo(new long[cellCount]);

    /// <summary>A lower bound of the log-likelihood of the fitted tokens, for each.</summary>
    public double Bound => sums[sums.Length - 4] / Math.Max(1, sums[sums.Length - 3]);

    public long HeldOutTokens => (long)sums[sums.Length - 1];

    public double? Perplexity => HeldOutTokens == 0 ? null : Math.Exp(-sums[sums.Length - 2] / HeldOutTokens);

    public static long BytesFor(TopicTable table, BagsOfWords bags) =>
        (4L * table.Stride * bags.WordCount) + LdaInference.BytesFor(table.Count, bags);

    /// <param name="table">The topics at the round's start.</param>
    /// <param name="bags">The documents.</param>
    /// <param name="closing">Whether to score the held-out tokens, and then count them too.</param>
    /// <param name="cancellation">Stops the work.</param>
    [MethodImpl(Lanes.Hot)]
    public static TopicCounts Of(TopicTable table, BagsOfWords bags, bool closing, CancellationToken cancellation)
    {
        var inference = new LdaInference(table, bags, Tolerance);
        int stride = table.Stride;
        float[] rows = new float[bags.WordCount * stride];
        double[] sums = new double[table.Count + Figures], mixture = new double[table.Count];
        for (int document = 0; document < bags.Count; document++)
        {
            cancellation.ThrowIfCancellationRequested();
            inference.Mix(document);
            if (inference.Length > 0)
            {
                inference.AddTokens(document, rows);
                sums[^4] += inference.AddEvidence(sums);
                sums[^3] += inference.Length;
            }

            if (closing)
            {
                inference.GetMixture(mixture);
                AddHeldOut(table, bags, document, mixture, rows, sums.AsSpan(^2));
            }
        }

        ReadOnlySpan<int> words = bags.Words;
        for (int place = 0; place < words.Length; place++)
        {
            for (int topic = 0; topic < stride; topic += Vector256Math.Count)
            {
                ref float sum = ref rows[(place * stride) + topic];
                ref float probability = ref table.Probabilities[(words[place] * stride) + topic];
                (Vector256.LoadUnsafe(ref sum) * Vector256.LoadUnsafe(ref probability)).StoreUnsafe(ref sum);
            }
        }

        return new TopicCounts(table, words.ToArray(), rows, sums);
    }

    /// <summary>The factor by which Minka's fixed point moves a topic's prior.</summary>
    public double PriorStep(int topic) => sums[sums.Length - Figures] is double whole and > 0 ? sums[topic] / whole : 1;

    public TopicCounts Merge(TopicCounts other)
    {
        long[] mine = Cells;
        if (other.cells is { } theirs)
        {
            for (int cell = 0; cell < mine.Length; cell++)
            {
                mine[cell] += theirs[cell];
            }
        }
        else
        {
            other.AddTo(mine);
        }

        sums.Merge(other.sums);
        return this;
    }

    [MethodImpl(Lanes.Hot)]
    private static void AddHeldOut(TopicTable table, BagsOfWords bags, int document, double[] mixture, float[] rows, Span<double> score)
    {
        BagOfWords bag = bags.HeldOut(document);
        for (int i = 0; i < bag.Length; i++)
        {
            double probability = table.Probability(bags.Words[bag.Places[i]], mixture), ratio = bag.Counts[i] / probability;
            score[0] += bag.Counts[i] * Math.Log(probability);
            score[1] += bag.Counts[i];
            Span<float> row = rows.AsSpan(bag.Places[i] * table.Stride, mixture.Length);
            for (int topic = 0; topic < row.Length; topic++)
            {
                row[topic] += (float)(ratio * mixture[topic]);
            }
        }
    }

    /// <summary>Moves the floats into the totals.</summary>
    [MethodImpl(Lanes.Hot)]
    private long[] AddTo(long[] totals)
    {
        for (int place = 0; place < words.Length; place++)
        {
            ReadOnlySpan<float> row = rows.AsSpan(place * stride, stride);
            Span<long> total = totals.AsSpan(words[place] * stride, row.Length);
            for (int topic = 0; topic < row.Length; topic++)
            {
                total[topic] += float.ConvertToIntegerNative<long>(row[topic] * Unit);
            }
        }

        (words, rows) = ([], []);
        return totals;
    }
}
