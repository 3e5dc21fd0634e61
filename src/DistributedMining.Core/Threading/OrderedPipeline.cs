using System.Collections.Concurrent;

namespace DistributedMining.Core.Threading;

/// <summary>Runs work in parallel and hands over the results, and the first failure, in the order of submission.</summary>
/// <param name="threads">One piece of work more than this may be under way. With 1 the caller does the work.</param>
/// <param name="deliver">Called on the submitting thread.</param>
internal sealed class OrderedPipeline<T>(int threads, Action<T> deliver) : IDisposable
{
    private readonly Queue<Task<T>> pending = new();
    private readonly BlockingCollection<Action> waiting = [];
    private int workers;

    /// <summary>Blocks while the pipeline is full, which bounds its memory.</summary>
    public void Add(Func<T> work)
    {
        if (threads <= 1)
        {
            deliver(work());
            return;
        }

        while (pending.Count >= threads + 1 || (pending.TryPeek(out Task<T>? first) && first.IsCompleted))
        {
            DeliverFirst();
        }

        var task = new Task<T>(work);
        pending.Enqueue(task);
        waiting.Add(() => task.RunSynchronously(TaskScheduler.Default));
        // The threads stay, as buffers that go back to a pool are kept by the thread that returns them.
        for (; workers < pending.Count; workers++)
        {
            new Thread(Work) { IsBackground = true }.Start();
        }
    }

    public void Finish()
    {
        while (pending.Count > 0)
        {
            DeliverFirst();
        }
    }

    /// <summary>Waits out undelivered work, so that nothing still runs after a failure.</summary>
    public void Dispose()
    {
        while (pending.TryDequeue(out Task<T>? task))
        {
            ((Task)task).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        }

        waiting.CompleteAdding();
    }

    private void Work()
    {
        foreach (Action work in waiting.GetConsumingEnumerable())
        {
            work();
        }
    }

    private void DeliverFirst() => deliver(pending.Dequeue().GetAwaiter().GetResult());
}
