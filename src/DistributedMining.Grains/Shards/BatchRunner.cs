using System.Collections.Concurrent;
using DistributedMining.Contracts;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>The work orders under way on this silo.</summary>
internal sealed class BatchRunner(SiloServices silo)
{
    private readonly ConcurrentDictionary<string, Lazy<WorkBatch>> batches = new();
    private int shards;
    private long tasks;

    public void CountShard(int change) => Interlocked.Add(ref shards, change);

    public void Start(string id, Envelope envelope)
    {
        WorkOrder order = silo.Store.Unpack<WorkOrder>(envelope, discard: true);
        if (SiloServices.Mismatch(
            (order.From, order.Build, order.StoreId), (silo.Address.Endpoint.ToString(), silo.Workshop.StoreId)) is { } mismatch)
        {
            throw new MiningException(ErrorCodes.Incompatible, mismatch);
        }

        _ = batches.GetOrAdd(id, _ => new Lazy<WorkBatch>(() => new WorkBatch(silo, order))).Value;
    }

    public async Task<Envelope> CollectAsync(string id)
    {
        if (batches.GetValueOrDefault(id)?.Value is not { } batch)
        {
            return Envelope.Of(new WorkReport([], [], [], Finished: true));
        }

        await batch.Completion.WaitAtMostAsync(silo.Timings.Poll);
        WorkReport report = batch.Collect();
        Interlocked.Add(ref tasks, report.Done.Length);
        if (report.Finished)
        {
            batches.TryRemove(id, out _);
        }

        return silo.Store.Pack(report, batch.Order.From == silo.Address.Endpoint.ToString() ? null : batch.Order.Job.ScratchFolder);
    }

    public void Abandon(string id)
    {
        if (batches.TryRemove(id, out Lazy<WorkBatch>? batch))
        {
            batch.Value.Dispose();
        }
    }

    /// <summary>Stops work whose coordinator has stopped asking for it.</summary>
    public void AbandonUncollected(TimeSpan silence) =>
        AbandonWhere(batch => Environment.TickCount64 - batch.LastCollected > silence.TotalMilliseconds);

    public void Forget(string job)
    {
        AbandonWhere(batch => batch.Order.Job.Id == job);
        silo.Workshop.Forget(new JobScope(job, ""));
    }

    public SiloInfo Describe() => new()
    {
        Address = silo.Address.Endpoint.ToString(),
        Shards = shards,
        MemoryBytes = silo.Workshop.Memory.UsedBytes,
        PeakMemoryBytes = silo.Workshop.Memory.PeakBytes,
        MemoryLimitBytes = silo.Workshop.Memory.Limit,
        Threads = silo.Workshop.Threads,
        Tasks = Interlocked.Read(ref tasks),
        Build = SiloServices.Build,
        StoreId = silo.Workshop.StoreId,
    };

    private void AbandonWhere(Func<WorkBatch, bool> condition)
    {
        foreach ((string id, Lazy<WorkBatch> batch) in batches)
        {
            if (condition(batch.Value))
            {
                Abandon(id);
            }
        }
    }
}
