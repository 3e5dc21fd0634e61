using System.Diagnostics;
using DistributedMining.Core.Tables;
using DistributedMining.Datasets;

namespace DistributedMining.Streams;

/// <summary>Makes batches of a sequence without holding rows back: a batch ends when the sequence pauses.</summary>
internal static class LiveObjects<T>
{
    private const int BatchValues = 1 << 17, PauseMilliseconds = 5;
    private static readonly TimeSpan MaxBurst = TimeSpan.FromMilliseconds(100);

    /// <summary>It blocks, and so wants a thread of its own.</summary>
    public static IEnumerable<Batch> ToBatches(IAsyncEnumerable<T> rows, CancellationToken cancellation)
    {
        IAsyncEnumerator<T> source = rows.GetAsyncEnumerator(cancellation);
        Task<bool> next = source.MoveNextAsync().AsTask();
        try
        {
            while (next.GetAwaiter().GetResult())
            {
                foreach (Batch batch in ObjectRows<T>.ToBatches(Burst(), BatchValues, options: null))
                {
                    yield return batch;
                }
            }
        }
        finally
        {
            // An enumerator can't be disposed while it is moving.
            next.ContinueWith(_ => source.DisposeAsync().AsTask(), TaskScheduler.Default).Unwrap().Ignore();
        }

        IEnumerable<T> Burst()
        {
            long start = Stopwatch.GetTimestamp();
            do
            {
                yield return source.Current;
                next = source.MoveNextAsync().AsTask();
            }
            while ((next.IsCompleted || Task.WaitAny([next], PauseMilliseconds, cancellation) == 0)
                && next is { IsCompletedSuccessfully: true, Result: true } && Stopwatch.GetElapsedTime(start) < MaxBurst);
        }
    }
}
