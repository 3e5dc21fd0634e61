using DistributedMining.Core.Clustering.MeanShift;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Clustering;

internal sealed class MeanShiftDriver : JobDriver<MeanShiftOptions, MeanShiftResult>
{
    protected override async Task<MeanShiftResult> RunAsync(MeanShiftOptions options, JobContext job)
    {
        var work = new ClusteringJob<MeanShiftResult>(options, job);
        PointTable table = await work.OpenAsync();
        var plan = new MeanShiftPlan(options.Kernel, options.MaxIterations)
        {
            Bandwidth = options.Bandwidth,
            Adaptive = options.Adaptive,
            Blurring = options.Blurring,
            MinSize = options.MinSize,
        };
        MeanShiftFit fit = await plan.FitAsync(table);
        int seeds = fit.Basins.Labels.Length;
        if (seeds < table.Count)
        {
            job.Warn(
                $"{seeds} of the {table.Count} rows climbed, in the density of {(plan.WorksOnSeeds ? "that sample" : "all the rows")}. "
                + "Each other row has the cluster of the nearest of them.");
        }

        if (fit.Rule.Count > Math.Max(10, seeds / 2))
        {
            job.Warn("Most rows are clusters of their own. Raise `Bandwidth`.");
        }

        work.WarnIfNotConverged(fit.Basins.Converged, fit.Basins.Iterations, null);
        var result = new MeanShiftResult
        {
            Bandwidth = fit.Basins.Bandwidth,
            Modes = table.Space.Present(fit.Basins.Modes),
            Seeds = seeds,
            Iterations = fit.Basins.Iterations,
            Converged = fit.Basins.Converged,
            Learnt = work.ModelOf(table, fit.Seeds),
        };
        return await work.FinishAsync(result, table.Space, fit.Rule, await work.DescribeAsync(table, fit.Rule));
    }
}
