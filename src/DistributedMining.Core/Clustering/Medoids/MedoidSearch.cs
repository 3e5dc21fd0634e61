using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Medoids;

/// <summary>Medoids of a sample. Each part takes every so-manyth point, or all of them from a start of its own.</summary>
internal sealed record MedoidSearch(PointSample Sample, Distance Distance, int K, int Stride, RowRandom Random) : IWork<CenterRows>
{
    // In coordinates compared, for the distances between all pairs of a sample.
    private const double MaxSampleWork = 4e9;

    public const int MaxMedoids = 10_000;

    /// <summary>The medoids that serve all the rows best, and the size of the samples that they were sought in.</summary>
    public static async Task<(CenterRows Medoids, int SampleRows)> FindAsync(PointTable table, int k, int restarts)
    {
        KMeansPlan.RequireRows(table, k);
        int size = Math.Max((int)Math.Clamp(Math.Sqrt(MaxSampleWork / (table.Dimension + 16)), 1000, 8000), (3 * k) + 200);
        int stride = (int)Math.Min(Math.Min(restarts, 8), (table.Count + size - 1) / size);
        var random = new RowRandom(table.Runner.Seed, "medoids");
        table.Runner.Report("swapping medoids", 0);
        PointSample sample = await PointSample.DrawAsync(table, size * stride, random.Fork(-1));
        CenterRows[] tries = await table.Runner.ComputeAsync(new MedoidSearch(sample, table.Distance, k, stride, random), restarts);
        List<double> costs = [];
        foreach (CenterRows medoids in tries)
        {
            costs.Add(await CostPass.TotalAsync(table, medoids.Points, asDistances: true));
        }

        double enough = costs.Min() * (1 + Tolerances.Tie);
        return (tries[costs.FindIndex(cost => cost <= enough)], sample.Count / stride);
    }

    public CenterRows Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
    {
        workspace.Reserve(3 * Sample.Bytes / Stride);
        int stride = Math.Min(Stride, Sample.Count);
        PointSample own = Sample.Take([.. Enumerable.Range(0, Sample.Count).Where(point => point % stride == part % stride)]);
        int[] medoids = Seeding.Choose(own, Distance, K, new RandomChoices(Random.Fork(part)), workspace.Cancellation);
        new FasterPam(own, Distance, medoids).Run(workspace.Cancellation);
        PointSample chosen = own.Take([.. medoids.Distinct().Order()]);
        return new CenterRows(chosen.Points, chosen.Rows);
    }
}

/// <summary>FasterPAM (Schubert and Rousseeuw, 2021), with distances computed as needed. It improves the medoids in place.</summary>
internal sealed class FasterPam(PointSample sample, Distance distance, int[] medoids)
{
    // A swap must gain more than the rounding of its sums, or two equal medoids would be swapped for ever.
    private const double MinGainShare = 1e-10;

    private const int MaxSweeps = 20;
    private readonly Served[] points = new Served[sample.Count];

    // What removing each medoid would add to the cost.
    private readonly double[] losses = new double[medoids.Length];
    private double cost;

    [MethodImpl(Lanes.Hot)]
    public void Run(CancellationToken cancellation)
    {
        var columns = new PointColumns(sample.Points, distance);
        double[] distances = new double[columns.Padded], changes = new double[medoids.Length], weights = sample.Weights;
        for (int point = 0; point < points.Length; point++)
        {
            Serve(point);
        }

        CountLosses();
        for (int step = 0, idle = 0; idle < points.Length && step < MaxSweeps * points.Length; step++, idle++)
        {
            cancellation.ThrowIfCancellationRequested();
            int candidate = step % points.Length, best = 0;
            columns.Distances(sample.Points[candidate], distances);
            losses.CopyTo(changes, 0);
            double shared = medoids.Length == 1 ? VectorMath.Dot(weights, distances) - cost : 0;
            for (int point = 0; point < points.Length && medoids.Length > 1; point++)
            {
                ref Served served = ref points[point];
                if (distances[point] < served.Second)
                {
                    shared += weights[point] * double.MinNative(0, distances[point] - served.First);
                    changes[served.Medoid] += weights[point] * (double.MaxNative(distances[point], served.First) - served.Second);
                }
            }

            for (int medoid = 1; medoid < changes.Length; medoid++)
            {
                best = changes[medoid] < changes[best] ? medoid : best;
            }

            if (changes[best] + shared < -MinGainShare * cost && candidate != medoids[best])
            {
                Swap(best, candidate, distances);
                idle = 0;
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Swap(int medoid, int candidate, double[] distances)
    {
        medoids[medoid] = candidate;
        for (int point = 0; point < points.Length; point++)
        {
            if (points[point].Medoid == medoid || points[point].SecondMedoid == medoid)
            {
                Serve(point);
            }
            else
            {
                points[point].Offer(medoid, distances[point]);
            }
        }

        CountLosses();
    }

    [MethodImpl(Lanes.Hot)]
    private void Serve(int point)
    {
        points[point] = new Served { First = double.PositiveInfinity, Second = double.PositiveInfinity };
        for (int medoid = 0; medoid < medoids.Length; medoid++)
        {
            points[point].Offer(medoid, distance.Between(sample.Points[point], sample.Points[medoids[medoid]]));
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void CountLosses()
    {
        Array.Clear(losses);
        cost = 0;
        for (int point = 0; point < points.Length; point++)
        {
            cost += sample.Weights[point] * points[point].First;
            losses[points[point].Medoid] += medoids.Length > 1 ? sample.Weights[point] * (points[point].Second - points[point].First) : 0;
        }
    }

    /// <summary>A point's two nearest medoids.</summary>
    private record struct Served(int Medoid, int SecondMedoid, double First, double Second)
    {
        public void Offer(int medoid, double gap) =>
            this = gap < First ? new(medoid, Medoid, gap, First) : gap < Second ? new(Medoid, medoid, First, gap) : this;
    }
}
