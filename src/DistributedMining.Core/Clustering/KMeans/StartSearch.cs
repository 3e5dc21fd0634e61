using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>Centres to start from, and their cost on the sample if it was measured.</summary>
internal sealed record Start(Matrix Centers, double Cost = 0, FitRound[]? History = null);

/// <summary>Finds k starting centres on a sample; each part makes an independent try.</summary>
internal sealed record StartSearch(PointSample Sample, Distance Distance, KMeansInit Init, int K, RowRandom Random) : IWork<Start>
{
    // In coordinates compared: while a round costs less than this, further tries are nearly free.
    private const double CheapRoundWork = 2e7;

    /// <summary>The best of as many tries as the sample's size allows.</summary>
    public static async Task<Start> FindAsync(PointTable table, PointSample sample, KMeansInit init, int k, RowRandom random)
    {
        double round = Breathing.RoundWork(sample.Count, k, table.Dimension, table.Distance);
        bool searches = init == KMeansInit.Auto && !IsLine(sample, table.Distance, k);
        int tries = searches ? 2 * (int)Math.Clamp(CheapRoundWork / round, 1, 6) : 1;
        Start[] starts = await table.Runner.ComputeAsync(new StartSearch(sample, table.Distance, init, k, random), tries);
        Start best = starts.Aggregate((a, b) => b.Cost < a.Cost * (1 - Tolerances.Tie) ? b : a);

        // Copies come up empty in the first round, and then take the points that the sample missed.
        return best with { Centers = best.Centers.PaddedTo(k) };
    }

    /// <summary>
    /// All the points if they are few. Otherwise half the sample is drawn in proportion to the cost under rough centres, so that
    /// a small, distant cluster is in it.
    /// </summary>
    public static async Task<PointSample> SampleAsync(PointTable table, KMeansInit init, int k)
    {
        long usual = init == KMeansInit.Ward ? Math.Max(5000, 10L * k)
            : table.Dimension == 1 ? Math.Max(20_000, Math.Min(500_000, LineOptimum.MaxCells / 2 / k))
            : Math.Max(20_000, 100L * k);
        long fitting = Math.Max(2_000_000 / table.Dimension, Math.Min(20L * k, 8_000_000 / table.Dimension));
        int size = (int)Math.Max(Math.Min(usual, fitting), (2L * k) + 200);
        var random = new RowRandom(table.Runner.Seed, "start");
        PointSample even = await PointSample.DrawAsync(table, size, random.Fork(0));
        if (table.Count <= size || init is KMeansInit.Random or KMeansInit.Ward)
        {
            return even;
        }

        var rough = CenterSet.For(
            table, (await FindAsync(table, even, KMeansInit.KMeansPlusPlus, Math.Min(k, 256), random.Fork(1))).Centers);
        double cost = (await table.ReduceAsync(new CostPass(rough))).ToArray().Sum();
        return cost > 0
            ? (await table.ReduceAsync(new ByCost(rough, random.Fork(2), PointSample.Rate(table, size) / 2, size / cost / 2))).Join()
            : even;
    }

    public Start Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
    {
        workspace.Reserve((5 * Sample.Bytes / 2) + (IsLine(Sample, Distance, K) ? Sample.Count * ((4L * K) + 64) : 0));
        var draws = new RandomChoices(Random.Fork(part));
        var table = PointTable.InMemory(Sample.Points, Sample.UnevenWeights, Distance, 0, workspace);
        if (Init == KMeansInit.Ward)
        {
            Matrix centers = CentroidSpace.WardCenters(table.Complete(Sample.Points), Sample.Weights, K, workspace.Cancellation);
            for (int center = 0; center < centers.Count; center++)
            {
                Distance.Normalize(centers[center]);
            }

            return new Start(centers);
        }

        if (Init == KMeansInit.Auto && IsLine(Sample, Distance, K))
        {
            return new Start(LineOptimum.Find(Sample.Points.Values, Sample.Weights, K));
        }

        int[] rows = Init == KMeansInit.Random
            ? draws.Distinct(Sample.Weights, K)
            : Seeding.Choose(Sample, Distance, K, draws, workspace.Cancellation);
        Matrix seeds = table.Complete(Sample.Points.Take(rows));
        return Init == KMeansInit.Auto ? new Breathing(Sample, table, draws, workspace.Cancellation).Improve(seeds) : new Start(seeds);
    }

    private static bool IsLine(PointSample sample, Distance distance, int k) =>
        sample.Points.Dimension == 1 && distance.Metric == Metric.Euclidean && (long)sample.Count * k <= LineOptimum.MaxCells;

    private sealed record ByCost(CenterSet Centers, RowRandom Random, double Rate, double CostRate) : IPass<SampleParts>
    {
        public SampleParts Run(PointShard shard)
        {
            shard.Rows.Reserve(8L * shard.Points.Count);
            double[] rates = CostPass.OfPoints(shard.Points, Centers, ShardLabels.All(shard, Centers));
            System.Numerics.Tensors.TensorPrimitives.Multiply(rates, CostRate, rates);
            return SampleParts.Draw(shard, Random, Rate, rates);
        }
    }
}
