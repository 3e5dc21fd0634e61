namespace DistributedMining.Engine.Resources;

/// <summary>
/// Dedicated threads for kernels, which would starve Orleans' messaging on the thread pool. The job that has had the least
/// time goes next, so that a short query waits for one task of a long job, not for its round.
/// </summary>
internal sealed class KernelPool : IDisposable
{
    // Room for the recursion of the deepest SQL expression, on platforms whose default is small.
    private const int StackBytes = 16 << 20;
    private readonly object gate = new();
    private readonly List<Lane> lanes = [];
    private bool closed;

    public KernelPool(int threads)
    {
        for (int thread = 0; thread < threads; thread++)
        {
            new Thread(Serve, StackBytes) { IsBackground = true, Name = "dmine kernel" }.UnsafeStart();
        }
    }

    public Task<T> RunAsync<T>(string job, Func<T> work)
    {
        var done = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            Enqueue(job, () =>
            {
                try
                {
                    done.SetResult(work());
                }
                catch (Exception error)
                {
                    done.SetException(error);
                }
            });
        }

        return done.Task;
    }

    /// <summary>Runs a step until it says that none is left, each time in its job's turn. It must not throw.</summary>
    public void Repeat(string job, Func<bool> step)
    {
        lock (gate)
        {
            Enqueue(job, () =>
            {
                if (step())
                {
                    Repeat(job, step);
                }
            });
        }
    }

    /// <summary>How much work has ended, for all jobs.</summary>
    public long EndedCount { get; private set; }

    /// <summary>Whether a thread is running a job's work.</summary>
    public bool IsRunning(string job)
    {
        lock (gate)
        {
            return lanes.Exists(lane => lane.Job == job && lane.Running.Count > 0);
        }
    }

    /// <summary>Whether a thread is computing for a job, or with null for any.</summary>
    public bool IsComputing(string? job)
    {
        ThreadActivity[] threads;
        lock (gate)
        {
            threads = [.. lanes.Where(lane => job is null || lane.Job == job).SelectMany(lane => lane.Running)];
        }

        return threads.Any(thread => thread.IsComputing());
    }

    /// <summary>The threads end once the queued work has run.</summary>
    public void Dispose()
    {
        lock (gate)
        {
            closed = true;
            Monitor.PulseAll(gate);
        }
    }

    private void Enqueue(string job, Action work)
    {
        Lane? lane = lanes.Find(lane => lane.Job == job);
        if (lane is null)
        {
            // A newcomer goes first, but is owed nothing for the time before it came.
            lane = new Lane(job) { Used = lanes.Count == 0 ? 0 : lanes.Min(other => other.Used) };
            lanes.Insert(0, lane);
        }

        lane.Waiting.Enqueue(work);
        Monitor.Pulse(gate);
    }

    private void Serve()
    {
        var self = new ThreadActivity();
        while (Next(self) is (Lane lane, Action work))
        {
            long start = TimeProvider.System.GetTimestamp();
            work();
            lock (gate)
            {
                lane.Used += TimeProvider.System.GetTimestamp() - start;
                lane.Running.Remove(self);
                EndedCount++;
                if (lane.Running.Count == 0 && lane.Waiting.Count == 0)
                {
                    lanes.Remove(lane);
                }
            }
        }
    }

    private (Lane, Action)? Next(ThreadActivity thread)
    {
        lock (gate)
        {
            while (true)
            {
                Lane? next = null;
                foreach (Lane lane in lanes)
                {
                    next = lane.Waiting.Count > 0 && (next is null || lane.Used < next.Used) ? lane : next;
                }

                if (next is not null)
                {
                    next.Running.Add(thread);
                    return (next, next.Waiting.Dequeue());
                }

                if (closed)
                {
                    return null;
                }

                Monitor.Wait(gate);
            }
        }
    }

    private sealed class Lane(string job)
    {
        public string Job { get; } = job;

        public Queue<Action> Waiting { get; } = new();

        public List<ThreadActivity> Running { get; } = [];

        public long Used { get; set; }
    }
}
