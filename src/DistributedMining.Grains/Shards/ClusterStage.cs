using System.Collections.Concurrent;
using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Shards;

/// <summary>
/// Runs a stage across the silos. A batch is given up whole, and never heard again, before any of its inputs go elsewhere, apart from
/// those that its silo yields.
/// </summary>
internal sealed class ClusterStage(SiloServices silo, Stage stage, ClusterStageRunner runner, ILogger log)
{
    private const int MaxFailures = 5;
    private const int MaxLosses = 20;

    private readonly MeteredStore store = silo.Runtime.StoreOf(stage.Job);
    private readonly Lock gate = new();
    private readonly Dictionary<int, int> failureCounts = [];

    // Silos that have finished their shares.
    private readonly ConcurrentQueue<SiloAddress> idle = new();
    private TaskFailure? fatal;
    private TimeSpan deadline = silo.Timings.TaskDeadline;

    public async Task RunAsync()
    {
        using Activity? trace = Telemetry.Traces.StartActivity(stage.Task.GetType().Name)?.SetTag("dmine.inputs", stage.Inputs.Count);
        SiloAddress[] silos = await ChooseSilosAsync(avoid: null);
        Share[] shares = stage is { IsUntouched: true, Inputs: Shard[] shards }
            ? runner.SharesOf(shards, silos)
            : Share.Divide(stage.Inputs, stage.Unfinished(), silos);
        await Task.WhenAll(shares.Select(share => RunShareAsync(share, attempt: 0)));
        if (fatal is not null)
        {
            throw fatal.Error.ToException();
        }
    }

    private async Task<SiloAddress[]> ChooseSilosAsync(SiloAddress? avoid)
    {
        if (runner.Losses is { MustRunAlone: true } losses)
        {
            await losses.IsolateAsync(stage.Cancellation);
            return [silo.Address];
        }

        SiloAddress[] silos = silo.Suspects.Clear(silo.ActiveSilos());
        return silos.Length > 1 ? [.. silos.Where(other => !other.Equals(avoid))] : silos;
    }

    private async Task RunShareAsync(Share share, int attempt)
    {
        var batch = new SentBatch(share);
        string reason = await RunBatchAsync(batch);
        int[] left;
        lock (gate)
        {
            left = Array.FindAll(share.Places, batch.IsOwed(stage, fatal));
        }

        if (left.Length == 0)
        {
            idle.Enqueue(share.Silo);
        }

        await Task.WhenAll([.. batch.Takeovers, left.Length == 0 ? Task.CompletedTask : RetryAsync(share, left, attempt, reason)]);
    }

    private async Task RetryAsync(Share share, int[] left, int attempt, string reason)
    {
        // Only attempts that achieve nothing count, so a long stage survives any number of separate faults.
        attempt = left.Length < share.Places.Length ? 1 : attempt + 1;
        if (attempt > MaxLosses)
        {
            Fail(new TaskFailure(left[0], new JobError(
                ErrorCodes.Unavailable,
                $"No silo finished a task in {MaxLosses} attempts. The last was {share.Silo.Endpoint}: {reason} See the silos' logs.")));
            return;
        }

        log.TasksReturned(stage.Job.Id, left.Length, share.Silo.Endpoint, reason);
        stage.Counters.AddRetries(left.Length);
        await Task.Delay(silo.Timings.RetryPause * (attempt - 1) * attempt / 2, stage.Cancellation);
        Share[] shares = Share.Divide(stage.Inputs, left, await ChooseSilosAsync(avoid: share.Silo));
        await Task.WhenAll(shares.Select(next => RunShareAsync(next, attempt)));
    }

    /// <summary>Returns what to say if inputs are left over.</summary>
    private async Task<string> RunBatchAsync(SentBatch batch)
    {
        SiloAddress target = batch.Share.Silo;
        IWorkerGrain worker = silo.WorkerOn(target);
        string reason = "It dropped them.";
        runner.NoteSilo(target);
        BatchReport? report = null;
        try
        {
            while (report is not { Finished: true })
            {
                report = report is null ? await StartAsync(worker, batch) : await CollectAsync(worker, batch);
                if (!batch.Follow(report))
                {
                    return "One of its reports was lost.";
                }

                Accept(target, report);
                reason = report.Failures.FirstOrDefault()?.Error.Message ?? reason;
                if (batch.Silence > deadline && silo.ActiveSilos().Length > 1 && runner.Losses is not { IsAlone: true })
                {
                    deadline *= 2;
                    silo.Suspects.Add(target, deadline);
                    return "It neither finished nor computed any of them in time.";
                }

                if (!Array.Exists(batch.Share.Places, batch.IsOwed(stage, fatal)))
                {
                    break;
                }
            }

            return reason;
        }
        catch (Exception error)
            when (!stage.Cancellation.IsCancellationRequested && (error is RefusalException || Background.IsTransient(error)))
        {
            silo.Suspects.Add(target, silo.Timings.ReviveEvery * 4);
            if (error is not RefusalException && !target.Equals(silo.Address) && runner.Losses is { } losses)
            {
                await losses.AddAsync(target.ToParsableString(), stage.JobProgress);
            }

            return error is RefusalException ? error.Message : $"It did not answer ({error.GetType().Name}).";
        }
        finally
        {
            if (report is not { Finished: true })
            {
                worker.AbandonAsync(batch.Id).Ignore();
            }
        }
    }

    private async Task<BatchReport> StartAsync(IWorkerGrain worker, SentBatch batch)
    {
        Share share = batch.Share;
        bool isLocal = share.Silo.Equals(silo.Address);
        for (bool omitsInputs = share.WasSent; ; omitsInputs = false)
        {
            TaskBatch tasks = omitsInputs ? stage.BatchWithoutInputs() : stage.BatchOf(share.Places);
            var request = new BatchRequest(tasks, silo.Address.Endpoint.ToString(), SiloServices.Build, silo.Runtime.StoreId);
            Envelope packed = store.Pack(request with { InputsId = share.Id }, isLocal ? null : stage.Job.ScratchFolder);
            store.Meter.AddBetweenSilos(isLocal ? 0 : packed.Bytes.Length);
            BatchReport report = await ReceiveAsync(worker.StartAsync(batch.Id, packed), share.Silo);
            if (!report.LacksInputs)
            {
                share.WasSent = share.Id is not null;
                return report;
            }
        }
    }

    /// <summary>A straggler is asked to leave some of its tasks to an idle silo.</summary>
    private async Task<BatchReport> CollectAsync(IWorkerGrain worker, SentBatch batch)
    {
        SiloAddress? helper = null;
        bool hasHelper = batch.TimeLeft > silo.Timings.TakeOverAfter && runner.Losses is not { MustRunAlone: true }
            && idle.TryDequeue(out helper);
        BatchReport report = await ReceiveAsync(worker.CollectAsync(batch.Id, hasHelper), batch.Share.Silo);
        if (report.Yielded.Length > 0)
        {
            batch.Takeovers.Add(RunShareAsync(new Share(helper!, report.Yielded), attempt: 0));
        }
        else if (hasHelper)
        {
            idle.Enqueue(helper!);
        }

        return report;
    }

    private async Task<BatchReport> ReceiveAsync(Task<Envelope> call, SiloAddress from)
    {
        Envelope answer = await call.WaitAsync(stage.Cancellation);
        store.Meter.AddBetweenSilos(from.Equals(silo.Address) ? 0 : answer.Bytes.Length);
        return store.Unpack<BatchReport>(answer, discard: true);
    }

    private void Accept(SiloAddress target, BatchReport report)
    {
        lock (gate)
        {
            stage.Accept(target.Endpoint.ToString(), report);
            foreach (TaskFailure failure in report.Failures)
            {
                failureCounts[failure.Place] = failureCounts.GetValueOrDefault(failure.Place) + 1;
                if (failure.Error.IsFinal || failureCounts[failure.Place] >= MaxFailures)
                {
                    Fail(failure);
                }
            }
        }
    }

    private void Fail(TaskFailure failure)
    {
        lock (gate)
        {
            fatal = fatal is null || failure.Place < fatal.Place ? failure : fatal;
        }
    }
}
