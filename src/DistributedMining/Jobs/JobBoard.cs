using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Jobs;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining;

/// <summary>How a job is submitted.</summary>
/// <param name="Detached">Whether it is recorded before the call returns, so that the client may leave.</param>
/// <param name="Note">See <see cref="JobInfo.Note"/>.</param>
internal sealed record Submission(bool Detached = false, string[]? Note = null)
{
    /// <summary>Whether the client is a server, whose embedded silo outlives the request.</summary>
    public bool ByServer { get; init; }
}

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
        JobHandle job = await PrepareAsync(source, options, new Submission(Detached: true), null).ConfigureAwait(false);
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
        JobHandle job = await PrepareAsync(source, options, new Submission(), null).ConfigureAwait(false);
        return (TResult)await job.RunAsync(progress, cancellation).ConfigureAwait(false);
    }

    /// <summary>Checks a job and gives it an id, without submitting it.</summary>
    /// <param name="source">The rows, unless the options name them.</param>
    /// <param name="options">What to do.</param>
    /// <param name="submission">How.</param>
    /// <param name="folder">The output folder, if the client has stored the job's rows there already.</param>
    internal Task<JobHandle> PrepareAsync(Dataset? source, JobOptions options, Submission submission, string? folder) => Task.Run(() =>
    {
        Check(options, submission);
        folder ??= client.Leases.NewFolder(lasting: options.Publishes || submission.Detached);
        var request = new JobRequest(options, source, folder, client.Leases.LeaseId, submission.Detached, submission.Note ?? []);
        if (request.Inputs.Any(input => input.Owner != client))
        {
            throw MiningException.Usage("A job's datasets must all come from the client that runs it.");
        }

        client.Session.Preparing?.Invoke(request);
        return new JobHandle(client, Ids.New(), request);
    });

    /// <summary>Refuses what can be refused before any file is read.</summary>
    internal void Check(JobOptions options, Submission submission)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Validate();
        options.Output?.Validate();
        if (options.Published?.As is { } name)
        {
            Catalog.CheckName(name);
        }

        if (submission is { Detached: true, ByServer: false } && client.Session.Embedded)
        {
            throw MiningException.Usage("Only a cluster can run a detached job: an embedded silo ends with its process.");
        }
    }

    internal JobHandle Find(string id) => id.Length is > 0 and < 100 && id.All(char.IsAsciiHexDigitLower)
        ? new JobHandle(client, id, null)
        : throw JobHandle.Unknown(id);
}
