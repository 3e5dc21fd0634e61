using System.Diagnostics;
using DistributedMining.Contracts;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Resources;
using DistributedMining.Grains;
using DistributedMining.Grains.Cluster;
using DistributedMining.Storage.Catalogs;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Hosting;

/// <summary>A client's line to its silos and their store.</summary>
/// <param name="store">The store.</param>
/// <param name="grains">Gives the silos, and starts an embedded one at first need.</param>
/// <param name="threads">How many threads read a file.</param>
/// <param name="memoryBytes">What its loads may take.</param>
/// <param name="embedded">Whether the silo lives in this process.</param>
internal sealed class Session(IStore store, Func<Task<IGrainFactory>> grains, int threads, long memoryBytes, bool embedded)
{
    public IStore Store { get; } = store;

    public Catalog Catalog { get; } = new(store);

    public int Threads { get; } = threads;

    public long MemoryBytes { get; } = memoryBytes;

    /// <summary>Admits the loads that this client reads itself.</summary>
    public JobQueue Loads { get; } = new(memoryBytes, maxJobs: null, threads);

    public bool Embedded { get; } = embedded;

    /// <summary>Told of each job before it is submitted.</summary>
    public Action<JobRequest>? Preparing { get; init; }

    /// <summary>How long calls may fail before the client gives up. Restarting every silo takes well under this.</summary>
    public TimeSpan Patience { get; set; } = TimeSpan.FromMinutes(2);

    public TimeSpan RetryPause { get; set; } = TimeSpan.FromMilliseconds(250);

    public Task<IGrainFactory> GrainsAsync() => grains();

    public Task<T> AskGatewayAsync<T>(Func<IGatewayGrain, Task<T>> call, CancellationToken cancellation) =>
        CallAsync(silos => call(RemoteStore.AnyGateway(silos)), "", cancellation);

    public Task SweepAsync(bool force, SegmentFile[] replaced, CancellationToken cancellation) => AskGatewayAsync(
        async gateway =>
        {
            // A cluster's sweep goes on without its client, which a silo that is lost meanwhile must not hold up.
            Task sweeping = gateway.SweepAsync(force, Envelope.Of(replaced));
            await Task.WhenAny(sweeping, Task.Delay(Embedded ? Timeout.InfiniteTimeSpan : TimeSpan.FromSeconds(10), cancellation))
                .Unwrap().ConfigureAwait(false);
            return true;
        },
        cancellation);

    /// <summary>Makes a call that is safe to repeat, until it gets through.</summary>
    /// <param name="call">The call.</param>
    /// <param name="remedy">What to add if it never does.</param>
    /// <param name="cancellation">Stops the waiting.</param>
    public async Task<T> CallAsync<T>(Func<IGrainFactory, Task<T>> call, string remedy, CancellationToken cancellation)
    {
        IGrainFactory silos = await grains().WaitAsync(cancellation).ConfigureAwait(false);
        for (long start = Stopwatch.GetTimestamp(); ; await Task.Delay(RetryPause, cancellation).ConfigureAwait(false))
        {
            try
            {
                return await call(silos).WaitAsync(cancellation).ConfigureAwait(false);
            }
            catch (Exception error) when (error.GetBaseException() is RefusalException refusal)
            {
                throw new MiningException(refusal.Code, refusal.Message);
            }
            catch (Exception error) when (Background.IsTransient(error) && !cancellation.IsCancellationRequested)
            {
                if (Stopwatch.GetElapsedTime(start) > Patience)
                {
                    throw new MiningException(
                        ErrorCodes.Unavailable, $"No silo has answered for {Patience.TotalSeconds:0} s. Check the cluster.{remedy}", error);
                }
            }
        }
    }
}
