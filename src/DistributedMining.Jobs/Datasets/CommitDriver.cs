using DistributedMining.Formats.Reading;

namespace DistributedMining.Jobs.Datasets;

internal sealed class CommitDriver : JobDriver<CommitOptions, LoadResult>
{
    /// <summary>Shapes the job's source, and saves it if it is to have a name.</summary>
    public static async Task<LoadResult> CommitAsync(CommitOptions options, JobContext job, long rowsRead, ReadProfile? readProfile)
    {
        Dataset rows = await ExportDriver.ShapeAsync(options, job);
        job.Phase("saving", job.Progress.Fraction, 1);
        Dataset saved = options.Output?.As is null
            ? new Dataset(rows.Table, null, readProfile?.AddTo([]))
            : await Publisher.PublishAsync(job, rows.Table, options.Output, readProfile);
        return new LoadResult
        {
            Output = saved,
            Dataset = saved.Name ?? "",
            RowCount = saved.RowCount,
            RowsRead = rowsRead,
            Shards = saved.ShardCount,
            Columns = saved.Columns,
        };
    }

    protected override Task<LoadResult> RunAsync(CommitOptions options, JobContext job) =>
        CommitAsync(options, job, job.Request.Source!.RowCount, Publisher.ReadProfileOfSource(job));
}
