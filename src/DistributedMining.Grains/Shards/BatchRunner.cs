using System.Collections.Concurrent;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>The batches of tasks under way on this silo.</summary>
internal sealed class BatchRunner(SiloServices silo)
{
    private readonly ConcurrentDictionary<string, Lazy<Started>> batches = new();
    private int shards;
    private long tasks;

    public void CountShard(int change) => Interlocked.Add(ref shards, change);

    public void Start(string id, Envelope envelope)
    {
        BatchRequest request = silo.Store.Unpack<BatchRequest>(envelope, discard: true);
        if (SiloServices.Mismatch(
            (request.From, request.Build, request.StoreId), (silo.Address.Endpoint.ToString(), silo.Runtime.StoreId)) is { } mismatch)
        {
            throw new MiningException(ErrorCodes.Incompatible, mismatch);
        }

        Started Begin() => new(request, new RunningBatch(request.Batch, silo.Runtime, silo.CallShardAsync, silo.Stopping));
        _ = batches.GetOrAdd(id, _ => new Lazy<Started>(Begin)).Value;
    }

    public async Task<Envelope> CollectAsync(string id)
    {
        if (batches.GetValueOrDefault(id)?.Value is not { } batch)
        {
            return Envelope.Of(new BatchReport([], [], [], Finished: true));
        }

        await batch.Running.Completion.WaitAtMostAsync(silo.Timings.Poll);
        BatchReport report = batch.Running.Report();
        batch.LastCollected = Environment.TickCount64;
        Interlocked.Add(ref tasks, report.Done.Length);
        if (report.Finished)
        {
            batches.TryRemove(id, out _);
        }

        bool isLocal = batch.Request.From == silo.Address.Endpoint.ToString();
        JobScope job = batch.Request.Batch.Job;
        return silo.Runtime.StoreOf(job).Pack(report, isLocal ? null : job.ScratchFolder);
    }

    public void Abandon(string id)
    {
        if (batches.TryRemove(id, out Lazy<Started>? batch))
        {
            batch.Value.Running.Dispose();
        }
    }

    /// <summary>Stops work whose coordinator has stopped asking for it.</summary>
    public void AbandonUncollected(TimeSpan silence) =>
        AbandonWhere(batch => Environment.TickCount64 - batch.LastCollected > silence.TotalMilliseconds);

    public void Forget(string job)
    {
        AbandonWhere(batch => batch.Request.Batch.Job.Id == job);
        silo.Runtime.Forget(new JobScope(job, ""));
    }

    public SiloInfo Describe() => new()
    {
        Address = silo.Address.Endpoint.ToString(),
        Shards = shards,
        MemoryBytes = silo.Runtime.Memory.UsedBytes,
        PeakMemoryBytes = silo.Runtime.Memory.PeakBytes,
        MemoryLimitBytes = silo.Runtime.Memory.Limit,
        Threads = silo.Runtime.Threads,
        Tasks = Interlocked.Read(ref tasks),
        Summaries = silo.Runtime.CountSummaries(),
        Build = SiloServices.Build,
        StoreId = silo.Runtime.StoreId,
    };

    private void AbandonWhere(Func<Started, bool> condition)
    {
        foreach ((string id, Lazy<Started> batch) in batches)
        {
            if (condition(batch.Value))
            {
                Abandon(id);
            }
        }
    }

    private sealed record Started(BatchRequest Request, RunningBatch Running)
    {
        public long LastCollected { get; set; } = Environment.TickCount64;
    }
}
