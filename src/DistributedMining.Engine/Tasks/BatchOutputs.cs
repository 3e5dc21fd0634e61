using DistributedMining.Core;

namespace DistributedMining.Engine.Tasks;

/// <summary>The places of the tasks that succeeded, their outputs or their one merged summary, and the tasks that failed.</summary>
internal sealed record FinishedTasks(int[] Places, object?[] Outputs, TaskFailure[] Failures)
{
    public static FinishedTasks None { get; } = new([], [], []);
}

/// <summary>Collects what the tasks of a batch give, and merges their summaries as they come.</summary>
internal sealed class BatchOutputs(TaskBatch batch)
{
    private readonly Lock gate = new();
    private readonly List<int> done = [];
    private readonly List<object?> outputs = [];
    private readonly List<TaskFailure> failures = [];

    /// <summary>The first place whose task failed in a way that no retry can mend.</summary>
    public int FirstFinalFailure { get; private set; } = int.MaxValue;

    public void Add(int place, object? output)
    {
        List<int> places = [place];
        while (true)
        {
            object? earlier;
            lock (gate)
            {
                if (!batch.Merge || outputs.Count == 0)
                {
                    outputs.Add(output);
                    done.AddRange(places);
                    return;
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

    public void Fail(TaskFailure failure)
    {
        lock (gate)
        {
            failures.Add(failure);
            if (failure.Error.IsFinal)
            {
                FirstFinalFailure = Math.Min(FirstFinalFailure, failure.Place);
            }
        }
    }

    /// <summary>Takes out what has come since the last call.</summary>
    public FinishedTasks Take()
    {
        lock (gate)
        {
            var taken = new FinishedTasks([.. done], [.. outputs], [.. failures]);
            done.Clear();
            outputs.Clear();
            failures.Clear();
            return taken;
        }
    }
}
