using System.Collections.Concurrent;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Grains.Shards;

/// <summary>The batches of tasks under way on this silo.</summary>
internal sealed class BatchRunner(SiloServices silo)
{
    private const long BytesPerInput = 200;

    private readonly ConcurrentDictionary<string, Lazy<Started>> batches = new();
    private int shards;
    private long tasks;

    public void CountShard(int change) => Interlocked.Add(ref shards, change);

    /// <summary>False if the request counts on inputs that this silo no longer has.</summary>
    public bool TryStart(string id, Envelope envelope)
    {
        BatchRequest request = silo.Store.Unpack<BatchRequest>(envelope, discard: true);
        if (SiloServices.Mismatch(
            (request.From, request.Build, request.StoreId), (silo.Address.Endpoint.ToString(), silo.Runtime.StoreId)) is { } mismatch)
        {
            throw new MiningException(ErrorCodes.Incompatible, mismatch);
        }

        if (WithInputs(request) is not { } batch)
        {
            return false;
        }

        Started Begin() => new(request, new RunningBatch(batch, silo.Runtime, silo.CallShardAsync, silo.Stopping));
        _ = batches.GetOrAdd(id, _ => new Lazy<Started>(Begin)).Value;
        return true;
    }

    public async Task<Envelope> CollectAsync(string id, bool yieldHalf)
    {
        if (batches.GetValueOrDefault(id)?.Value is not { } batch)
        {
            return Envelope.Of(new BatchReport([], [], [], Finished: true));
        }

        int[] yielded = yieldHalf ? batch.Running.YieldHalf() : [];
        await batch.Running.Completion.WaitAtMostAsync(yielded.Length > 0 ? TimeSpan.Zero : silo.Timings.Poll);
        BatchReport report = batch.Running.Report() with { Yielded = yielded };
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

    private TaskBatch? WithInputs(BatchRequest request)
    {
        TaskBatch batch = request.Batch;
        if (request.InputsId is not { } id)
        {
            return batch;
        }

        if (batch.Inputs.Length > 0)
        {
            var inputs = new KeptInputs(batch.Inputs, batch.Places);
            silo.Runtime.SharedMemory.Keep(
                new CacheEntry(id, inputs, BytesPerInput * inputs.Places.Length, batch.Job.Id, OutlivesJob: false));
            return batch;
        }

        return silo.Runtime.SharedMemory.Find(batch.Job.Id, id, take: false) is KeptInputs kept
            ? batch with { Inputs = kept.Inputs, Places = kept.Places }
            : null;
    }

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

    private sealed record KeptInputs(IShardInput[] Inputs, int[] Places);

    private sealed record Started(BatchRequest Request, RunningBatch Running)
    {
        public long LastCollected { get; set; } = Environment.TickCount64;
    }
}
