using System.IO.Hashing;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using DistributedMining.Grains.Shards;
using DistributedMining.Jobs;
using DistributedMining.Storage.Stores;
using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace DistributedMining.Grains;

/// <summary>How one silo's engine is set up.</summary>
/// <param name="Embedded">Whether the silo ends with its only client, so that its jobs can't resume.</param>
/// <param name="Timings">Its pacing.</param>
internal sealed record EngineSettings(bool Embedded, EngineTimings Timings);

/// <summary>What the grains of one silo share.</summary>
internal sealed class SiloServices(
    WorkerRuntime runtime, EngineSettings settings, IGrainFactory grains, ISiloStatusOracle membership, IOptions<ClusterOptions> cluster)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private readonly CancellationTokenSource stopping = new();

    /// <summary>Two builds could round differently or lay out a summary differently, so they never work together.</summary>
    public static string Build { get; } = DescribeBuild();

    public WorkerRuntime Runtime { get; } = runtime;

    public IStore Store => Runtime.Store;

    public bool Embedded => settings.Embedded;

    public EngineTimings Timings => settings.Timings;

    public IGrainFactory Grains { get; } = grains;

    public SiloAddress Address => membership.SiloAddress;

    /// <summary>Names the cluster whose jobs this silo may run; others may share the store.</summary>
    public string Home => cluster.Value.ClusterId;

    /// <summary>Cancelled when the silo begins to stop. Its jobs are then left as they are, for another silo.</summary>
    public CancellationToken Stopping => stopping.Token;

    public SuspectSilos Suspects { get; } = new();

    /// <summary>The silos that take work, in a fixed order.</summary>
    public SiloAddress[] ActiveSilos() =>
        membership.GetApproximateSiloStatuses(onlyActive: true).Keys.Order().ToArray() is { Length: > 0 } active ? active : [Address];

    public IWorkerGrain WorkerOn(SiloAddress silo) => Grains.GetGrain<IWorkerGrain>(silo.ToParsableString());

    /// <summary>Delivers a call to a shard grain of this silo.</summary>
    public async Task CallShardAsync(ShardCall call)
    {
        try
        {
            await Grains.GetGrain<IShardGrain>(call.Input.Key).RunAsync(new LocalCall { Call = call });
        }
        catch (Exception error) when (Background.IsTransient(error))
        {
            // Unreported, so it is given out again.
        }
    }

    /// <summary>Why another silo can't work with this one, or null if it can.</summary>
    public static string? Mismatch((string Address, string Build, string StoreId) other, (string Address, string StoreId) own) =>
        other.Build != Build
            ? $"The silo {other.Address} runs build {other.Build} of dmine, and {own.Address} another build, {Build}. "
                + "Run one build on every silo."
        : other.StoreId != own.StoreId
        ? $"The silos {other.Address} and {own.Address} use different stores. Give every silo the same `Store`."
        : null;

    public void Participate(ISiloLifecycle lifecycle) =>
        lifecycle.Subscribe(nameof(SiloServices), ServiceLifecycleStage.Active, _ => Task.CompletedTask, _ => stopping.CancelAsync());

    /// <summary>The source itself is not disposed, as jobs may still look at its token.</summary>
    public void Dispose() => stopping.Cancel();

    private static string DescribeBuild()
    {
        Type[] layers =
        [
            typeof(SiloServices), typeof(WorkerRuntime), typeof(JobOptions), typeof(IStore), typeof(Field),
            typeof(Sql.RowExpression), typeof(ReadOptions), typeof(JobPipeline),
        ];
        ulong modules = XxHash3.HashToUInt64([.. layers.SelectMany(layer => layer.Module.ModuleVersionId.ToByteArray())]);
        return (modules >> 16).ToString("x12", CultureInfo.InvariantCulture);
    }
}
