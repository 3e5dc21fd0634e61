using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Clustering;

internal sealed class MixtureDriver : JobDriver<MixtureOptions, MixtureResult>
{
    protected override async Task<MixtureResult> RunAsync(MixtureOptions options, JobContext job)
    {
        var work = new ClusteringJob<MixtureResult>(options, job);
        PointTable table = await work.OpenAsync();
        var plan = new MixturePlan(
            options.Family, options.Restarts, new(options.Covariance, options.Ridge, options.MaxIterations, options.Tolerance))
        {
            Given = await work.GivenAsync(table, options.InitialMeans, options.InitialTable),
        };
        await plan.CheckAsync(table, plan.Given?.Count ?? options.MaxK ?? options.K);

        // Standardising stretches the density; the likelihood is given for the source's units, as the parameters are.
        double weight = table.Profile.Weight, stretch = table.Space.Scales?.Sum(Math.Log) ?? 0;
        KSearch<Trial, MixtureCandidate> search = await work.ChooseKAsync(
            options.K,
            options.MaxK,
            plan.Given,
            async k =>
            {
                Best<MixtureFit> best = await plan.FitAsync(table, k);
                ClusterReport scores = await work.DescribeAsync(table, best.Fit.Mixture);
                double mean = (-scores.Cost / weight) - stretch, bic = MixturePlan.Bic(best.Fit.Mixture, mean * weight, weight);
                var candidate = new MixtureCandidate(k, mean, bic, scores.Silhouette?.Value, best.Fit.Collapsed.Length);
                return (new Trial(best, scores, candidate), candidate);
            },
            candidate => (candidate.Collapsed > 0, candidate.Bic));

        Trial chosen = search.Best;
        MixtureFit fit = chosen.Restarts.Fit;
        plan.WarnOfCollapse(table, fit);
        work.WarnIfNotConverged(fit.Converged, fit.Iterations, options.Tolerance);
        var result = new MixtureResult
        {
            Weights = fit.Mixture.Weights,
            Means = table.Space.Restore(fit.Mixture.Means).ToRows(),
            Covariances = table.Space.Scales is { } scales ? fit.Mixture.Covariances.Scaled(scales) : fit.Mixture.Covariances,
            MeanLogLikelihood = chosen.Scores.MeanLogLikelihood,
            Bic = chosen.Scores.Bic,
            Iterations = fit.Iterations,
            Converged = fit.Converged,
            History = fit.History?.Select(round => round with { Score = round.Score - stretch }).ToArray(),
            Restarts = options.Restarts,
            BestFound = chosen.Restarts.Found,
            Collapsed = fit.Collapsed,
            Candidates = search.Candidates,
            Learnt = work.ModelOf(table, fit.Mixture),
        };
        return await work.FinishAsync(result, table.Space, fit.Mixture, chosen.Report, options.Probabilities);
    }

    private sealed record Trial(Best<MixtureFit> Restarts, ClusterReport Report, MixtureCandidate Scores);
}
