using DistributedMining.Engine.Resources;

namespace DistributedMining.Engine.Drivers;

/// <summary>
/// Counts the silos that a job has lost without getting further, in case it is what kills them. After two it runs alone: on its
/// coordinator's silo only, which takes one such job at a time. Its record says so first, so that a third loss ends it.
/// </summary>
/// <param name="count">The losses so far.</param>
/// <param name="progressAtLoss">How far the job had come at the last of them.</param>
/// <param name="runtime">The coordinator's silo.</param>
/// <param name="record">Writes this state to the job's record.</param>
internal sealed class SiloLosses(int count, double progressAtLoss, WorkerRuntime runtime, Func<Task> record) : IDisposable
{
    public const int BeforeRunningAlone = 2;

    private readonly Lock gate = new();
    private readonly HashSet<string> counted = [];
    private Task? isolating;
    private bool hasEnded;

    public int Count { get; private set; } = count;

    public double ProgressAtLoss { get; private set; } = progressAtLoss;

    public bool MustRunAlone => Count >= BeforeRunningAlone;

    public bool IsAlone { get; private set; }

    public Task AddAsync(string silo, double progress)
    {
        lock (gate)
        {
            if (!counted.Add(silo))
            {
                return Task.CompletedTask;
            }

            Count++;
            ProgressAtLoss = Math.Max(ProgressAtLoss, progress);
        }

        return record();
    }

    /// <summary>Completes once the job may run alone.</summary>
    public Task IsolateAsync(CancellationToken cancellation)
    {
        lock (gate)
        {
            return isolating ??= Task.Run(() => TakeTurnAsync(cancellation), cancellation);
        }
    }

    /// <summary>A job that has finished a stage beyond the place of its losses is cleared of them.</summary>
    public async Task NoteStageEndedAsync(double progress)
    {
        lock (gate)
        {
            if (Count == 0 || progress <= ProgressAtLoss || isolating is { IsCompleted: false })
            {
                return;
            }

            (Count, isolating) = (0, null);
            counted.Clear();
            EndTurn();
        }

        await record().ConfigureAwait(false);
    }

    public void Dispose()
    {
        lock (gate)
        {
            hasEnded = true;
            EndTurn();
        }
    }

    private async Task TakeTurnAsync(CancellationToken cancellation)
    {
        await runtime.Isolation.WaitAsync(cancellation).ConfigureAwait(false);
        lock (gate)
        {
            IsAlone = true;
            if (hasEnded)
            {
                EndTurn();
                return;
            }
        }

        await record().ConfigureAwait(false);
    }

    private void EndTurn()
    {
        if (IsAlone)
        {
            IsAlone = false;
            runtime.Isolation.Release();
        }
    }
}
