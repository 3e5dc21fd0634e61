using DistributedMining.Jobs;

namespace DistributedMining;

/// <summary>How a job is submitted.</summary>
public sealed record SubmitOptions
{
    /// <summary>Whether the job is to go on without its client. On an embedded silo it still ends with the process.</summary>
    public bool Detached { get; init; }

    /// <summary>
    /// Anything to keep with the job, such as the request that asked for it. It comes back as <see cref="JobInfo.Note"/>.
    /// </summary>
    public IReadOnlyList<string> Note { get; init; } = [];
}

/// <summary>A job that has been checked and has an id, but has not been submitted.</summary>
public sealed class PreparedJob
{
    private readonly JobHandle job;
    private readonly bool isDetached;

    internal PreparedJob(JobHandle job, bool isDetached) => (this.job, this.isDetached) = (job, isDetached);

    /// <summary>The id that it will have.</summary>
    public string Id => job.Id;

    /// <summary>For a load, how this client has read its files.</summary>
    public ReadSummary? Reading { get; internal set; }

    /// <summary>For a load, what reading its files had to warn of.</summary>
    public IReadOnlyList<string> Warnings { get; internal set; } = [];

    /// <summary>Submits the job and waits for it. Cancelling cancels the job.</summary>
    public Task<JobResult> RunAsync(IProgress<JobProgress>? progress = null, CancellationToken cancellationToken = default) =>
        job.RunAsync(progress, cancellationToken);

    /// <summary>Submits a job that was prepared as <see cref="SubmitOptions.Detached"/>. It is safely recorded on return.</summary>
    public Task DetachAsync(CancellationToken cancellationToken = default) => isDetached
        ? job.DetachAsync(cancellationToken)
        : throw new InvalidOperationException("The job was not prepared as detached, so its files would end with this client.");
}
