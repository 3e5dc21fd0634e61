using DistributedMining.Engine.Tasks;
using Orleans.Concurrency;
using Orleans.Placement;
using Orleans.Runtime.Placement;

namespace DistributedMining.Grains.Shards;

[Reentrant, OnNamedSilo]
internal sealed class WorkerGrain(BatchRunner runner) : Grain, IWorkerGrain
{
    public Task<Envelope> StartAsync(string batch, Envelope request) => Background.RefusingAsync(() => Task.Run(() =>
        runner.TryStart(batch, request)
            ? runner.CollectAsync(batch, yieldHalf: false)
            : Task.FromResult(Envelope.Of(new BatchReport([], [], [], Finished: true) { LacksInputs = true }))));

    public Task<Envelope> CollectAsync(string batch, bool yieldHalf) =>
        Background.RefusingAsync(() => Task.Run(() => runner.CollectAsync(batch, yieldHalf)));

    public Task AbandonAsync(string batch)
    {
        runner.Abandon(batch);
        return Task.CompletedTask;
    }

    public Task ForgetAsync(string job)
    {
        runner.Forget(job);
        return Task.CompletedTask;
    }

    public Task<Envelope> DescribeAsync() => Task.FromResult(Envelope.Of(runner.Describe()));
}

/// <summary>Places a grain on the silo whose address is its key.</summary>
[AttributeUsage(AttributeTargets.Class)]
internal sealed class OnNamedSiloAttribute() : PlacementAttribute(new NamedSiloPlacement());

[Serializable, GenerateSerializer, Immutable, Alias("dmine.named-silo")]
internal sealed class NamedSiloPlacement : PlacementStrategy
{
    /// <summary>The key says where it is, so a call needn't ask a directory that may have lost a silo.</summary>
    public override bool IsUsingGrainDirectory => false;
}

internal sealed class NamedSiloDirector : IPlacementDirector
{
    public Task<SiloAddress> OnAddActivation(PlacementStrategy strategy, PlacementTarget target, IPlacementContext context)
    {
        SiloAddress silo = SiloAddress.FromParsableString(target.GrainIdentity.Key.ToString());
        return silo.Equals(context.LocalSilo) || context.GetCompatibleSilos(target).Contains(silo)
            ? Task.FromResult(silo)
            : throw new SiloUnavailableException($"The silo {silo.Endpoint} takes no work.");
    }
}
