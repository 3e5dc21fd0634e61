using DistributedMining.Engine.Resources;

namespace DistributedMining.Engine.Tasks;

/// <summary>A batch under way on this silo. It hands each input to its shard, a few at a time.</summary>
internal sealed class RunningBatch : IDisposable
{
    // Enough calls under way that a kernel thread never waits for a shard's turn.
    private const int CallsPerThread = 4;
    private readonly TaskBatch batch;
    private readonly Func<ShardCall, Task> callShard;
    private readonly CancellationTokenSource stop = new();
    private int lastTaken = -1;

    /// <param name="batch">The work.</param>
    /// <param name="runtime">The silo.</param>
    /// <param name="callShard">Delivers a call to the shard of its input. A call that is lost leaves the input unreported.</param>
    /// <param name="cancellation">Stops the tasks.</param>
    public RunningBatch(TaskBatch batch, WorkerRuntime runtime, Func<ShardCall, Task> callShard, CancellationToken cancellation)
    {
        this.batch = batch;
        this.callShard = callShard;
        Outputs = new BatchOutputs(batch);
        Completion = RunAsync(Math.Min(batch.Inputs.Length, runtime.Threads * CallsPerThread), cancellation);
    }

    public Task Completion { get; }

    public BatchOutputs Outputs { get; }

    /// <summary>What has finished since the last call.</summary>
    public BatchReport Report()
    {
        bool finished = Completion.IsCompleted;
        (int[] places, object?[] outputs, TaskFailure[] failures) = Outputs.Take();
        return new BatchReport(places, places.Length == 0 ? [] : batch.Task.EncodeOutputs(outputs), failures, finished);
    }

    /// <summary>Stops the tasks. The source is not disposed, as they may still look at its token.</summary>
    public void Dispose() => stop.Cancel();

    private async Task RunAsync(int callers, CancellationToken cancellation)
    {
        using CancellationTokenRegistration onCancel = cancellation.Register(Dispose);
        await Task.WhenAll(Enumerable.Range(0, callers).Select(_ => CallInTurnAsync()));
    }

    private async Task CallInTurnAsync()
    {
        while (!stop.IsCancellationRequested)
        {
            // Earlier inputs still run after a failure, so that the error names the first bad row on any number of threads.
            int next = Interlocked.Increment(ref lastTaken);
            if (next >= batch.Inputs.Length || batch.Places[next] > Outputs.FirstFinalFailure)
            {
                return;
            }

            await callShard(new ShardCall(batch.Job, batch.Task, batch.Inputs[next], batch.Places[next], Outputs, stop.Token));
        }
    }
}
