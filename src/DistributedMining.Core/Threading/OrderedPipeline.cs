namespace DistributedMining.Core.Threading;

/// <summary>Runs work in parallel and hands over the results, and the first failure, in the order of submission.</summary>
/// <param name="threads">One piece of work more than this may be under way. With 1 the caller does the work.</param>
/// <param name="deliver">Called on the submitting thread.</param>
internal sealed class OrderedPipeline<T>(int threads, Action<T> deliver) : IDisposable
{
    private readonly Queue<Task<T>> pending = new();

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

        pending.Enqueue(Task.Factory.StartNew(work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default));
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
    }

    private void DeliverFirst() => deliver(pending.Dequeue().GetAwaiter().GetResult());
}
