using DistributedMining.Core.Tables;
using DistributedMining.Grains.Jobs;
using DistributedMining.Grains.Shards;
using DistributedMining.Storage.Catalogs;
using Microsoft.Extensions.Logging;

namespace DistributedMining.Grains.Cluster;

/// <summary>A silo's periodic maintenance: freeing what is idle, waking jobs whose reminder was lost, and sweeping the store.</summary>
internal sealed class SiloMaintenance(SiloServices silo, BatchRunner runner, JobLedger ledger, ILogger<SiloMaintenance> log)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan SweepEvery = TimeSpan.FromMinutes(5), ShuffleLifetime = TimeSpan.FromMinutes(30);

    public void Participate(ISiloLifecycle lifecycle) => lifecycle.Subscribe(
        nameof(SiloMaintenance),
        ServiceLifecycleStage.Active,
        _ =>
        {
            Task.Run(WorkAsync, CancellationToken.None).Ignore();
            return Task.CompletedTask;
        },
        _ => Task.CompletedTask);

    /// <summary>Sweeps the whole store if told to, or if a client has died. Otherwise it frees only the files that are given.</summary>
    public void Sweep(bool force, SegmentFile[] replaced)
    {
        var sweeper = new Sweeper(silo.Store, ledger.Holds, TimeProvider.System);
        if ((force || sweeper.HasLapsedLease() ? sweeper.Sweep() : sweeper.Free(replaced)) is long freed and > 0)
        {
            // A deleted file keeps its space for as long as it is mapped.
            silo.Runtime.Files.ForgetIdle(TimeSpan.Zero);
            log.Swept(freed);
        }
    }

    private async Task WorkAsync()
    {
        using var timer = new PeriodicTimer(silo.Timings.ReviveEvery);
        for (DateTime swept = DateTime.UtcNow; await timer.WaitForNextTickAsync(silo.Stopping);)
        {
            runner.AbandonUncollected(TimeSpan.FromSeconds(15));
            silo.Runtime.Files.ForgetIdle(SweepEvery);
            try
            {
                silo.Runtime.Shuffles.SpillOlderThan(ShuffleLifetime);

                // One silo is enough, and another takes over when it leaves.
                if (!silo.ActiveSilos()[0].Equals(silo.Address))
                {
                    continue;
                }

                foreach (JobRecord job in silo.Embedded ? [] : ledger.List().Where(job => !job.Info.IsOver && job.Home == silo.Home))
                {
                    silo.Grains.GetGrain<ICoordinatorGrain>(job.Info.Id).PollAsync(wait: false).Ignore();
                }

                if (DateTime.UtcNow - swept > SweepEvery)
                {
                    swept = DateTime.UtcNow;
                    Sweep(force: true, []);
                }
            }
            catch (Exception error) when (!silo.Stopping.IsCancellationRequested)
            {
                log.MaintenanceFailed("Sweeping the store", error.Message);
            }
        }
    }
}
