using DistributedMining.Contracts;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Drivers;

/// <summary>Runs one kind of job. Derive from <see cref="JobDriver{TOptions, TResult}"/>; it is found by its options' type.</summary>
internal abstract class JobDriver
{
    public abstract Type OptionsType { get; }

    public abstract Task<JobResult> RunUntypedAsync(JobOptions options, JobContext job);

    /// <summary>
    /// Fills this silo's caches for a job that has not begun, on a core that would be idle. It stores nothing, and changes no result.
    /// </summary>
    /// <param name="request">The job, which has a source.</param>
    /// <param name="context">A task of its own.</param>
    /// <param name="isWanted">Turns false when the job is about to begin.</param>
    public virtual void Prefetch(JobRequest request, TaskContext context, Func<bool> isWanted) =>
        PrefetchColumns(request.Source!.Table, request.Options.ColumnsRead(request.Source.Table.Schema), context, isWanted);

    /// <summary>Maps columns, and checks their checksums.</summary>
    protected static void PrefetchColumns(StoredTable table, Field[] fields, TaskContext context, Func<bool> isWanted)
    {
        foreach (Shard shard in table.Shards.TakeWhile(_ => fields.Length > 0 && isWanted()))
        {
            using TaskContext own = context.Nested();
            Array.ForEach(fields, field => own.Open(shard).Column(table.Schema.IndexOf(field.Name)));
        }
    }
}

/// <summary>
/// Says which tasks run when. One instance serves every job, so it has no state. After a failure it runs again from the top, and
/// skips ahead through <see cref="JobContext.StepAsync"/> and <see cref="JobContext.Restore"/>.
/// </summary>
internal abstract class JobDriver<TOptions, TResult> : JobDriver
    where TOptions : JobOptions<TResult>
    where TResult : JobResult
{
    public sealed override Type OptionsType => typeof(TOptions);

    public sealed override async Task<JobResult> RunUntypedAsync(JobOptions options, JobContext job) =>
        await RunAsync((TOptions)options, job);

    protected abstract Task<TResult> RunAsync(TOptions options, JobContext job);
}
