using DistributedMining.Core.Streams;
using DistributedMining.Grains;
using DistributedMining.Jobs.Streams;

namespace DistributedMining.Streams;

/// <summary>Holds one message's worth of rows between a reader and its sender. A reader that finds it full waits.</summary>
internal sealed class RowQueue
{
    // Any piece costs something, however few its rows.
    private const int PieceOverhead = 1024;
    private const int Capacity = Envelope.ChunkBytes - RowValidator.PieceBytes;

    private readonly object gate = new();
    private readonly List<StreamRows> pieces = [];
    private TaskCompletionSource filled = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long bytes;
    private bool closed;

    public void Add(StreamRows rows)
    {
        lock (gate)
        {
            while (bytes >= Capacity && !closed)
            {
                Monitor.Wait(gate);
            }

            pieces.Add(closed ? throw new OperationCanceledException() : rows);
            bytes += rows.Bytes + PieceOverhead;
            filled.TrySetResult();
        }
    }

    /// <summary>No more rows go in. Those inside can still be taken.</summary>
    public void Close()
    {
        lock (gate)
        {
            closed = true;
            filled.TrySetResult();
            Monitor.PulseAll(gate);
        }
    }

    /// <summary>All that has come, once anything has; nothing at the end.</summary>
    public async Task<StreamRows[]> TakeAsync(CancellationToken cancellation)
    {
        await filled.Task.WaitAsync(cancellation).ConfigureAwait(false);
        lock (gate)
        {
            StreamRows[] taken = [.. pieces];
            pieces.Clear();
            (bytes, filled) = (0, closed ? filled : new(TaskCreationOptions.RunContinuationsAsynchronously));
            Monitor.PulseAll(gate);
            return taken;
        }
    }
}
