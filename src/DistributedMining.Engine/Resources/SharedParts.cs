using System.Runtime.ExceptionServices;

namespace DistributedMining.Engine.Resources;

/// <summary>
/// The parts of one task's work, which its own thread and any helpers take one by one. The task waits only for parts that have begun, so
/// it never waits for a helper that is queued behind other work.
/// </summary>
internal sealed class SharedParts(int count, Action<int> part)
{
    private readonly TaskCompletionSource allEnded = new();
    private ExceptionDispatchInfo? failure;
    private int taken, ended;

    /// <summary>Does the next part, and says whether there was one. After a failure the rest are only counted.</summary>
    public bool RunNext()
    {
        int index = Interlocked.Increment(ref taken) - 1;
        if (index >= count)
        {
            return false;
        }

        try
        {
            if (failure is null)
            {
                part(index);
            }
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
        }

        if (Interlocked.Increment(ref ended) == count)
        {
            allEnded.SetResult();
        }

        return true;
    }

    /// <summary>For the task's own thread. It throws the first failure, once no part is running.</summary>
    public void Finish()
    {
        while (RunNext())
        {
        }

        (count == 0 ? Task.CompletedTask : allEnded.Task).Wait();
        failure?.Throw();
    }
}
