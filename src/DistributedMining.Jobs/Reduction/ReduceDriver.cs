using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Features;
using DistributedMining.Jobs.Models;
using DistributedMining.Jobs.Neighbors;

namespace DistributedMining.Jobs.Reduction;

internal sealed class ReduceDriver : JobDriver<ReduceOptions, ReduceResult>
{
    protected override async Task<ReduceResult> RunAsync(ReduceOptions options, JobContext job)
    {
        SaveModelDriver.CheckName(job, options.Save, options.Replace);
        OutputShape shape = job.ShapeOutput(Reducer.FieldsFor(options.Dimensions));
        job.Phase("checking the features", 0, 0.02);
        FeaturePlan plan = await FeaturePlan.OfAsync(job, options.Features);
        PointTable table = await plan.OpenAsync(job);
        job.ProgressRange = (0.02, 0.9);
        (ReduceResult result, IPredictor columns, Reducer? reducer) =
            await (options.Method == ReductionMethod.Pca ? ByPcaAsync(options, job, table) : ByUmapAsync(options, job, table));
        job.Phase("writing the rows", 0.95, 1);
        result = result with
        {
            Method = options.Method,
            Dimensions = options.Dimensions,
            Features = [.. table.Space.Fields.Select(field => field.Name)],
            RowCount = table.Count,
            Notices = plan.Notices,
            Model = reducer is null ? null : new ReductionModel(table.Space, options.Missing, table.Source.Means, reducer),
            Output = options.Output is null ? null : await PredictDriver.WriteAsync(job, columns, shape),
            Listed = (table.Space, columns),
        };
        await (options.Save is null ? Task.CompletedTask : SaveModelDriver.SaveAsync(job, result.Model!, options.Save, options.Replace));
        return result;
    }

    private static async Task<(ReduceResult, IPredictor, Reducer?)> ByPcaAsync(ReduceOptions options, JobContext job, PointTable table)
    {
        if (options.Dimensions > Math.Min(table.Dimension, table.Count))
        {
            throw MiningException.BadInput(
                $"{Display.Count(table.Count, "row")} of {Display.Count(table.Dimension, "feature")} have at most "
                + $"{Display.Count(Math.Min(table.Dimension, table.Count), "component")}. Lower `Dimensions`.");
        }

        Pca pca = await job.StepAsync("components", () => Pca.FitAsync(table, options.Dimensions));
        if (pca.Residual > Pca.Tolerance)
        {
            job.Warn($"Some components hold nearly equal variance, so their directions have not settled: the residual is "
                + $"{Display.Number(pca.Residual, 2)} of the largest variance.");
        }

        var reducer = new Reducer(pca.Axes, pca.Mean);
        var result =
            new ReduceResult { ExplainedVarianceRatio = pca.Shares, Components = pca.Axes.ToRows(), Coordinates = table.Space.Names() };
        return (result, new ReducingPredictor(new ModelFeatures(table.Space.ForModel, options.Missing, table.Source.Means), reducer),
            reducer);
    }

    private static async Task<(ReduceResult, IPredictor, Reducer?)> ByUmapAsync(ReduceOptions options, JobContext job, PointTable table)
    {
        bool hasModel = PointModels.IsWanted(table, options.Save);
        var fitter = new UmapFitter(options, job, table);
        UmapFit fit = await job.StepAsync("layout", fitter.FitAsync);
        (double trust, double error) = await fitter.JudgeAsync(fit);
        PointGraph.NoteRecall(job, fit.Recall);

        return (
            new ReduceResult { Trustworthiness = trust, TrustworthinessStandardError = error, MeasuredRecall = fit.Recall },
            new ListedColumns(
                fit.Rows, new Batch(new Schema(Reducer.FieldsFor(options.Dimensions)), Reducer.ColumnsOf(fit.Places), fit.Rows.Length)),
            hasModel ? new Reducer((await PointModels.ReadAsync(job, table)).Points, null, fit.Places, fitter.Neighbors) : null);
    }
}
