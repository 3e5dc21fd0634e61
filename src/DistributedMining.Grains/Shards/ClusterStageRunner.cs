using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Drivers;
using DistributedMining.Engine.Resources;
using DistributedMining.Engine.Tasks;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Shards;

/// <summary>Runs one job's stages on the shard grains of all silos.</summary>
internal sealed class ClusterStageRunner(SiloServices silo, ILogger log, SiloLosses? losses = null) : IStageRunner
{
    // The silos that may hold something of the job.
    private readonly ConcurrentDictionary<SiloAddress, bool> involved = new() { [silo.Address] = true };

    private readonly ConditionalWeakTable<Shard[], TableShares> assignments = [];

    /// <summary>Null for work that has no record, as a stream's.</summary>
    public SiloLosses? Losses => losses;

    public WorkerRuntime Runtime => silo.Runtime;

    public int SiloCount => silo.ActiveSilos().Length;

    public async Task RunAsync(Stage stage)
    {
        await new ClusterStage(silo, stage, this, log).RunAsync();
        await (losses?.NoteStageEndedAsync(stage.JobProgress) ?? Task.CompletedTask);
    }

    /// <summary>A table's shards are assigned once for each set of silos.</summary>
    public Share[] SharesOf(Shard[] shards, SiloAddress[] silos)
    {
        if (!assignments.TryGetValue(shards, out TableShares? known) || !known.Silos.SequenceEqual(silos))
        {
            Share[] shares = Share.Divide(shards, [.. Enumerable.Range(0, shards.Length)], silos);
            known = new TableShares(silos, Array.ConvertAll(shares, share => share with { Id = Ids.New() }));
            assignments.AddOrUpdate(shards, known);
        }

        return known.Shares;
    }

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

    private sealed record TableShares(SiloAddress[] Silos, Share[] Shares);
}
