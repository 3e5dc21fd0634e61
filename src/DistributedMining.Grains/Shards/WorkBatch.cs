using System.Diagnostics;
using DistributedMining.Core;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>A work order under way on this silo.</summary>
internal sealed class WorkBatch : IDisposable
{
    // Enough calls under way that a kernel thread never waits for a grain's turn.
    private const int CallsPerThread = 4;

    private readonly SiloServices silo;
    private readonly CancellationTokenSource stop = new();
    private readonly Lock gate = new();
    private readonly List<int> done = [];
    private readonly List<object?> outputs = [];
    private readonly List<TaskFailure> failures = [];
    private int next = -1;
    private int firstFinalFailure = int.MaxValue;

    public WorkBatch(SiloServices silo, WorkOrder order)
    {
        (this.silo, Order) = (silo, order);
        int lanes = Math.Min(order.Inputs.Length, silo.Workshop.Threads * CallsPerThread);
        Completion = FeedAllAsync(lanes);
    }

    public WorkOrder Order { get; }

    public Task Completion { get; }

    public long LastCollected { get; private set; } = Environment.TickCount64;

    public WorkReport Collect()
    {
        bool finished = Completion.IsCompleted;
        (int[] Places, object?[] Outputs, TaskFailure[] Failures) taken;
        lock (gate)
        {
            taken = ([.. done], [.. outputs], [.. failures]);
            done.Clear();
            outputs.Clear();
            failures.Clear();
        }

        LastCollected = Environment.TickCount64;
        return new WorkReport(taken.Places, taken.Places.Length == 0 ? [] : Order.Task.EncodeOutputs(taken.Outputs),
            taken.Failures, finished);
    }

    /// <summary>Stops the tasks. The source is not disposed, as they may still look at its token.</summary>
    public void Dispose() => stop.Cancel();

    private async Task FeedAllAsync(int lanes)
    {
        using CancellationTokenRegistration onStopping = silo.Stopping.Register(Dispose);
        await Task.WhenAll(Enumerable.Range(0, lanes).Select(_ => FeedAsync()));
    }

    private async Task FeedAsync()
    {
        for (int item; (item = Interlocked.Increment(ref next)) < Order.Inputs.Length && !stop.IsCancellationRequested;)
        {
            (IShardInput input, int place) = (Order.Inputs[item], Order.Places[item]);
            // Earlier inputs still run after a failure, so that the error names the first bad row on any number of threads.
            if (place > Volatile.Read(ref firstFinalFailure))
            {
                return;
            }

            try
            {
                await silo.Grains.GetGrain<IShardGrain>(input.Key)
                    .RunAsync(new ShardCall { Run = memory => RunAsync(input, place, memory) });
            }
            catch (Exception error) when (Background.IsTransient(error))
            {
                // Unreported, so it is given out again.
            }
        }
    }

    private async Task RunAsync(IShardInput input, int place, ShardMemory memory)
    {
        try
        {
            await silo.Workshop.RunAsync(Order.Job, memory, context => Run(input, place, context), stop.Token).ConfigureAwait(false);
        }
        catch (Exception error) when (!stop.IsCancellationRequested)
        {
            var failure = new TaskFailure(place, JobError.From(error));
            if (failure.Error.Code == ErrorCodes.Corrupt)
            {
                silo.Workshop.Distrust(input.Key);
            }

            lock (gate)
            {
                failures.Add(failure);
                firstFinalFailure = failure.Error.IsFinal ? Math.Min(firstFinalFailure, place) : firstFinalFailure;
            }
        }
        catch (Exception) when (stop.IsCancellationRequested)
        {
        }
    }

    private bool Run(IShardInput input, int place, TaskContext context)
    {
        long start = Stopwatch.GetTimestamp();
        object? output = Order.Task.RunUntyped(input, context);
        Telemetry.TaskSeconds.Record(
            Stopwatch.GetElapsedTime(start).TotalSeconds, new KeyValuePair<string, object?>("task", Order.Task.GetType().Name));
        List<int> places = [place];
        while (true)
        {
            object? earlier;
            lock (gate)
            {
                if (!Order.Merge || outputs.Count == 0)
                {
                    outputs.Add(output);
                    done.AddRange(places);
                    return true;
                }

                // The merge runs outside the lock. Its places travel with it, so a failed one leaves them unreported, not half counted.
                earlier = outputs[0];
                places.AddRange(done);
                outputs.Clear();
                done.Clear();
            }

            output = ((ISummary)earlier!).MergeUntyped(output!);
        }
    }
}
