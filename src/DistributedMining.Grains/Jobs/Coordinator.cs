using DistributedMining.Core;

namespace DistributedMining.Grains.Jobs;

/// <summary>Runs one kind of job. Derive from <see cref="Coordinator{TOptions, TResult}"/>; it is found by its options' type.</summary>
internal abstract class Coordinator
{
    private static readonly Dictionary<Type, Coordinator> ByOptions = Plugins.Create<Coordinator>()
        .ToDictionary(coordinator => coordinator.OptionsType);

    protected abstract Type OptionsType { get; }

    public static Coordinator For(JobOptions options) => ByOptions[options.GetType()];

    public abstract Task<JobResult> RunUntypedAsync(JobOptions options, JobContext job);
}

/// <summary>
/// Says which tasks run when. One instance serves every job, so it has no state. After a failure it runs again from the top, and
/// skips ahead through <see cref="JobContext.StepAsync"/> and <see cref="JobContext.Restore"/>.
/// </summary>
internal abstract class Coordinator<TOptions, TResult> : Coordinator
    where TOptions : JobOptions<TResult>
    where TResult : JobResult
{
    protected sealed override Type OptionsType => typeof(TOptions);

    public sealed override async Task<JobResult> RunUntypedAsync(JobOptions options, JobContext job) =>
        await RunAsync((TOptions)options, job);

    protected abstract Task<TResult> RunAsync(TOptions options, JobContext job);
}
