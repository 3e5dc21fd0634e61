using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Engine;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Shards;

/// <summary>
/// Runs a stage across the silos. A batch is given up whole, and never heard again, before any of its inputs go elsewhere.
/// </summary>
internal sealed class ClusterStage(SiloServices silo, Stage stage, ClusterStageRunner runner, ILogger log)
{
    private const int MaxFailures = 5;
    private const int MaxLosses = 20;

    private readonly MeteredStore store = silo.Runtime.StoreOf(stage.Job);
    private readonly Lock gate = new();
    private readonly int[] failureCounts = new int[stage.Inputs.Count];
    private TaskFailure? fatal;
    private TimeSpan deadline = silo.Timings.TaskDeadline;

    public async Task RunAsync()
    {
        using Activity? trace = Telemetry.Traces.StartActivity(stage.Task.GetType().Name)?.SetTag("dmine.inputs", stage.Inputs.Count);
        await SpreadAsync(stage.Unfinished(), avoid: null, attempt: 0);
        if (fatal is not null)
        {
            throw fatal.Error.ToException();
        }
    }

    private Task SpreadAsync(int[] places, SiloAddress? avoid, int attempt)
    {
        SiloAddress[] silos = silo.Suspects.Clear(silo.ActiveSilos());
        silos = silos.Length > 1 ? [.. silos.Where(other => !other.Equals(avoid))] : silos;
        int[] chosen = ShardPlacement.Assign(
            [.. places.Select(place => stage.Inputs[place].Key)], [.. silos.Select(other => other.Endpoint.ToString())]);
        return Task.WhenAll(places.Zip(chosen).GroupBy(pair => silos[pair.Second], pair => pair.First)
            .Select(share => RunShareAsync(share.Key, [.. share], attempt)));
    }

    private async Task RunShareAsync(SiloAddress target, int[] places, int attempt)
    {
        string reason = await RunBatchAsync(target, places);
        int[] left;
        lock (gate)
        {
            left = [.. places.Where(place => !stage.IsDone(place) && place < (fatal?.Place ?? int.MaxValue))];
        }

        if (left.Length == 0)
        {
            return;
        }

        // Only attempts that achieve nothing count, so a long stage survives any number of separate faults.
        attempt = left.Length < places.Length ? 1 : attempt + 1;
        if (attempt > MaxLosses)
        {
            Fail(new TaskFailure(left[0], new JobError(
                ErrorCodes.Unavailable,
                $"No silo finished a task in {MaxLosses} attempts. The last was {target.Endpoint}: {reason} See the silos' logs.")));
            return;
        }

        log.TasksReturned(stage.Job.Id, left.Length, target.Endpoint, reason);
        stage.Counters.AddRetries(left.Length);
        await Task.Delay(silo.Timings.RetryPause * (attempt - 1) * attempt / 2, stage.Cancellation);
        await SpreadAsync(left, target, attempt);
    }

    /// <summary>Returns what to say if inputs are left over.</summary>
    private async Task<string> RunBatchAsync(SiloAddress target, int[] places)
    {
        IWorkerGrain worker = silo.WorkerOn(target);
        string batch = Ids.New(), reason = "It dropped them.";
        var request = new BatchRequest(stage.BatchOf(places), silo.Address.Endpoint.ToString(), SiloServices.Build, silo.Runtime.StoreId);
        bool isLocal = target.Equals(silo.Address);
        Envelope packed = store.Pack(request, isLocal ? null : stage.Job.ScratchFolder);
        store.Meter.AddBetweenSilos(isLocal ? 0 : packed.Bytes.Length);
        int files = 0;
        runner.NoteSilo(target);
        BatchReport? report = null;
        try
        {
            for (long lastNews = Stopwatch.GetTimestamp(); report is not { Finished: true };)
            {
                Task<Envelope> call = report is null ? worker.StartAsync(batch, packed) : worker.CollectAsync(batch);
                Envelope answer = await call.WaitAsync(stage.Cancellation);
                store.Meter.AddBetweenSilos(isLocal ? 0 : answer.Bytes.Length);
                report = store.Unpack<BatchReport>(answer, discard: true);
                if (report.FilesBefore != files)
                {
                    return "One of its reports was lost.";
                }

                files += report.Files.Length;
                Accept(target, report);
                reason = report.Failures.FirstOrDefault()?.Error.Message ?? reason;
                lastNews = report.TasksEnded + report.Done.Length > 0 ? Stopwatch.GetTimestamp() : lastNews;
                if (Stopwatch.GetElapsedTime(lastNews) > deadline && silo.ActiveSilos().Length > 1)
                {
                    deadline *= 2;
                    silo.Suspects.Add(target, deadline);
                    return "It finished none of them in time.";
                }

                if (places.All(place => stage.IsDone(place) || place >= fatal?.Place))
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
            return error is RefusalException ? error.Message : $"It did not answer ({error.GetType().Name}).";
        }
        finally
        {
            if (report is not { Finished: true })
            {
                worker.AbandonAsync(batch).Ignore();
            }
        }
    }

    private void Accept(SiloAddress target, BatchReport report)
    {
        lock (gate)
        {
            stage.Accept(target.Endpoint.ToString(), report);
            foreach (TaskFailure failure in report.Failures)
            {
                failureCounts[failure.Place]++;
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
