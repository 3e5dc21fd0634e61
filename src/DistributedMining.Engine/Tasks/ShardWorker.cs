using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;

namespace DistributedMining.Engine.Tasks;

/// <summary>Asks a shard to run a task.</summary>
/// <param name="Job">The job.</param>
/// <param name="Task">The work and its parameters.</param>
/// <param name="Input">What to run it on.</param>
/// <param name="Place">The input's place in its stage.</param>
/// <param name="Outputs">Takes the output or the failure.</param>
/// <param name="Blocks">Takes what it writes to shuffles.</param>
/// <param name="Cancellation">Stops the task.</param>
internal sealed record ShardCall(
    JobScope Job, IShardTask Task, IShardInput Input, int Place, BatchOutputs Outputs, ShuffleBuffer Blocks,
    CancellationToken Cancellation);

/// <summary>Runs one shard's tasks on kernel threads, and owns what they keep between rounds and between jobs.</summary>
internal sealed class ShardWorker(WorkerRuntime runtime) : IDisposable
{
    private readonly ShardMemory memory = new(runtime.Memory);

    /// <summary>It does not throw: a failure goes to the call's outputs.</summary>
    public async Task RunAsync(ShardCall call)
    {
        try
        {
            if (call.Task.IsBrief && !runtime.Memory.HasWaiters)
            {
                runtime.Run(call.Job, memory, context => Run(call, context), call.Cancellation);
            }
            else
            {
                await runtime.RunAsync(call.Job, memory, context => Run(call, context), call.Cancellation).ConfigureAwait(false);
            }
        }
        catch (Exception) when (call.Cancellation.IsCancellationRequested)
        {
            // Nobody waits for the batch any more.
        }
        catch (Exception error)
        {
            var failure = new TaskFailure(call.Place, JobError.From(error));
            if (failure.Error.Code == ErrorCodes.Corrupt)
            {
                runtime.Invalidate(call.Input.Key);
            }

            call.Outputs.Fail(failure);
        }
    }

    public void Dispose()
    {
        foreach (MappedSummary file in memory.Clear().Select(entry => entry.Value).OfType<MappedSummary>())
        {
            runtime.Files.ForgetFile(file.Key);
        }
    }

    private static bool Run(ShardCall call, TaskContext context)
    {
        long start = Stopwatch.GetTimestamp();
        context.WriteBlock = (shuffle, block) => call.Blocks.Add(shuffle, call.Place, block);
        object? output = call.Task.RunUntyped(call.Input, context);
        Telemetry.TaskSeconds.Record(
            Stopwatch.GetElapsedTime(start).TotalSeconds, new KeyValuePair<string, object?>("task", call.Task.GetType().Name));
        call.Outputs.Add(call.Place, output);
        return true;
    }
}
