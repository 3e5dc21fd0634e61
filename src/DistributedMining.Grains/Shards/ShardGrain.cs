using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Shards;

/// <summary>A shard's key is its grain's key.</summary>
[Alias("dmine.shard")]
internal interface IShardGrain : IGrainWithStringKey
{
    /// <summary>The job's coordinator watches the deadline, so the call itself has none to speak of.</summary>
    [Alias("run"), ResponseTimeout("20.00:00:00")]
    Task RunAsync(LocalCall call);
}

/// <summary>Passes a call by reference. It never leaves its silo, so nothing of it is serialised.</summary>
[GenerateSerializer, Immutable, Alias("dmine.shard-call")]
internal sealed class LocalCall
{
    [field: NonSerialized]
    public ShardCall? Call { get; init; }
}

/// <summary>
/// Keeps one shard's summaries, and awaits its tasks while kernel threads run them. It activates on the silo that calls it and holds
/// nothing that can't be rebuilt, so a shard moves by being sent elsewhere, and no grain directory has to recover first.
/// </summary>
[StatelessWorker(1, removeIdleWorkers: false), Reentrant]
internal sealed class ShardGrain(WorkerRuntime runtime, BatchRunner runner) : Grain, IShardGrain, IDisposable
{
    private readonly ShardWorker worker = new(runtime);

    public Task RunAsync(LocalCall call) =>
        worker.RunAsync(call.Call ?? throw new NotSupportedException("Only its own silo can call a shard grain."));

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        runner.CountShard(+1);
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        runner.CountShard(-1);
        return Task.CompletedTask;
    }

    public void Dispose() => worker.Dispose();
}
