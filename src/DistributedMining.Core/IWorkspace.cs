namespace DistributedMining.Core;

/// <summary>A task's share of its silo's memory, and the signal that stops it. All work reserves memory through this.</summary>
internal interface IWorkspace
{
    /// <summary>Look at it between blocks of any loop that may take more than a moment.</summary>
    CancellationToken Cancellation { get; }

    /// <summary>
    /// Claims memory before it is allocated. When other tasks hold too much, this one is unwound and starts again with the whole of its
    /// need. A need above the limit fails the job.
    /// </summary>
    void Reserve(long bytes);

    /// <summary>Claims memory that would only make the work faster. The answer may steer the work, never its result.</summary>
    bool TryReserve(long bytes);

    /// <summary>Says that reserved memory is garbage now, so that the task's next reservation can reuse it.</summary>
    void Release(long bytes);

    /// <inheritdoc cref="PartRunner"/>
    void RunParts(int count, Action<int> part) => PartRunners.InTurn(count, part);
}

/// <summary>
/// Does the parts of some work, in any order and perhaps on idle threads too, and returns when all are done. A part must not use the
/// task's workspace.
/// </summary>
internal delegate void PartRunner(int count, Action<int> part);

internal static class PartRunners
{
    public static void InTurn(int count, Action<int> part)
    {
        for (int index = 0; index < count; index++)
        {
            part(index);
        }
    }
}

/// <summary>Keeps memory reserved for something that grows, such as a hash table.</summary>
/// <param name="workspace">The task.</param>
/// <param name="bytesEach">The size of one of the things that <see cref="GrowTo"/> counts.</param>
internal sealed class MemoryReservation(IWorkspace workspace, int bytesEach = 1)
{
    // Less than this is not worth the budget's lock.
    private const long UncountedBytes = 1 << 20;
    private long reservedBytes;

    /// <summary>Says how many there are now in all, and stops the task if it was cancelled.</summary>
    public void GrowTo(long count)
    {
        workspace.Cancellation.ThrowIfCancellationRequested();
        long bytes = count * bytesEach;
        if (bytes > Math.Max(reservedBytes, UncountedBytes))
        {
            // Steps of at least an eighth keep the calls few.
            long more = Math.Max(bytes - reservedBytes, reservedBytes / 8);
            workspace.Reserve(more);
            reservedBytes += more;
        }
    }
}
