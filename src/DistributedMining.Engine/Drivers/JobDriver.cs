namespace DistributedMining.Engine.Drivers;

/// <summary>Runs one kind of job. Derive from <see cref="JobDriver{TOptions, TResult}"/>; it is found by its options' type.</summary>
internal abstract class JobDriver
{
    public abstract Type OptionsType { get; }

    public abstract Task<JobResult> RunUntypedAsync(JobOptions options, JobContext job);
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
