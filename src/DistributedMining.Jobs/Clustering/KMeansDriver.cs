using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Clustering;

internal sealed class KMeansDriver : JobDriver<KMeansOptions, KMeansResult>
{
    protected override async Task<KMeansResult> RunAsync(KMeansOptions options, JobContext job)
    {
        var work = new ClusteringJob<KMeansResult>(options, job);
        PointTable table = await work.OpenAsync();
        KMeansPlan.RequireRows(table, options.MaxK ?? options.K);
        var lloyd = new Lloyd(options.MaxIterations, options.Tolerance ?? (options.Fuzziness is null ? 1e-6 : 1e-10), options.Fuzziness);
        var plan = new KMeansPlan(options.Init, options.Restarts, lloyd)
        {
            Given = options.InitialLabels is { } labels
                ? await LabelMeansPass.CentersAsync(table, labels)
                : await work.GivenAsync(table, options.InitialCenters, options.InitialTable),
        };
        var ((wanted, (fit, found), rule, report), candidates) = await work.TryEachAsync(
            options.K,
            options.MaxK,
            plan.Given,
            async k =>
            {
                Best<CenterFit> best = await plan.FitAsync(table, k);
                var nearest = new CenterRule(best.Fit.Set, options.Fuzziness);
                ClusterReport scores = await work.DescribeAsync(table, nearest);
                return ((k, best, nearest, scores), new KMeansCandidate(k, scores.Cost, scores.Silhouette?.Value));
            },
            candidate => -(candidate.Silhouette ?? -1));

        work.WarnIfFewer(fit.Centers.Count, wanted);
        work.WarnIfUnsettled(fit.Converged, fit.Iterations, options.Tolerance);
        var result = new KMeansResult
        {
            Centers = table.Space.Restore(fit.Centers).ToRows(),
            Sse = report.Cost,
            Iterations = fit.Iterations,
            Converged = fit.Converged,
            History = fit.History,
            Restarts = options.Restarts,
            BestFound = found,
            Candidates = candidates,
            Learnt = work.ModelOf(table, rule),
        };
        return await work.FinishAsync(result, table.Space, rule, report, options.Probabilities);
    }
}
