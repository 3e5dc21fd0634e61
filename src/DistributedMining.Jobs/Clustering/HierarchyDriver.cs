using DistributedMining.Core.Clustering.Hierarchies;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Clustering;

internal sealed class HierarchyDriver : JobDriver<HierarchyOptions, HierarchyResult>
{
    protected override async Task<HierarchyResult> RunAsync(HierarchyOptions options, JobContext job)
    {
        var work = new ClusteringJob<HierarchyResult>(options, job);
        var plan = new HierarchyPlan(options.Linkage)
        {
            Clusters = options.K,
            Height = options.Height,
            IdColumn = options.Id,
            HasCaptions = options.ForReport,
            KeepsValues = options.KeepValues,
            ExactRows = options.ExactRows,
        };
        if (options.Id is null && plan.IdIn(job.Source.Schema) is { } id)
        {
            work.Note($"Ids: '{id}'. `Id` chooses another column.");
        }

        if (options.Matrix is { } kind)
        {
            MatrixTree matrix = await MatrixTree.OpenAsync(job, options.Features, plan, kind);
            await work.ReviewFeaturesAsync();
            TreeFit whole = await job.StepAsync("tree", async () => (await job.ComputeAsync(matrix))[0]);
            Tally tally = await job.ReduceAsync(matrix.Space, new TallyPass(whole.Rule) { LabelColumn = options.Label });
            ClusterReport report = ClusterReport.Of(tally, job.Source.RowCount) with { Silhouette = whole.Silhouette };
            return await work.FinishAsync(new HierarchyResult { Tree = whole.Tree, Exact = true }, matrix.Space, whole.Rule, report);
        }

        PointTable table = await work.OpenAsync();
        TreeFit fit = await job.StepAsync("tree", () => plan.FitAsync(table));
        if (!fit.IsExact)
        {
            job.Warn($"The {table.Count} rows pass the limit of {plan.Limit(table)} for an exact tree, so its leaves are "
                + $"{fit.Tree.LeafCount} micro-clusters found by k-means.");
        }

        work.WarnIfFewer(fit.Rule.Count, options.K ?? 0);
        var result = new HierarchyResult { Tree = fit.Tree, Exact = fit.IsExact, Learnt = work.ModelOf(table, fit.Exemplars!) };
        return await work.FinishAsync(result, table.Space, fit.Rule, await work.DescribeAsync(table, fit.Rule));
    }
}
