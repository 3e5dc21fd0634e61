using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Medoids;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Jobs.Clustering;

/// <summary>A method whose centres are rows.</summary>
internal abstract class CenterRowsDriver<TOptions> : JobDriver<TOptions, CenterRowsResult>
    where TOptions : ClusteringOptions<CenterRowsResult>
{
    protected sealed override async Task<CenterRowsResult> RunAsync(TOptions options, JobContext job)
    {
        var work = new ClusteringJob<CenterRowsResult>(options, job);
        PointTable table = await work.OpenAsync();
        (int wanted, CenterRows found, long searched) = await job.StepAsync("centers", () => ChooseAsync(options, table));
        work.WarnIfFewer(found.Rows.Length, wanted);

        int[] order = ClusterOrder.LargestFirst(
            await ClusterReport.WeighAsync(table, new CenterRule(CenterSet.For(table, found.Points))), found.Points);
        long[] rows = Array.ConvertAll(order, center => found.Rows[center]);
        var rule = new CenterRule(CenterSet.For(table, found.Points.Take(order)), costsDistances: true);
        ClusterReport report = await work.DescribeAsync(table, rule);
        var result = new CenterRowsResult
        {
            CenterRows = rows,
            Centers = table.Space.Plain.Present(await PointSample.FetchAsync(table.Runner, table.Space.InSourceUnits, rows)),
            Cost = CostOf(report),
            SearchedRows = searched,
            Learnt = work.ModelOf(table, rule),
        };
        return await work.FinishAsync(result, table.Space, rule, report);
    }

    protected abstract Task<(int Wanted, CenterRows Found, long Searched)> ChooseAsync(TOptions options, PointTable table);

    protected abstract double CostOf(ClusterReport report);
}

internal sealed class KMedoidsDriver : CenterRowsDriver<KMedoidsOptions>
{
    protected override async Task<(int Wanted, CenterRows Found, long Searched)> ChooseAsync(KMedoidsOptions options, PointTable table)
    {
        (CenterRows medoids, int searched) = await MedoidSearch.FindAsync(table, options.K, options.Restarts);
        return (options.K, medoids, searched);
    }

    protected override double CostOf(ClusterReport report) => report.Cost;
}

internal sealed class KCenterDriver : CenterRowsDriver<KCenterOptions>
{
    protected override async Task<(int Wanted, CenterRows Found, long Searched)> ChooseAsync(KCenterOptions options, PointTable table)
    {
        KMeansPlan.RequireRows(table, options.K);
        return (options.K, await FarthestFirst.ChooseAsync(table, options.K, new RowRandom(options.Seed, "kcenter")), table.Count);
    }

    protected override double CostOf(ClusterReport report) => report.Radius;
}
