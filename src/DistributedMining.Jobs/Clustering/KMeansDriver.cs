using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Clustering;

internal sealed class KMeansDriver : JobDriver<KMeansOptions, KMeansResult>
{
    private const double HardTolerance = 1e-6, FuzzyTolerance = 1e-10;

    protected override async Task<KMeansResult> RunAsync(KMeansOptions options, JobContext job)
    {
        var work = new ClusteringJob<KMeansResult>(options, job);
        PointTable table = await work.OpenAsync();
        KMeansPlan.RequireRows(table, options.MaxK ?? options.K);
        double tolerance = options.Tolerance ?? (options.Fuzziness is null ? HardTolerance : FuzzyTolerance);
        var lloyd = new Lloyd(options.MaxIterations, tolerance, options.Fuzziness);
        var plan = new KMeansPlan(options.Init, options.Restarts, lloyd)
        {
            Given = options.InitialLabels is { } labels
                ? await LabelMeansPass.CentersAsync(table, labels)
                : await work.GivenAsync(table, options.InitialCenters, options.InitialTable),
        };
        KSearch<Trial, KMeansCandidate> search = await work.ChooseKAsync(
            options.K,
            options.MaxK,
            plan.Given,
            async k =>
            {
                Best<CenterFit> best = await plan.FitAsync(table, k);
                var nearest = new CenterRule(best.Fit.Set, options.Fuzziness);
                ClusterReport scores = await work.DescribeAsync(table, nearest);
                return (new Trial(k, best, nearest, scores), new KMeansCandidate(k, scores.Cost, scores.Silhouette?.Value));
            },
            candidate => -(candidate.Silhouette ?? -1));
        Trial chosen = search.Best;
        CenterFit fit = chosen.Restarts.Fit;

        work.WarnIfFewer(fit.Centers.Count, chosen.K);
        work.WarnIfNotConverged(fit.Converged, fit.Iterations, options.Tolerance);
        var result = new KMeansResult
        {
            Centers = table.Space.Present(fit.Centers),
            Sse = chosen.Report.Cost,
            Iterations = fit.Iterations,
            Converged = fit.Converged,
            History = fit.History,
            Restarts = options.Restarts,
            BestFound = chosen.Restarts.Found,
            Candidates = search.Candidates,
            Learnt = work.ModelOf(table, chosen.Rule),
        };
        return await work.FinishAsync(result, table.Space, chosen.Rule, chosen.Report, options.Probabilities);
    }

    private sealed record Trial(int K, Best<CenterFit> Restarts, CenterRule Rule, ClusterReport Report);
}
