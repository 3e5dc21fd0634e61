using DistributedMining.Core.Models;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Jobs.Features;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Models;

/// <summary>Gives a model of any kind a name.</summary>
internal sealed class SaveModelDriver : JobDriver<SaveModelOptions, SaveModelResult>
{
    /// <summary>Fails before the work if the name can't be used.</summary>
    public static void CheckName(JobContext job, string? name, bool replace)
    {
        if (name is not null)
        {
            job.CheckName(name, EntryKind.Model, replace ? WriteMode.Replace : WriteMode.Create);
        }
    }

    public static async Task SaveAsync(JobContext job, Model model, string name, bool replace)
    {
        string key = StoreLayout.NewKey(job.Scope.OutputFolder);
        await job.ComputeAsync(context =>
        {
            Checksummed.Put(context.Store, key, ModelJson.Write(model));
            return key;
        });
        await job.CommitAsync(name, current =>
        {
            NameRules.Require(current, EntryKind.Model, replace);
            return Task.FromResult(new Manifest(name, EntryKind.Model) { File = key, Properties = [new("kind", model.Kind)] });
        });
    }

    protected override async Task<SaveModelResult> RunAsync(SaveModelOptions options, JobContext job)
    {
        CheckName(job, options.Name, options.Replace);
        await SaveAsync(job, options.Model, options.Name, options.Replace);
        return new SaveModelResult(options.Name, options.Model.Kind);
    }
}

internal sealed class PredictDriver : JobDriver<PredictOptions, PredictResult>
{
    public static async Task<Dataset> WriteAsync(JobContext job, IPredictor predictor, OutputShape shape) =>
        job.ToDataset(shape.Schema, await job.MapAsync(new PredictTask(predictor, shape), job.Source.Shards));

    protected override async Task<PredictResult> RunAsync(PredictOptions options, JobContext job)
    {
        var choice = new PredictionChoice(options.Probabilities, options.Missing, options.Text);
        IPredictor predictor = options.Model.Bind(job.Source.Schema, choice);
        string[] notices = await job.PreviewAsync(job.Source, table => options.Model.Review(table, choice));
        job.Phase("predicting", 0, 1);
        Dataset rows = await WriteAsync(job, predictor, job.ShapeOutput(predictor.Added));
        return new PredictResult { Output = rows, Notices = notices, RowCount = rows.RowCount, Kind = options.Model.Kind };
    }
}
