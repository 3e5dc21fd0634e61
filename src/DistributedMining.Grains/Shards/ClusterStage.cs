using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Engine;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Tasks;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Shards;

/// <summary>
/// Runs one task on many inputs across the silos, and sees that exactly one result for each input counts.
/// A batch is given up whole, and never heard again, before any of its inputs go elsewhere.
/// </summary>
internal sealed class ClusterStage(SiloServices silo, Stage stage, ClusterStageRunner runner, ILogger log)
{
    private const int MostFailures = 5;
    private const int MostLosses = 20;

    private readonly Lock gate = new();
    private readonly bool[] finished = new bool[stage.Inputs.Count];
    private readonly int[] failureCounts = new int[stage.Inputs.Count];
    private TaskFailure? fatal;
    private TimeSpan deadline = silo.Timings.TaskDeadline;

    public async Task RunAsync()
    {
        using Activity? trace = Telemetry.Traces.StartActivity(stage.Task.GetType().Name)?.SetTag("dmine.inputs", stage.Inputs.Count);
        await SpreadAsync([.. Enumerable.Range(0, stage.Inputs.Count)], avoid: null, attempt: 0);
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
            left = [.. places.Where(place => !finished[place] && place < (fatal?.Place ?? int.MaxValue))];
        }

        if (left.Length == 0)
        {
            return;
        }

        // Only attempts that achieve nothing count, so a long stage survives any number of separate faults.
        attempt = left.Length < places.Length ? 1 : attempt + 1;
        if (attempt > MostLosses)
        {
            Fail(new TaskFailure(left[0], new JobError(
                ErrorCodes.Unavailable,
                $"No silo finished a task in {MostLosses} attempts. The last was {target.Endpoint}: {reason} See the silos' logs.")));
            return;
        }

        log.TasksReturned(stage.Job.Id, left.Length, target.Endpoint, reason);
        stage.CountRetries(left.Length);
        await Task.Delay(silo.Timings.RetryPause * (attempt - 1) * attempt / 2, stage.Cancellation);
        await SpreadAsync(left, target, attempt);
    }

    /// <summary>Returns what to say if inputs are left over.</summary>
    private async Task<string> RunBatchAsync(SiloAddress target, int[] places)
    {
        IWorkerGrain worker = silo.WorkerOn(target);
        string batch = Ids.New(), reason = "It dropped them.";
        var share = new TaskBatch(stage.Job, stage.Task, [.. places.Select(place => stage.Inputs[place])], places, stage.Merge);
        var order = new WorkOrder(share, silo.Address.Endpoint.ToString(), SiloServices.Build, silo.Runtime.StoreId);
        Envelope packed = silo.Store.Pack(order, target.Equals(silo.Address) ? null : stage.Job.ScratchFolder);
        runner.NoteSilo(target);
        BatchReport? report = null;
        try
        {
            for (long lastNews = Stopwatch.GetTimestamp(); report is not { Finished: true };)
            {
                Task<Envelope> call = report is null ? worker.StartAsync(batch, packed) : worker.CollectAsync(batch);
                report = silo.Store.Unpack<BatchReport>(await call.WaitAsync(stage.Cancellation), discard: true);
                Accept(target, report);
                reason = report.Failures.FirstOrDefault()?.Error.Message ?? reason;
                lastNews = report.Done.Length + report.Failures.Length > 0 ? Stopwatch.GetTimestamp() : lastNews;
                if (Stopwatch.GetElapsedTime(lastNews) > deadline && silo.ActiveSilos().Length > 1)
                {
                    silo.Suspects.Add(target, deadline *= 2);
                    return "It finished none of them in time.";
                }

                if (places.All(place => finished[place] || place >= fatal?.Place))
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
            // A repeated call can make a silo run its batch twice; a merged summary can't be counted in part.
            if (report.Done.Length > 0 && !report.Done.Any(place => finished[place]))
            {
                stage.Receive(target.Endpoint.ToString(), report);
                Array.ForEach(report.Done, place => finished[place] = true);
            }

            foreach (TaskFailure failure in report.Failures.Where(
                failure => failure.Error.IsFinal || ++failureCounts[failure.Place] >= MostFailures))
            {
                Fail(failure);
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
