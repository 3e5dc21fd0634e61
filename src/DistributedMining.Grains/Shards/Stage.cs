using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Core;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Jobs;

namespace DistributedMining.Grains.Shards;

/// <summary>
/// Runs one task on many inputs across the silos, and sees that exactly one result for each input counts.
/// A batch is given up whole, and never heard again, before any of its inputs go elsewhere.
/// </summary>
/// <param name="job">The job.</param>
/// <param name="task">The work.</param>
/// <param name="inputs">What to run it on.</param>
/// <param name="merge">Whether silos merge the outputs.</param>
/// <param name="receive">Takes each report that has outputs, one at a time.</param>
internal sealed class Stage(JobContext job, IShardTask task, IReadOnlyList<IShardInput> inputs, bool merge, Action<WorkReport> receive)
{
    private const int MostFailures = 5;
    private const int MostLosses = 20;

    private readonly SiloServices silo = job.Silo;
    private readonly Lock gate = new();
    private readonly bool[] finished = new bool[inputs.Count];
    private readonly int[] failureCounts = new int[inputs.Count];
    private int finishedCount;
    private TaskFailure? fatal;
    private TimeSpan deadline = job.Silo.Timings.TaskDeadline;

    public async Task RunAsync()
    {
        using Activity? trace = Telemetry.Traces.StartActivity(task.GetType().Name)?.SetTag("dmine.inputs", inputs.Count);
        await SpreadAsync([.. Enumerable.Range(0, inputs.Count)], avoid: null, attempt: 0);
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
            [.. places.Select(place => inputs[place].Key)], [.. silos.Select(other => other.Endpoint.ToString())]);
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

        job.Log.TasksReturned(job.Scope.Id, left.Length, target.Endpoint, reason);
        job.CountRetries(left.Length);
        await Task.Delay(silo.Timings.RetryPause * (attempt - 1) * attempt / 2, job.Cancellation);
        await SpreadAsync(left, target, attempt);
    }

    /// <summary>Returns what to say if inputs are left over.</summary>
    private async Task<string> RunBatchAsync(SiloAddress target, int[] places)
    {
        IWorkerGrain worker = silo.WorkerOn(target);
        string batch = Ids.New(), reason = "It dropped them.";
        var order = new WorkOrder(
            job.Scope, task, [.. places.Select(place => inputs[place])], places, merge, silo.Address.Endpoint.ToString(),
            SiloServices.Build, silo.Workshop.StoreId);
        Envelope packed = silo.Store.Pack(order, target.Equals(silo.Address) ? null : job.Scope.ScratchFolder);
        job.NoteSilo(target);
        WorkReport? report = null;
        try
        {
            for (long lastNews = Stopwatch.GetTimestamp(); report is not { Finished: true };)
            {
                Task<Envelope> call = report is null ? worker.StartAsync(batch, packed) : worker.CollectAsync(batch);
                report = silo.Store.Unpack<WorkReport>(await call.WaitAsync(job.Cancellation), discard: true);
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
            when (!job.Cancellation.IsCancellationRequested && (error is RefusalException || Background.IsTransient(error)))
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

    private void Accept(SiloAddress target, WorkReport report)
    {
        lock (gate)
        {
            // A repeated call can make a silo run its batch twice; a merged summary can't be counted in part.
            if (report.Done.Length > 0 && !report.Done.Any(place => finished[place]))
            {
                receive(report);
                Array.ForEach(report.Done, place => finished[place] = true);
                job.NoteWork(target, (double)(finishedCount += report.Done.Length) / inputs.Count);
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
