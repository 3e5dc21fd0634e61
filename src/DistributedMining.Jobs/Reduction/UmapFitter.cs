using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Vectors;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reduction;

/// <summary>Where UMAP has put each point.</summary>
internal sealed record UmapFit(long[] Rows, Matrix Places, double? Recall);

/// <summary>Finds the neighbours on all silos, and lays them out on the coordinator's threads.</summary>
internal sealed class UmapFitter(ReduceOptions options, JobContext job, PointTable table)
{
    // Multiplications. A map hardly suffers from a missed neighbour, so it turns to an index early.
    private const double MaxExactWork = 5e10, UsualRecall = 0.85;

    private const int MinRows = 4, StartSample = 500, StartRounds = 3, MinPointsInPart = 2000;

    public int Neighbors { get; } = (int)Math.Min(options.Neighbors ?? ReduceOptions.UsualNeighbors, table.Count);

    public async Task<UmapFit> FitAsync()
    {
        if (table.Count < MinRows)
        {
            throw MiningException.BadInput($"UMAP needs at least {MinRows} rows, and there are {table.Count}. Use `Method = pca`.");
        }

        if (Neighbors < options.Neighbors)
        {
            job.Warn($"`Neighbors` is {options.Neighbors}, but there are only {Neighbors} rows.");
        }

        int k = Neighbors - 1;
        PointGraph.RequireRoom(job, table, UmapLayout.BytesFor(1, k, options.Dimensions));
        PointGraph graph = await PointGraph.BuildAsync(
            job, options.Features, k, options.Recall ?? (PointGraph.IsLarge(table, MaxExactWork) ? UsualRecall : 1));
        PointSample start = await StartAsync();
        UmapLayout layout = await job.ComputeAsync(context =>
        {
            (int[] others, float[] weights) = (new int[checked(start.Count * k)], new float[start.Count * k]);
            graph.Visit(context, (point, neighbors) =>
            {
                FuzzyGraph.Memberships(neighbors, weights.AsSpan(point * k, k));
                for (int i = 0; i < k; i++)
                {
                    others[(point * k) + i] = (int)neighbors[i].Row;
                }
            });
            return new UmapLayout(FuzzyGraph.Symmetrize(k, others, weights), start.Points, job.Seed);
        });

        int parts = Math.Clamp(start.Count / MinPointsInPart, 1, job.Runtime.Threads);
        job.ProgressRange = (job.Progress.Fraction, Math.Max(0.95, job.Progress.Fraction));
        do
        {
            job.Report("laying out the map", layout.Progress);
            await Task.WhenAll(Enumerable.Range(0, parts).Select(part => job.ComputeAsync(_ =>
            {
                layout.Move((int)((long)start.Count * part / parts), (int)((long)start.Count * (part + 1) / parts));
                return part;
            })));
        }
        while (layout.EndEpoch());
        return new UmapFit(start.Rows, layout.Places, graph.Recall);
    }

    public async Task<(double Value, double StandardError)> JudgeAsync(UmapFit fit)
    {
        Trustworthiness trust =
            await job.ComputeAsync(context => new Trustworthiness(fit.Places, Neighbors, job.Seed, context.Cancellation));
        Matrix points = await PointSample.FetchAsync(job, table.Space, Array.ConvertAll(trust.Needed, point => fit.Rows[point]));
        return await job.ComputeAsync(context =>
        {
            context.Reserve(24L * points.Values.Length);
            return trust.Measure(points, table.Distance);
        });
    }

    /// <summary>The principal components of a sample. Axes beyond the features' number are zero.</summary>
    private async Task<PointSample> StartAsync()
    {
        PointSample sample = await PointSample.DrawAsync(table, StartSample, new RowRandom(job.Seed, "umap start"));
        Pca pca = await job.ComputeAsync(_ => Pca.Approximate(sample.Points, Math.Min(options.Dimensions, table.Dimension), StartRounds));
        Matrix axes = pca.Axes.Append(new Matrix(options.Dimensions - pca.Axes.Count, table.Dimension));
        return (await table.ReduceAsync(new ReducePass(new Reducer(axes, pca.Mean)))).Join();
    }
}
