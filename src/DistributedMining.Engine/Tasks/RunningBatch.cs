using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Shuffles;

namespace DistributedMining.Engine.Tasks;

/// <summary>A batch under way on this silo. It hands each input to its shard, a few at a time.</summary>
internal sealed class RunningBatch : IDisposable
{
    // Enough calls under way that a kernel thread never waits for a shard's turn.
    private const int CallsPerThread = 4;
    private readonly TaskBatch batch;
    private readonly Func<ShardCall, Task> callShard;
    private readonly CancellationTokenSource stop = new();
    private readonly ShuffleBuffer blocks;
    private readonly TrafficMeter traffic;
    private readonly Lock reporting = new();
    private readonly WorkerRuntime runtime;
    private readonly Lock taking = new();

    // The inputs from the first to before the second have not been begun.
    private (int Next, int End) waiting;
    private long kernelWorkEnded;
    private int tasksEnded;
    private int filesReported;

    /// <param name="batch">The work.</param>
    /// <param name="runtime">The silo.</param>
    /// <param name="callShard">Delivers a call to the shard of its input. A call that is lost leaves the input unreported.</param>
    /// <param name="cancellation">Stops the tasks.</param>
    public RunningBatch(TaskBatch batch, WorkerRuntime runtime, Func<ShardCall, Task> callShard, CancellationToken cancellation)
    {
        this.batch = batch;
        this.callShard = callShard;
        this.runtime = runtime;
        waiting = (0, batch.Inputs.Length);
        Outputs = new BatchOutputs(batch);
        blocks = new ShuffleBuffer(runtime, batch.Job, Outputs);
        traffic = runtime.TrafficOf(batch.Job);
        Completion = RunAsync(Math.Min(batch.Inputs.Length, runtime.Threads * CallsPerThread), cancellation);
    }

    public Task Completion { get; }

    public BatchOutputs Outputs { get; }

    /// <summary>What has finished since the last call.</summary>
    public BatchReport Report()
    {
        lock (reporting)
        {
            bool hasEnded = Completion.IsCompleted;
            (FinishedTasks tasks, WrittenFile[] files, bool hasMore) = blocks.Take();
            byte[] outputs = tasks.Places.Length == 0 ? [] : batch.Task.EncodeOutputs(tasks.Outputs);
            filesReported += files.Length;
            int ended = Interlocked.Exchange(ref tasksEnded, 0);
            return new BatchReport(tasks.Places, outputs, tasks.Failures, Finished: hasEnded && !hasMore)
            {
                Files = files,
                FilesBefore = filesReported - files.Length,
                TasksEnded = ended,
                IsBusy = ended == 0 && !hasEnded && runtime.IsBusyWith(batch.Job, ref kernelWorkEnded),
                Traffic = traffic.Take(),
            };
        }
    }

    /// <summary>Gives up the later half of the inputs that have not been begun, and returns their places.</summary>
    public int[] YieldHalf()
    {
        lock (taking)
        {
            int end = waiting.End;
            waiting.End = (waiting.Next + end) / 2;
            return batch.Places[waiting.End..end];
        }
    }

    /// <summary>Stops the tasks. The source is not disposed, as they may still look at its token.</summary>
    public void Dispose()
    {
        stop.Cancel();
        blocks.Dispose();
    }

    private async Task RunAsync(int callers, CancellationToken cancellation)
    {
        using CancellationTokenRegistration onCancel = cancellation.Register(Dispose);
        await Task.WhenAll(Enumerable.Range(0, callers).Select(_ => CallInTurnAsync()));

        // A file that the store refuses stays in memory.
        await blocks.FinishAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        blocks.Dispose();
    }

    private int? TakeNext()
    {
        lock (taking)
        {
            return waiting.Next < waiting.End ? waiting.Next++ : null;
        }
    }

    private async Task CallInTurnAsync()
    {
        while (!stop.IsCancellationRequested)
        {
            // Earlier inputs still run after a failure, so that the error names the first bad row on any number of threads.
            if (TakeNext() is not int next || batch.Places[next] > Outputs.FirstFinalFailure)
            {
                return;
            }

            await callShard(new ShardCall(batch.Job, batch.Task, batch.Inputs[next], batch.Places[next], Outputs, blocks, stop.Token));
            Interlocked.Increment(ref tasksEnded);
        }
    }
}
