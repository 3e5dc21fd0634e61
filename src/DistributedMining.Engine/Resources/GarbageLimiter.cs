using DistributedMining.Storage.Disk;

namespace DistributedMining.Engine.Resources;

/// <summary>
/// Collects garbage when the heap outgrows a memory limit. The collector knows nothing of that limit, and on a large machine would let
/// garbage pile up far past it. Collections pause the whole process, so only its owner may ask for this.
/// </summary>
internal sealed class GarbageLimiter : IDisposable
{
    private const long MinGarbage = 24 << 20;

    // Free memory that the collector may keep for reuse, beyond the limit.
    private const long Slack = 64 << 20;

    private readonly ManualResetEventSlim stopped = new(false, spinCount: 0);
    private readonly long limit;

    public GarbageLimiter(long limit)
    {
        this.limit = limit;
        new Thread(Watch) { IsBackground = true, Name = "dmine garbage limiter" }.Start();
    }

    public void Dispose() => stopped.Set();

    private void Watch()
    {
        long live = 0, last = 0;
        for (int pause = 0; !stopped.Wait(pause);)
        {
            // The second bound spares a process whose live data is above the limit from collecting all the time.
            long heap = GC.GetTotalMemory(false), threshold = Math.Max(limit / 4 * 3, live + Math.Max(limit / 4, MinGarbage));
            if (heap > threshold)
            {
                bool mustReturnMemory = GC.GetGCMemoryInfo().TotalCommittedBytes > limit + Slack;
                GC.Collect(
                    GC.MaxGeneration, mustReturnMemory ? GCCollectionMode.Aggressive : GCCollectionMode.Forced, blocking: true,
                    compacting: mustReturnMemory);
                live = GC.GetTotalMemory(false);
                if (mustReturnMemory)
                {
                    Posix.TrimNativeHeap();
                }
            }

            // Threads allocate some megabytes in a millisecond.
            live = Math.Min(live, heap);
            (pause, last) = ((int)Math.Clamp((threshold - heap) >> 22, heap == last ? 25 : 4, 250), heap);
        }

        stopped.Dispose();
    }
}
