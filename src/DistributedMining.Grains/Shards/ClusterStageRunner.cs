using System.Collections.Concurrent;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Shards;

/// <summary>Runs one job's stages on the shard grains of all silos.</summary>
internal sealed class ClusterStageRunner(SiloServices silo, ILogger log) : IStageRunner
{
    // The silos that may hold something of the job.
    private readonly ConcurrentDictionary<SiloAddress, bool> involved = new() { [silo.Address] = true };

    public WorkerRuntime Runtime => silo.Runtime;

    public int SiloCount => silo.ActiveSilos().Length;

    public Task RunAsync(Stage stage) => new ClusterStage(silo, stage, this, log).RunAsync();

    public Task CallShardAsync(ShardCall call) => silo.CallShardAsync(call);

    public void NoteSilo(SiloAddress address) => involved[address] = true;

    /// <summary>Stops the job's tasks, and frees what it holds in the silos' memory.</summary>
    public void Forget(string job)
    {
        foreach (SiloAddress address in involved.Keys)
        {
            silo.WorkerOn(address).ForgetAsync(job).Ignore();
        }
    }
}
