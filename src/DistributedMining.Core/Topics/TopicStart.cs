using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>
/// Finds the first topics on a sample: k-means on its <see cref="Embedding"/>, then some rounds. Every other attempt starts
/// with spare topics and joins the most alike, which mends a start that has merged two themes and split a third.
/// </summary>
internal sealed record TopicStart(int K, LdaOptimizer Optimizer, RowRandom Random)
{
    // In entries times topics: while an attempt costs less than this, further ones are nearly free.
    private const double CheapAttemptWork = 6e6;

    // The sample has enough documents for each topic, more where they are short, and a bounded number of entries.
    private const double MinDocuments = 2500, DocumentsPerTopic = 100, CheapEntries = 250_000, CheapDocuments = 30_000, MaxEntries = 4e6;

    private const int SampleRounds = 12, SpareRounds = 4;
    private const double SampleTolerance = 2e-3;

    /// <summary>Two, and more where they cost little.</summary>
    public int Attempts(long entries) => 2 * (int)Math.Clamp(CheapAttemptWork / ((double)entries * TopicTable.StrideOf(K)), 1, 3);

    /// <summary>The chance with which a document joins the sample.</summary>
    public static double SampleRate(int k, long documents, long entries)
    {
        double wanted = Math.Max(
            Math.Max(MinDocuments, DocumentsPerTopic * k) / documents, Math.Min(CheapEntries / entries, CheapDocuments / documents));
        return Math.Min(wanted, MaxEntries / entries);
    }

    public static TopicFit Best(IEnumerable<TopicFit> attempts) => attempts.MaxBy(fit => fit.Bound)!.Restart();

    public TopicFit Attempt(BagsOfWords documents, int attempt, IWorkspace workspace)
    {
        if (documents.Count == 0)
        {
            // The few tokens that there are were all held out.
            return Optimizer.Begin(new long[documents.WordCount * TopicTable.StrideOf(K)], K);
        }

        int count = attempt % 2 == 0 ? K : Math.Max(K, Math.Min(K + Math.Max(6, K / 4), documents.Count));
        int dimensions = Math.Min(Lanes.RoundUp(count + 1, 4), Embedding.MaxDimensions);
        workspace.Reserve(Embedding.BytesFor(documents, dimensions) + (24L * TopicTable.StrideOf(count) * documents.WordCount));
        RowRandom random = Random.Fork(attempt);
        Matrix points = Embedding.Of(documents, dimensions, random.Fork(0), workspace.Cancellation);
        var sample = new PointSample(points, [.. Enumerable.Repeat(1.0, points.Count)], new long[points.Count]);
        var search = new StartSearch(sample, Distance.Euclidean, KMeansInit.Auto, Math.Min(count, points.Count), random.Fork(1));
        TopicFit fit = Optimizer.Begin(CountByCluster(documents, points, search.Run(0, workspace, []).Centers, count), count);
        LdaOptimizer brief = Optimizer with { MaxRounds = SampleRounds, Tolerance = SampleTolerance };
        if (count > K)
        {
            fit = (brief with { MaxRounds = SpareRounds }).Run(fit, documents, workspace.Cancellation);
            fit = TopicVector.ToFit(TopicMerger.Reduce(TopicVector.Of(fit, _ => 0), K, workspace.Cancellation), fit.Eta);
            brief = brief with { MaxRounds = SampleRounds - (SpareRounds / 2) };
        }

        return brief.Run(fit, documents, workspace.Cancellation);
    }

    [MethodImpl(Lanes.Hot)]
    private static long[] CountByCluster(BagsOfWords documents, Matrix points, Matrix centers, int count)
    {
        int stride = TopicTable.StrideOf(count);
        long[] cells = new long[documents.WordCount * stride];
        for (int document = 0; document < points.Count; document++)
        {
            (int nearest, double least) = (0, double.PositiveInfinity);
            for (int center = 0; center < centers.Count; center++)
            {
                double distance = VectorMath.SquaredDistance(points[document], centers[center]);
                (nearest, least) = distance < least ? (center, distance) : (nearest, least);
            }

            BagOfWords bag = documents.Fitted(document);
            for (int i = 0; i < bag.Length; i++)
            {
                cells[(bag.Places[i] * stride) + nearest] += bag.Counts[i] * (long)TopicCounts.Unit;
            }
        }

        return cells;
    }
}
