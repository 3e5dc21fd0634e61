using DistributedMining.Engine.Resources;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Shards;

/// <summary>Work for a shard grain. It never leaves its silo, so nothing of it is serialised.</summary>
[GenerateSerializer, Immutable, Alias("dmine.shard-call")]
internal sealed class ShardCall
{
    [field: NonSerialized]
    public Func<ShardMemory, Task>? Run { get; init; }
}

[Alias("dmine.shard")]
internal interface IShardGrain : IGrainWithStringKey
{
    /// <summary>The job's coordinator watches the deadline, so the call itself has none to speak of.</summary>
    [Alias("run"), ResponseTimeout("20.00:00:00")]
    Task RunAsync(ShardCall call);
}

/// <summary>
/// Keeps one shard's local summaries between rounds, and awaits its tasks while kernel threads run them. It activates on the silo
/// that calls it and holds nothing that can't be rebuilt, so a shard moves by simply being sent elsewhere.
/// </summary>
[StatelessWorker(1, removeIdleWorkers: false), Reentrant]
internal sealed class ShardGrain(Workshop workshop, BatchRunner runner) : Grain, IShardGrain
{
    private readonly ShardMemory memory = new(workshop.Memory);

    public Task RunAsync(ShardCall call) =>
        call.Run?.Invoke(memory) ?? throw new NotSupportedException("Only its own silo can call a shard grain.");

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        runner.CountShard(+1);
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        runner.CountShard(-1);
        memory.Clear();
        return Task.CompletedTask;
    }
}
