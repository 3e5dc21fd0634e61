using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Datasets;

internal sealed class ExportDriver : JobDriver<ExportOptions, ExportResult>
{
    /// <summary>The source's rows in the output's shape; its own segments, if they have that shape.</summary>
    public static async Task<Dataset> ShapeAsync(JobOptions options, JobContext job)
    {
        if (options is { Where: null, Output: null or { Select: null, RowNumbers: false } })
        {
            return job.ToDataset(job.Source.Schema, job.Source.Files);
        }

        OutputShape shape = job.ShapeOutput(options.Output, []);
        job.Phase("copying rows", 0, 1);
        return job.ToDataset(shape.Schema, await job.MapAsync(new ProjectTask(shape), job.Source.Shards));
    }

    protected override async Task<ExportResult> RunAsync(ExportOptions options, JobContext job)
    {
        Dataset rows = await ShapeAsync(options, job);
        return new ExportResult { Output = rows, RowCount = rows.RowCount };
    }
}
