using DistributedMining.Contracts;
using DistributedMining.Core.Tables;

namespace DistributedMining.Engine.Resources;

/// <summary>
/// Admits jobs in their order of arrival, as their memory and their number allow. Queries and searches have a queue and a share of
/// their own, so that they never wait behind long jobs.
/// </summary>
internal sealed class JobQueue(long memoryLimit, int? maxJobs, int threads)
{
    // A driver's own state, its messages and its result.
    private const long BaseBytes = 8 << 20;

    // A task holds its shard's rows in about two forms.
    private const int CopiesOfAShard = 2;

    private readonly Lock gate = new();
    private readonly Queue interactive = new(memoryLimit / 4);
    private readonly Queue others = new(memoryLimit - (memoryLimit / 4));

    /// <summary>An estimate, by which jobs are admitted. The memory budget is what holds their tasks to the limit.</summary>
    public long MemoryFor(JobRequest job)
    {
        long rowBytes = 0;
        foreach (StoredTable table in job.Inputs.Select(input => input.Table).Where(table => table.RowCount > 0))
        {
            rowBytes += table.ByteCount / table.ShardCount * Math.Min(threads, table.ShardCount);
        }

        return BaseBytes + (CopiesOfAShard * rowBytes);
    }

    /// <summary>Completes when the job may run. Disposing of the result ends its turn.</summary>
    public async Task<IDisposable> EnterAsync(long bytes, bool isInteractive, CancellationToken cancellation)
    {
        Queue queue = isInteractive ? interactive : others;
        var turn = new Turn(this, queue, bytes);
        lock (gate)
        {
            queue.Waiting.Add(turn);
            Admit(queue);
        }

        try
        {
            await turn.Admitted.Task.WaitAsync(cancellation).ConfigureAwait(false);
            return turn;
        }
        catch (OperationCanceledException)
        {
            turn.Dispose();
            throw;
        }
    }

    private void Admit(Queue queue)
    {
        while (queue.Waiting is [Turn next, ..] && HasRoom(queue, next))
        {
            queue.Waiting.RemoveAt(0);
            queue.Running.Add(next);
            next.Admitted.SetResult();
        }
    }

    // A job that needs more than the whole share runs when it has the share to itself.
    private bool HasRoom(Queue queue, Turn next) => queue.Running.Count == 0
        || (queue.Running.Count < (maxJobs ?? int.MaxValue) && queue.Running.Sum(turn => turn.Bytes) + next.Bytes <= queue.Capacity);

    private void Leave(Queue queue, Turn turn)
    {
        lock (gate)
        {
            queue.Waiting.Remove(turn);
            queue.Running.Remove(turn);
            Admit(queue);
        }
    }

    private sealed class Queue(long capacity)
    {
        public long Capacity => capacity;

        public List<Turn> Waiting { get; } = [];

        public List<Turn> Running { get; } = [];
    }

    private sealed class Turn(JobQueue owner, Queue queue, long bytes) : IDisposable
    {
        public long Bytes => bytes;

        public TaskCompletionSource Admitted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public void Dispose() => owner.Leave(queue, this);
    }
}
