using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.MeanShift;

/// <summary>Mean shift's clusters, the largest first.</summary>
/// <param name="Basins">The modes, and each seed's cluster.</param>
/// <param name="Rule">For the rows that were clustered.</param>
/// <param name="Seeds">For new rows.</param>
internal sealed record MeanShiftFit(Basins Basins, ClusterRule Rule, ExemplarRule Seeds);

/// <summary>
/// Mean shift (Comaniciu and Meer, 2002). Every row is a seed while they fit; all seeds take each step in one round over the shards.
/// </summary>
internal sealed record MeanShiftPlan(ShiftKernel Kernel, int MaxIterations)
{
    // In many dimensions a ratio of bandwidths underflows, and a point would stop pulling itself.
    private const double MinKernelHeight = 1e-200;

    private const int MaxSeeds = 200_000, MaxSeedCells = 4_000_000, SampledSeeds = 20_000, BandwidthRows = 2000;

    public double? Bandwidth { get; init; }

    /// <summary>Which neighbour's distance is a row's bandwidth.</summary>
    public int? Adaptive { get; init; }

    public bool Blurring { get; init; }

    public double MinSize { get; init; }

    /// <summary>Whether the seeds alone pull, in one task, rather than all the rows.</summary>
    public bool WorksOnSeeds => Adaptive is not null || Blurring;

    public async Task<MeanShiftFit> FitAsync(PointTable table)
    {
        var random = new RowRandom(table.Runner.Seed, "meanshift");
        int most = Math.Clamp(MaxSeedCells / table.Dimension, 500, MaxSeeds);
        PointSample seeds = await PointSample.DrawAsync(table, table.Count <= most ? most : Math.Min(most, SampledSeeds), random.Fork(0));
        double bandwidth = Bandwidth
            ?? (await table.Runner.ComputeAsync(new Estimate(await PointSample.DrawAsync(table, BandwidthRows, random.Fork(1)))))[0]
                / (Kernel == ShiftKernel.Gaussian ? 2 : 1);
        Basins basins = WorksOnSeeds
            ? (await table.Runner.ComputeAsync(new AmongSeeds(this, seeds, bandwidth, (double)seeds.Count / table.Count)))[0]
            : await IterateAsync(table, seeds, bandwidth);

        var exemplars = new CenterSet(seeds.Points, table.Distance);
        ClusterRule RuleOf(int[] labels, int count) =>
            seeds.Count == table.Count ? new ListedRule(seeds.Rows, labels, count) : new ExemplarRule(exemplars, labels, count);
        double[] sizes = await ClusterReport.WeighAsync(table, RuleOf(basins.Labels, basins.Modes.Count));
        int[] order = [.. ClusterOrder.LargestFirst(sizes, basins.Modes).Where(mode => sizes[mode] >= MinSize)];
        int[] ranks = [.. Enumerable.Repeat(-1, sizes.Length)];
        for (int rank = 0; rank < order.Length; rank++)
        {
            ranks[order[rank]] = rank;
        }

        basins = basins with { Modes = basins.Modes.Take(order), Labels = Array.ConvertAll(basins.Labels, mode => ranks[mode]) };
        return new MeanShiftFit(basins, RuleOf(basins.Labels, order.Length), new ExemplarRule(exemplars, basins.Labels, order.Length));
    }

    private async Task<Basins> IterateAsync(PointTable table, PointSample seeds, double bandwidth)
    {
        const string Key = "meanshift";
        MeanShiftIteration iteration = table.Runner.Restore<MeanShiftIteration>(Key) ?? new MeanShiftIteration(seeds, bandwidth);

        // A single shard would keep only one thread busy, so its seeds are shared out instead.
        Neighborhoods? sole = table.Runner.ShardCount > 1
            ? null
            : (await table.Runner.ComputeAsync(new OfSoleShard(table.Space, Kernel, bandwidth)))[0];
        while (!iteration.HasArrived && iteration.Iterations < MaxIterations)
        {
            table.Runner.Report("climbing to the modes", iteration.ShareArrived);
            Matrix moving = iteration.MovingPositions();
            iteration.Step(sole is null
                ? (await table.ReduceAsync(new PullPass(moving, Kernel, bandwidth))).ToArray()
                : [.. (await table.Runner.ComputeAsync(new PullSome(sole, moving), PullSome.Parts(moving))).SelectMany(sums => sums)]);
            table.Runner.Checkpoint(Key, iteration);
        }

        return (await table.Runner.ComputeAsync(new MergeEnds(iteration, bandwidth)))[0];
    }

    private sealed record MergeEnds(MeanShiftIteration Climb, double Bandwidth) : IWork<Basins>
    {
        public Basins Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards) =>
            Climb.Finish(Bandwidth, (_, _) => Bandwidth, workspace.Cancellation);
    }

    private static Neighborhoods Surround(PointSet points, ShiftKernel kernel, double bandwidth) =>
        new(new KdTree(new Matrix(points.Dimension, points.Read(0, points.Count).ToArray())), kernel, points.Weight, _ => bandwidth);

    private sealed record PullPass(Matrix Seeds, ShiftKernel Kernel, double Bandwidth) : IPass<SumArray>
    {
        private const string CacheName = "neighborhoods";

        public SumArray Run(PointShard shard)
        {
            long bytes = KdTree.BytesFor(shard.Points.Count, Seeds.Dimension + 1);
            shard.Rows.Reserve((3 * bytes / 2) + (36L * Seeds.Count * (Seeds.Dimension + 1)));
            Neighborhoods neighborhoods = shard.Rows.Take<Neighborhoods>(CacheName) ?? Surround(shard.Points, Kernel, Bandwidth);
            var sums = new SumArray(neighborhoods.Pull(Seeds, shard.Rows.Cancellation));
            shard.Rows.Keep(CacheName, neighborhoods, bytes);
            return sums;
        }
    }

    private sealed record OfSoleShard(FeatureSpace Space, ShiftKernel Kernel, double Bandwidth) : IWork<Neighborhoods>
    {
        public Neighborhoods Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards) =>
            PointShard.Run(shards.Single(), Space with { IsCached = false }, shard =>
            {
                workspace.Reserve(3 * KdTree.BytesFor(shard.Points.Count, Space.Dimension + 1) / 2);
                return Surround(shard.Points, Kernel, Bandwidth);
            });
    }

    private sealed record PullSome(Neighborhoods Neighborhoods, Matrix Seeds) : IWork<double[]>
    {
        private const int SeedsInPart = 256;

        public static int Parts(Matrix seeds) => (seeds.Count + SeedsInPart - 1) / SeedsInPart;

        public double[] Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            int cells = SeedsInPart * Seeds.Dimension;
            double[] own = Seeds.Values[(part * cells)..Math.Min(Seeds.Values.Length, (part + 1) * cells)];
            return Neighborhoods.Pull(new Matrix(Seeds.Dimension, own), workspace.Cancellation);
        }
    }

    /// <summary>The mean distance at which a row of m has 2√m neighbours; if copies make that 0, to the nearest row that differs.</summary>
    private sealed record Estimate(PointSample Sample) : IWork<double>
    {
        public double Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            workspace.Reserve(Sample.Bytes);
            var columns = new PointColumns(Sample.Points, Distance.Euclidean);
            int rank = Math.Min((int)(2 * Math.Sqrt(Sample.Count)), Sample.Count / 2), step = (Sample.Count / 500) + 1;
            double[] distances = new double[columns.Padded];
            List<(double AtRank, double Least)> reaches = [];
            for (int point = 0; point < Sample.Count; point += step)
            {
                columns.Distances(Sample.Points[point], distances);
                Array.Sort(distances, 0, Sample.Count);
                reaches.Add((distances[rank], distances.Take(Sample.Count).FirstOrDefault(distance => distance > 0, 1)));
            }

            double mean = reaches.Average(reach => reach.AtRank);
            return mean > 0 ? mean : reaches.Min(reach => reach.Least) / 2;
        }
    }

    /// <summary>Adaptive or blurring mean shift, for which every point that pulls must be at hand.</summary>
    private sealed record AmongSeeds(MeanShiftPlan Plan, PointSample Seeds, double Bandwidth, double ShareOfRows) : IWork<Basins>
    {
        public Basins Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            workspace.Reserve(8 * Seeds.Bytes);
            var tree = new KdTree(Seeds.Points);
            double[] bandwidths = Plan.Adaptive is { } k ? NeighborDistances(tree, k, workspace.Cancellation) : [Bandwidth];
            double[] sorted = [.. bandwidths.Order()];

            // A narrow kernel is also a tall one.
            Neighborhoods? still = Plan.Blurring ? null : new Neighborhoods(
                tree,
                Plan.Kernel,
                seed => Seeds.Weights[seed] * Math.Max(MinKernelHeight, Math.Pow(sorted[0] / bandwidths[seed], Seeds.Points.Dimension + 2)),
                seed => bandwidths[seed]);
            var iteration = new MeanShiftIteration(Seeds, sorted[sorted.Length / 10], Plan.Blurring);
            while (!iteration.HasArrived && iteration.Iterations < Plan.MaxIterations)
            {
                Matrix moving = iteration.MovingPositions();
                Neighborhoods pulling = still ?? new Neighborhoods(new KdTree(moving), Plan.Kernel, iteration.MovingWeight, _ => Bandwidth);
                iteration.Step(pulling.Pull(moving, workspace.Cancellation));
            }

            return iteration.Finish(
                sorted[sorted.Length / 2], (ends, end) =>
                    Plan.Blurring ? Bandwidth : bandwidths[tree.Nearest(ends[end]).Point], workspace.Cancellation);
        }

        private double[] NeighborDistances(KdTree tree, int k, CancellationToken cancellation)
        {
            int rank = (int)Math.Clamp(Math.Round(k * ShareOfRows), 1, Seeds.Count);
            double[] distances = new double[Seeds.Count];
            for (int seed = 0; seed < distances.Length; seed++)
            {
                cancellation.ThrowIfCancellationRequested();
                distances[seed] = Math.Sqrt(tree.Nearest(Seeds.Points[seed], rank + 1).SquaredDistance);
            }

            double least = distances.Where(distance => distance > 0).DefaultIfEmpty(Bandwidth).Min();
            return Array.ConvertAll(distances, distance => Math.Max(distance, least));
        }
    }
}
