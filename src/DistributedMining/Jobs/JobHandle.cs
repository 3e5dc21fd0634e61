using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Core.Tables;
using DistributedMining.Grains;
using DistributedMining.Grains.Jobs;

namespace DistributedMining.Jobs;

/// <summary>A client's side of one job.</summary>
/// <param name="client">The client.</param>
/// <param name="id">The job's id.</param>
/// <param name="request">The job, if it is this client's own. It is submitted again if its silo dies before recording it.</param>
internal sealed class JobHandle(MiningClient client, string id, JobRequest? request)
{
    private Envelope? packed;
    private int submissions;

    public string Id { get; } = id;

    public static MiningException Unknown(string id) =>
        MiningException.NotFound($"There is no job '{id}'. Jobs are kept for seven days.");

    public async Task DetachAsync(CancellationToken cancellation)
    {
        await SubmitAsync(wait: false, cancellation).ConfigureAwait(false);
        await Task.Run(() => client.Leases.ReleaseFolder(request!.OutputFolder), CancellationToken.None).ConfigureAwait(false);
    }

    /// <summary>Submits the job and waits for it. Cancelling cancels the job.</summary>
    public async Task<JobResult> RunAsync(IProgress<JobProgress>? progress, CancellationToken cancellation)
    {
        await client.Session.GrainsAsync().WaitAsync(cancellation).ConfigureAwait(false);
        long start = Stopwatch.GetTimestamp();
        JobStatus? status = null;
        StoredTable? after = null, before = request!.Options.Published is { As: { } name, Mode: WriteMode.Append }
            ? await Task.Run(() => client.Session.Catalog.FindUndamaged(name)?.Table, cancellation).ConfigureAwait(false)
            : null;
        try
        {
            status = await FollowAsync(await SubmitAsync(wait: true, cancellation).ConfigureAwait(false), progress, cancellation)
                .ConfigureAwait(false);
            JobResult result = Collect(status);
            after = result.Output?.Table;
            result = result with { Run = result.Run with { ComputeSeconds = Stopwatch.GetElapsedTime(start).TotalSeconds } };
            if (status.Recorded && !client.Session.Embedded)
            {
                await ReleaseOutputAsync(cancellation).ConfigureAwait(false);
            }

            return result;
        }
        catch (OperationCanceledException) when (cancellation.IsCancellationRequested)
        {
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(8));
            Task cancelling = CancelAsync(patience.Token);
            await cancelling.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            status ??= cancelling.IsCompletedSuccessfully
                ? new JobStatus(new JobInfo { State = JobState.Cancelled }, null, Recorded: false)
                : null;
            throw;
        }
        finally
        {
            await (status is null ? Task.CompletedTask : TidyAsync(status.Info.State, before, after)).ConfigureAwait(false);
        }
    }

    public async Task<JobResult> WaitAsync(IProgress<JobProgress>? progress, CancellationToken cancellation) =>
        Collect(await FollowAsync(await PollAsync(wait: false, cancellation).ConfigureAwait(false), progress, cancellation)
            .ConfigureAwait(false));

    public async Task<JobInfo> DescribeAsync(CancellationToken cancellation) =>
        (await PollAsync(wait: false, cancellation).ConfigureAwait(false)).Info;

    /// <summary>Where the job stands once it has ended, or after about so long.</summary>
    public async Task<JobInfo> WatchAsync(TimeSpan longest, CancellationToken cancellation)
    {
        long start = Stopwatch.GetTimestamp();
        JobInfo info = await DescribeAsync(cancellation).ConfigureAwait(false);
        while (!info.IsOver && (longest == Timeout.InfiniteTimeSpan || Stopwatch.GetElapsedTime(start) < longest))
        {
            info = (await PollAsync(wait: true, cancellation).ConfigureAwait(false)).Info;
        }

        return info;
    }

    /// <summary>An ended job's record stops holding its temporary files.</summary>
    public Task ReleaseOutputAsync(CancellationToken cancellation) => CallAsync(job => job.MarkCollectedAsync(), cancellation);

    public Task CancelAsync(CancellationToken cancellation) => CallAsync(job => job.CancelAsync(), cancellation);

    /// <summary>None unless the later version extends the earlier, which may have moved to another name meanwhile.</summary>
    private static SegmentFile[] ReplacedAttachments(StoredTable? before, StoredTable? after)
    {
        try
        {
            return before is { Attachments.Length: > 0 } && after?.ShardCount > before.ShardCount
                && after.ShardsFrom(before.ShardCount - 1)[0].Key == before.ShardsFrom(before.ShardCount - 1)[0].Key
                ? [.. before.Attachments.ExceptBy(after.Attachments.Select(file => file.Key), file => file.Key)]
                : [];
        }
        catch (MiningException)
        {
            // A sweep takes them.
            return [];
        }
    }

    private async Task<JobStatus> FollowAsync(JobStatus status, IProgress<JobProgress>? progress, CancellationToken cancellation)
    {
        while (!status.Info.IsOver)
        {
            progress?.Report(new JobProgress(status.Info.Stage, status.Info.Progress));
            status = await PollAsync(wait: true, cancellation).ConfigureAwait(false);
        }

        progress?.Report(new JobProgress(status.Info.State.ToString().ToLowerInvariant(), status.Info.Progress));
        return status;
    }

    private async Task<JobStatus> SubmitAsync(bool wait, CancellationToken cancellation)
    {
        client.Leases.NoteJob(Id, request!.Inputs);
        packed ??= client.Session.Store.Pack(request, request.OutputFolder);
        return (await AskAsync(SendAsync, cancellation).ConfigureAwait(false)).Open<JobStatus>();

        Task<Envelope> SendAsync(ICoordinatorGrain job)
        {
            submissions++;
            return job.SubmitAsync(packed, wait, isRepeat: submissions > 1);
        }
    }

    private async Task<JobStatus> PollAsync(bool wait, CancellationToken cancellation) =>
        (await AskAsync(job => job.PollAsync(wait), cancellation).ConfigureAwait(false))?.Open<JobStatus>()
        ?? (request is null ? throw Unknown(Id) : await SubmitAsync(wait, cancellation).ConfigureAwait(false));

    private JobResult Collect(JobStatus status)
    {
        if (status.Info.State != JobState.Done)
        {
            throw status.Info.Error?.ToException() ?? new MiningException(ErrorCodes.Cancelled, $"The job {Id} was cancelled.");
        }

        JobResult result = client.Session.Store.Unpack<JobResult>(status.Result!);
        foreach (Dataset dataset in Dataset.Within(result))
        {
            client.Leases.Adopt(dataset, own: request is not null);
        }

        if (request is { Options.Published: { As: { } name, Mode: WriteMode.Replace } })
        {
            client.Leases.NoteJobEnded(Id);
            client.Leases.ReleaseVersions(name, except: result.Output);
        }

        return result;
    }

    /// <summary>Frees what a replaced version, or a failed attempt to publish, leaves behind.</summary>
    private async Task TidyAsync(JobState state, StoredTable? before, StoredTable? after)
    {
        client.Leases.NoteJobEnded(Id);
        if (request!.Options.Publishes)
        {
            client.Leases.ReleaseFolder(request.OutputFolder);

            // A sweep lists every file, so a plain append frees only the synopsis that it has replaced. What a reader held at that moment
            // waits for a silo's own sweep, or for the one that comes whenever the shards have doubled.
            WriteMode? mode = request.Options.Published?.Mode;
            bool hasDoubled = int.Log2(before?.ShardCount ?? 0) < int.Log2(after?.ShardCount ?? 0);
            bool leftLittle = state == JobState.Done && request.Options.Published?.Upsert is null
                && (mode == WriteMode.Create || (mode == WriteMode.Append && !(client.Session.Embedded && hasDoubled)));
            SegmentFile[] replaced = await Task.Run(() => ReplacedAttachments(before, after)).ConfigureAwait(false);
            await client.SweepAsync(force: !leftLittle, replaced).ConfigureAwait(false);
        }
    }

    private Task<T> AskAsync<T>(Func<ICoordinatorGrain, Task<T>> call, CancellationToken cancellation) => client.Session.CallAsync(
        grains => call(grains.GetGrain<ICoordinatorGrain>(Id)),
        $" The job may go on: collect it with `dmine jobs wait {Id}`.", cancellation);

    private Task<bool> CallAsync(Func<ICoordinatorGrain, Task> call, CancellationToken cancellation) => AskAsync(
        async job =>
        {
            await call(job).ConfigureAwait(false);
            return true;
        },
        cancellation);
}
