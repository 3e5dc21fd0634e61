using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Engine;
using DistributedMining.Storage;
using DistributedMining.Storage.Catalogs;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using Orleans.Placement;
using Orleans.Storage;

namespace DistributedMining.Grains.Jobs;

/// <summary>A job's life: accepting it, recording it, resuming it after a failure, and keeping its result.</summary>
[Reentrant, PreferLocalPlacement, CollectionAgeLimit(Minutes = 2)]
internal sealed class CoordinatorGrain(
    [PersistentState("jobs", StoreGrainStorage.Name)] IPersistentState<JobRecord> stored, SiloServices silo, JobLedger ledger,
    ILogger<CoordinatorGrain> log)
    : Grain, ICoordinatorGrain, IRemindable, IDisposable
{
    private const string Reminder = "revive";

    private JobRecord? record;
    private JobRun? run;
    private bool hasLeftJobUnfinished;
    private Task life = Task.CompletedTask;
    private Task lastSave = Task.CompletedTask;

    private string Id => this.GetPrimaryKeyString();

    /// <summary>Whether this activation has given the job up, and must write nothing more.</summary>
    private bool Leaving { get => field || silo.Stopping.IsCancellationRequested; set; }

    private bool IsRunningHere => !life.IsCompleted;

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        record = stored.RecordExists ? stored.State : null;
        return Task.CompletedTask;
    }

    public override async Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        // The record stays unfinished, so that another silo takes the job up.
        Leaving = true;
        run?.Dispose();
        await life.WaitAtMostAsync(TimeSpan.FromSeconds(5));
        if (hasLeftJobUnfinished && stored.RecordExists && silo.Stopping.IsCancellationRequested
            && !cancellationToken.IsCancellationRequested)
        {
            await TryAsync(WriteAsync(() => stored.State with { WasHandedOver = true }));
        }
    }

    public Task<Envelope> SubmitAsync(Envelope request, bool wait, bool isRepeat) => Background.RefusingAsync(async () =>
    {
        JobRequest job = request.StoreKey is null
            ? silo.Store.Unpack<JobRequest>(request)
            : await Task.Run(() => silo.Store.Unpack<JobRequest>(request));
        if (record is null)
        {
            record = new JobRecord
            {
                Info = new JobInfo
                {
                    Id = Id,
                    Kind = job.Options.Kind,
                    State = JobState.Running,
                    Submitted = DateTime.UtcNow,
                    Note = job.Note,
                },
                Home = silo.Home,
                Owner = silo.Embedded ? JobOwner.Current(job.Lease) : null,
                Request = request,
                Losses = isRepeat ? 1 : 0,
            };
            log.JobStarted(Id, record.Info.Kind);
            life = LiveAsync(job);
        }

        if (job.Detached && !stored.RecordExists)
        {
            await SaveAsync(job);
        }

        return (await PollAsync(wait))!;
    });

    public Task<Envelope?> PollAsync(bool wait) => Background.RefusingAsync(async () =>
    {
        await CatchUpAsync();
        if (wait && record is { Info.IsOver: false })
        {
            await (IsRunningHere ? life.WaitAtMostAsync(silo.Timings.Poll) : Task.Delay(silo.Timings.Poll));
        }

        return record is null ? null : Envelope.Of(new JobStatus(WithProgress(record).Info, record.Result, stored.RecordExists));
    });

    public async Task CancelAsync()
    {
        await CatchUpAsync(revive: false);
        if (IsRunningHere)
        {
            run?.Dispose();
            await life.WaitAtMostAsync(TimeSpan.FromSeconds(5));
        }
        else if (record is { Info.IsOver: false })
        {
            // Whoever runs it finds its next write refused.
            await EndAsync(last => last.Ended(JobState.Cancelled, null));
        }
    }

    public async Task MarkCollectedAsync()
    {
        if (record is { Info.IsOver: true, Holds.Length: > 0 } && stored.RecordExists)
        {
            await EndAsync(last => last with { Holds = [] });
        }
    }

    public async Task ReceiveReminder(string reminderName, TickStatus status)
    {
        await CatchUpAsync();
        if (record is null or { Info.IsOver: true })
        {
            await RemindAsync(keep: false);
        }
    }

    public void Dispose() => run?.Dispose();

    /// <summary>Rereads an unfinished job that isn't running here, and resumes it if it is this cluster's.</summary>
    private async Task CatchUpAsync(bool revive = true)
    {
        if (IsRunningHere || Leaving || record is null or { Info.IsOver: true })
        {
            return;
        }

        if (record.Home != silo.Home)
        {
            await stored.ReadStateAsync();
            JobRecord? read = stored.RecordExists ? stored.State : null;
            record = read is null ? null : await Task.Run(() => ledger.Current(read));
        }
        else if (revive)
        {
            life = ReviveAsync(record);
        }
    }

    private async Task ReviveAsync(JobRecord last)
    {
        bool isLoss = !last.WasHandedOver && last.Info.State != JobState.Queued;
        record = last with
        {
            Revivals = last.Revivals + 1,
            Losses = last.Losses + (isLoss ? 1 : 0),
            ProgressAtLoss = isLoss ? last.Info.Progress : last.ProgressAtLoss,
            IsAlone = false,
            WasHandedOver = false,
        };
        try
        {
            JobRequest job = !(isLoss && last.IsAlone)
                ? await Task.Run(() => silo.Store.Unpack<JobRequest>(last.Request!))
                : throw new MiningException(
                    ErrorCodes.Unavailable,
                    $"The job lost {record.Losses} silos without getting further, the last while it ran alone, so it may be what ends "
                    + "them. See the silos' logs, and whether their `MemoryBytes` is more than their machines have free.");
            await LiveAsync(job);
        }
        catch (Exception error) when (error is MiningException or MessagePack.MessagePackSerializationException)
        {
            await EndAsync(current => current.Ended(JobState.Failed, JobError.From(error)));
        }
    }

    private async Task LiveAsync(JobRequest job)
    {
        TaskScheduler turns = TaskScheduler.Current;
        Task InTurn(Func<Task> step) => Task.Factory.StartNew(step, default, TaskCreationOptions.None, turns).Unwrap();
        run = new JobRun(silo, record!, job, () => InTurn(() => FenceAsync(job)), () => InTurn(() => TrySaveAsync(job)), log);
        if (record!.Revivals + record.Losses > 0)
        {
            // Before it runs, in case it ends this silo too.
            await TrySaveAsync(job);
        }

        Task<Func<JobRecord, JobRecord>> work = run.RunAsync();
        await work.WaitAtMostAsync(silo.Timings.RecordAfter);
        for (bool reminded = false; !work.IsCompleted && !Leaving; await work.WaitAtMostAsync(silo.Timings.ReviveEvery / 2))
        {
            DelayDeactivation(TimeSpan.FromMinutes(2));
            if (await TrySaveAsync(job) && !reminded)
            {
                reminded = true;
                RemindAsync(keep: true).Ignore();
            }
        }

        Func<JobRecord, JobRecord> ending = await work;
        bool over = !Leaving && await EndAsync(ending);
        hasLeftJobUnfinished = !over;
        await Task.Run(() => run.CleanUp(over));
        if (over)
        {
            JobInfo info = record!.Info;
            log.JobEnded(Id, info.State, info.Error?.Message ?? "");
            Telemetry.JobSeconds.Record(
                (info.Ended - info.Submitted)!.Value.TotalSeconds, new("kind", info.Kind), new("state", info.State.ToString()));
        }

        run = null;
    }

    /// <summary>A recorded job's end is written before anyone hears of it, unless the store can't be written at all.</summary>
    private async Task<bool> EndAsync(Func<JobRecord, JobRecord> ending)
    {
        await lastSave.WaitAtMostAsync(Timeout.InfiniteTimeSpan);
        JobRecord ended = ending(WithProgress(record!));
        if (stored.RecordExists && !Leaving)
        {
            await TryAsync(WriteAsync(() => ended));
            RemindAsync(keep: Leaving).Ignore();
        }

        record = Leaving ? record : ended;
        return !Leaving;
    }

    private async Task FenceAsync(JobRequest job)
    {
        if (stored.RecordExists)
        {
            await TryAsync(SaveAsync(job), throwFaults: true);
        }
        else if (!await Task.Run(() => Lease.IsLive(silo.Store, job.Lease)))
        {
            throw Lease.Lapsed();
        }

        if (Leaving)
        {
            throw new OperationCanceledException();
        }
    }

    private async Task<bool> TrySaveAsync(JobRequest job) => !Leaving && await TryAsync(SaveAsync(job));

    private Task SaveAsync(JobRequest job) => WriteAsync(() =>
    {
        if (!record!.Info.IsOver)
        {
            IEnumerable<string> inputs = job.Inputs.SelectMany(input => StoreLayout.HoldsOn(input.Table)).Distinct();
            record = WithProgress(record) with
            {
                Holds = [.. StoreLayout.FoldersOfWriter(job.OutputFolder), $"{StoreLayout.Scratch}{Id}/", .. inputs],
            };
        }

        return record;
    });

    /// <summary>Writes go one at a time, as each needs the tag of the last.</summary>
    private Task WriteAsync(Func<JobRecord> next)
    {
        lastSave = AfterAsync(lastSave);
        return lastSave;

        async Task AfterAsync(Task earlier)
        {
            await earlier.WaitAtMostAsync(Timeout.InfiniteTimeSpan);
            stored.State = next() with { Write = Ids.New() };
            await stored.WriteStateAsync();
        }
    }

    private async Task<bool> TryAsync(Task write, bool throwFaults = false)
    {
        try
        {
            await write;
            return true;
        }
        catch (InconsistentStateException)
        {
            // Another activation, a cancellation or a sweeper has the job now. The next call reads what they wrote.
            Leaving = true;
            run?.Dispose();
            DeactivateOnIdle();
        }
        catch (Exception error) when (!throwFaults)
        {
            log.MaintenanceFailed($"Recording job {Id}", error.GetBaseException().Message);
        }

        return false;
    }

    private JobRecord WithProgress(JobRecord job) => run is null || job.Info.IsOver ? job : run.Describe(job);

    /// <summary>Best effort: maintenance revives a job whose reminder is lost, and a host may have no reminder service.</summary>
    private async Task RemindAsync(bool keep)
    {
        if (silo.Embedded || ServiceProvider.GetService<IReminderTable>() is null)
        {
            return;
        }

        if (keep)
        {
            TimeSpan least = ServiceProvider.GetRequiredService<Microsoft.Extensions.Options.IOptions<ReminderOptions>>()
                .Value.MinimumReminderPeriod;
            TimeSpan period = least > silo.Timings.ReviveEvery ? least : silo.Timings.ReviveEvery;
            await this.RegisterOrUpdateReminder(Reminder, period, period);
        }
        else if (await this.GetReminder(Reminder) is { } reminder)
        {
            await this.UnregisterReminder(reminder);
        }
    }
}
