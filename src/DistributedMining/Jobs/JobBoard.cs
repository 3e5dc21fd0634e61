using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Jobs;

namespace DistributedMining;

/// <summary>
/// The jobs of a client's store. A job is recorded if it is detached or runs for over a second, and is kept for seven days.
/// </summary>
public sealed class JobBoard
{
    private readonly MiningClient client;

    internal JobBoard(MiningClient client) => this.client = client;

    /// <summary>Starts a job that goes on without this client, on a cluster. Returns its id once it is safely recorded.</summary>
    public async Task<string> DetachAsync<TResult>(
        Dataset source, JobOptions<TResult> options, CancellationToken cancellationToken = default)
        where TResult : JobResult
    {
        UsageRules.Check((client.IsEmbedded, "Only a cluster can run a detached job: an embedded silo ends with its process."));
        PreparedJob job = await PrepareAsync(source, options, new SubmitOptions { Detached = true }).ConfigureAwait(false);
        await job.DetachAsync(cancellationToken).ConfigureAwait(false);
        return job.Id;
    }

    /// <summary>Waits for a recorded job's result. Cancelling stops the waiting, not the job.</summary>
    public async Task<TResult> WaitAsync<TResult>(
        string id, IProgress<JobProgress>? progress = null, CancellationToken cancellationToken = default)
        where TResult : JobResult =>
        await Find(id).WaitAsync(progress, cancellationToken).ConfigureAwait(false) as TResult
        ?? throw MiningException.Usage($"The job {id} does not give a {typeof(TResult).Name}.");

    /// <summary>The recorded jobs, oldest first.</summary>
    public async Task<IReadOnlyList<JobInfo>> ListAsync(CancellationToken cancellationToken = default) =>
        (await client.Session.AskGatewayAsync(gateway => gateway.ListJobsAsync(), cancellationToken).ConfigureAwait(false))
            .Open<JobInfo[]>();

    /// <summary>Where a job stands.</summary>
    public Task<JobInfo> GetAsync(string id, CancellationToken cancellationToken = default) => Find(id).DescribeAsync(cancellationToken);

    /// <summary>
    /// Where a job stands once it has ended, or after about so long. <see cref="Timeout.InfiniteTimeSpan"/> waits for its end.
    /// </summary>
    public Task<JobInfo> WatchAsync(string id, TimeSpan timeout, CancellationToken cancellationToken = default) =>
        Find(id).WatchAsync(timeout, cancellationToken);

    /// <summary>Lets go of an ended job's tables that have no name. The next sweep deletes them.</summary>
    public Task ReleaseOutputAsync(string id, CancellationToken cancellationToken = default) =>
        Find(id).ReleaseOutputAsync(cancellationToken);

    /// <summary>Checks a job of any kind and gives it an id, without submitting it.</summary>
    /// <param name="source">The rows; null if the options name them, as a query's do.</param>
    /// <param name="options">What to do.</param>
    /// <param name="submit">How to submit it.</param>
    public Task<PreparedJob> PrepareAsync(Dataset? source, JobOptions options, SubmitOptions? submit = null) =>
        PrepareAsync(source, options, submit ?? new(), folder: null);

    /// <summary>Stops a job, unless it has ended, and says where it stands.</summary>
    public async Task<JobInfo> CancelAsync(string id, CancellationToken cancellationToken = default)
    {
        JobHandle job = Find(id);
        await job.CancelAsync(cancellationToken).ConfigureAwait(false);
        return await job.DescribeAsync(cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Runs a job to its end. Cancelling cancels the job.</summary>
    internal async Task<TResult> RunAsync<TResult>(
        Dataset? source, JobOptions<TResult> options, IProgress<JobProgress>? progress, CancellationToken cancellation)
        where TResult : JobResult
    {
        PreparedJob job = await PrepareAsync(source, options).ConfigureAwait(false);
        return (TResult)await job.RunAsync(progress, cancellation).ConfigureAwait(false);
    }

    /// <summary>With a <paramref name="folder"/>, the client has stored the job's rows in that output folder already.</summary>
    internal Task<PreparedJob> PrepareAsync(Dataset? source, JobOptions options, SubmitOptions submit, string? folder) => Task.Run(() =>
    {
        options.EnsureValid();
        if (source?.ThinnedBy is { } sample)
        {
            UsageRules.Check((sample with { DrawnFrom = null } != options,
                "These rows were drawn as their pipe was read, so they only serve the sample that the load was given."));
            options = sample;
        }

        folder ??= client.Leases.NewFolder(lasting: options.Publishes || submit.Detached);
        var request = new JobRequest(options, source, folder, client.Leases.LeaseId, submit.Detached, [.. submit.Note]);
        if (request.Inputs.Any(input => input.Owner != client))
        {
            throw MiningException.Usage("A job's datasets must all come from the client that runs it.");
        }

        client.Session.Preparing?.Invoke(request);
        return new PreparedJob(new JobHandle(client, Ids.New(), request), submit.Detached);
    });

    private JobHandle Find(string id) => id.Length is > 0 and < 100 && id.All(char.IsAsciiHexDigitLower)
        ? new JobHandle(client, id, null)
        : throw JobHandle.Unknown(id);
}
