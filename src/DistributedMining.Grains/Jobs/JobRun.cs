using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Engine.Drivers;
using DistributedMining.Grains.Shards;
using DistributedMining.Jobs;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Jobs;

/// <summary>One activation's attempt at a job. It runs on the thread pool, so that its grain stays free to answer.</summary>
internal sealed class JobRun(
    SiloServices silo, JobRecord record, JobRequest request, Func<Task> fence, Func<Task> saveRecord, ILogger log) : IDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly ClusterStageRunner stages =
        new(silo, log, new SiloLosses(record.Losses, record.ProgressAtLoss, silo.Runtime, saveRecord));

    private JobContext? context;
    private volatile bool isQueued;

    private SiloLosses Losses => stages.Losses!;

    /// <summary>A record, brought up to where this run stands.</summary>
    public JobRecord Describe(JobRecord job) => job with
    {
        Info = job.Info with
        {
            State = isQueued ? JobState.Queued : JobState.Running,
            Progress = Math.Max(job.Info.Progress, context?.Progress.Fraction ?? 0),
            Stage = context?.Progress.Stage ?? (isQueued ? "queued" : "starting"),
        },
        Losses = Losses.Count,
        ProgressAtLoss = Losses.ProgressAtLoss,
        IsAlone = Losses.IsAlone,
    };

    /// <summary>Gives the record's final form. It does not throw.</summary>
    public Task<Func<JobRecord, JobRecord>> RunAsync() => Task.Run<Func<JobRecord, JobRecord>>(async () =>
    {
        using CancellationTokenRegistration onStopping = silo.Stopping.Register(Dispose);
        try
        {
            long arrived = Stopwatch.GetTimestamp();
            Task<IDisposable> entering =
                silo.Runtime.Jobs.EnterAsync(silo.Runtime.Jobs.MemoryFor(request), request.Options.IsInteractive, stop.Token);
            isQueued = !entering.IsCompleted;
            using IDisposable turn = await entering;
            double queuedSeconds = isQueued ? Stopwatch.GetElapsedTime(arrived).TotalSeconds : 0;
            isQueued = false;
            using SiloLosses losses = Losses;
            await (losses.MustRunAlone ? losses.IsolateAsync(stop.Token) : Task.CompletedTask);

            // A record that still said that it is queued would not count the loss of this silo.
            await (queuedSeconds > silo.Timings.RecordAfter.TotalSeconds ? saveRecord() : Task.CompletedTask);
            JobResult result = await AttemptAsync(resume: record.Revivals > 0);
            context!.Counters.AddRetries(record.Revivals);
            RunInfo run = context.Describe((DateTime.UtcNow - record.Info.Submitted).TotalSeconds);
            result = result with { Run = run with { QueuedSeconds = queuedSeconds } };
            Envelope packed = silo.Store.Pack(result, request.OutputFolder);
            string[] holds = [request.OutputFolder,
                .. Dataset.Within(result).Where(rows => rows.Name is null).SelectMany(rows => StoreLayout.HoldsOn(rows.Table))];
            bool needed = (!silo.Embedded || request.Detached) && (holds.Length > 1 || packed.StoreKey is not null);
            return last => last.Ended(JobState.Done, null, packed, needed ? [.. holds.Distinct()] : []);
        }
        catch (Exception) when (stop.IsCancellationRequested)
        {
            return last => last.Ended(JobState.Cancelled, null);
        }
        catch (Exception error)
        {
            JobError cause = error is MiningException { Code: ErrorCodes.Corrupt } && LeaseHasLapsed()
                ? JobError.From(Lease.Lapsed())
                : JobError.From(error);
            return last => last.Ended(JobState.Failed, cause);
        }
    });

    /// <summary>Frees what the job held on the silos, and once it is over its scratch files.</summary>
    public void CleanUp(bool jobIsOver)
    {
        stages.Forget(record.Info.Id);
        try
        {
            if (jobIsOver && context is not null)
            {
                silo.Store.Delete([.. silo.Store.List(context.Scope.ScratchFolder).Select(file => file.Key)]);
            }
        }
        catch (MiningException error)
        {
            log.MaintenanceFailed("Deleting a job's scratch files", error.Message);
        }
    }

    /// <summary>Stops the run. The source is not disposed, as tasks may still look at its token.</summary>
    public void Dispose() => stop.CancelAsync().Ignore();

    private bool LeaseHasLapsed()
    {
        try
        {
            return silo.Embedded && silo.Runtime.Site.Overflow?.HasRefusedLease != true && !Lease.IsLive(silo.Store, request.Lease);
        }
        catch (MiningException)
        {
            return false;
        }
    }

    private async Task<JobResult> AttemptAsync(bool resume)
    {
        CheckpointPolicy? policy = silo.Embedded ? null : new(SiloServices.Build, silo.Timings.CheckpointEvery);
        context = new JobContext(stages, record.Info.Id, request, policy, fence, stop.Token);
        try
        {
            if (resume && context.Resume())
            {
                log.JobResumed(record.Info.Id, context.Progress.Fraction);
            }

            return await JobPipeline.RunAsync(context);
        }
        catch (MiningException error) when (resume && error.Code == ErrorCodes.Corrupt)
        {
            // Scratch files are never flushed, so a host that lost power may have lost some that the checkpoint names.
            return await AttemptAsync(resume: false);
        }
    }
}
