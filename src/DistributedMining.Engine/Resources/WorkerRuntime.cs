using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Engine.Shuffles;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Segments;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Resources;

/// <summary>What the tasks of one silo share: the store, its mapped files, the kernel threads and the memory budget.</summary>
internal sealed class WorkerRuntime : IDisposable
{
    private const long MinParsedBytes = 32 << 20;

    private readonly KernelPool kernels;
    private readonly GarbageLimiter? garbage;
    private readonly ConcurrentDictionary<string, MeteredStore> storesOfJobs = new();

    public WorkerRuntime(StoreSite site, int threads, long memoryLimit, JobLimits limits, bool collectsGarbage)
    {
        (Site, Threads, Limits) = (site, threads, limits);
        Jobs = new JobQueue(memoryLimit, limits.MaxJobs, threads);
        Catalog = new Catalog(Store);
        Files = new MappedFiles(Math.Max(MinParsedBytes, memoryLimit / 2));
        site.Cache?.Removed += Files.ForgetFile;
        Memory = new MemoryBudget(memoryLimit);
        Shuffles = new ShuffleMemory(Memory);
        SharedMemory = new ShardMemory(Memory);
        kernels = new KernelPool(threads);
        garbage = collectsGarbage ? new GarbageLimiter(memoryLimit) : null;
    }

    public StoreSite Site { get; }

    public IStore Store => Site.Store;

    public string StoreId => Site.Id;

    public int Threads { get; }

    public JobLimits Limits { get; }

    public bool CollectsGarbage => garbage is not null;

    public JobQueue Jobs { get; }

    /// <summary>Held by the one job that runs alone here, because it has lost silos.</summary>
    public SemaphoreSlim Isolation { get; } = new(1);

    public Catalog Catalog { get; }

    public MappedFiles Files { get; }

    public MemoryBudget Memory { get; }

    public ShuffleMemory Shuffles { get; }

    /// <summary>Cached values that belong to no shard.</summary>
    public ShardMemory SharedMemory { get; }

    /// <summary>The store, counting what one job asks of it on this silo.</summary>
    public MeteredStore StoreOf(JobScope job) => storesOfJobs.GetOrAdd(job.Id, _ => new MeteredStore(Store, job));

    public TrafficMeter TrafficOf(JobScope job) => StoreOf(job).Meter;

    /// <summary>Runs work on a kernel thread, in turn with other jobs.</summary>
    public Task<T> RunAsync<T>(JobScope job, ShardMemory memory, Func<TaskContext, T> work, CancellationToken cancellation) =>
        kernels.RunAsync(job.Id, () => Run(job, memory, work, cancellation));

    /// <summary>Does a task's parts on its thread, and on other kernel threads in turn with other jobs.</summary>
    public void RunParts(JobScope job, int count, Action<int> part)
    {
        var parts = new SharedParts(count, part);
        for (int helper = 1; helper < Math.Min(Threads, count); helper++)
        {
            kernels.Repeat(job.Id, parts.RunNext);
        }

        parts.Finish();
    }

    /// <summary>Runs work on the calling thread.</summary>
    public T Run<T>(JobScope job, ShardMemory memory, Func<TaskContext, T> work, CancellationToken cancellation)
    {
        for (long need = 0; ;)
        {
            cancellation.ThrowIfCancellationRequested();
            using var context = new TaskContext(this, job, memory, cancellation);
            using var expressions = new ExpressionMemory(context);
            try
            {
                context.Grant(need);
                return work(context);
            }
            catch (NeedsMoreMemoryException more)
            {
                // Doubling bounds the restarts of a task that reserves in small steps.
                need = Math.Min(Memory.Limit, Math.Max(more.Bytes, need * 2));
            }
        }
    }

    /// <summary>
    /// A heartbeat: whether a job's tasks here are computing, or wait for their turn behind work that is advancing.
    /// </summary>
    /// <param name="job">The job.</param>
    /// <param name="endedCount">The caller's note of how much work had ended at its last call.</param>
    public bool IsBusyWith(JobScope job, ref long endedCount)
    {
        bool haveOthersEnded = kernels.EndedCount != endedCount;
        endedCount = kernels.EndedCount;
        bool waitsForOthers = !kernels.IsRunning(job.Id) || Memory.HasWaiters;
        return waitsForOthers ? haveOthersEnded || kernels.IsComputing(null) : kernels.IsComputing(job.Id);
    }

    /// <summary>How many shards hold each kind of summary.</summary>
    public SummaryCounts CountSummaries()
    {
        ILookup<SummaryKind?, ShardMemory> holders = Memory.ListCached()
            .Where(item => item.Owner != SharedMemory && (item.Entry.Value is not MappedSummary file || Files.IsMapped(file.Key)))
            .ToLookup(item => item.Entry.Kind, item => item.Owner);
        int Count(SummaryKind kind) => holders[kind].Distinct().Count();
        return new SummaryCounts
        {
            Reservoirs = Count(SummaryKind.Reservoir),
            Synopses = Count(SummaryKind.Synopsis),
            Buckets = Count(SummaryKind.Buckets),
            Statistics = Count(SummaryKind.Statistics),
            Indexes = Count(SummaryKind.Index),
        };
    }

    /// <summary>Drops what a job left in this silo's memory.</summary>
    public void Forget(JobScope job)
    {
        Memory.Evict(job.Id);
        Files.Forget(job.ScratchFolder);
        Shuffles.Forget(job.ScratchFolder);
        storesOfJobs.TryRemove(job.Id, out _);
    }

    /// <summary>Makes the next task read a file anew, in case only this silo's copy is bad or the file has been restored.</summary>
    public void Invalidate(string key)
    {
        Files.ForgetFile(key);
        Site.Cache?.Remove([key]);
    }

    public void Dispose()
    {
        garbage?.Dispose();
        kernels.Dispose();
        Files.Dispose();
    }
}
