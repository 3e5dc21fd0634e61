using DistributedMining.Core.Tables;
using DistributedMining.Grains.Jobs;
using DistributedMining.Storage;
using Orleans.Concurrency;

namespace DistributedMining.Grains.Cluster;

[StatelessWorker(1), Reentrant]
internal sealed class GatewayGrain(SiloServices silo, JobLedger ledger, SiloMaintenance maintenance) : Grain, IGatewayGrain
{
    public Task<string> GetBuildAsync() => Task.FromResult(SiloServices.Build);

    public async Task<Envelope> GetStatusAsync()
    {
        Task<SiloInfo[]> silos = StatusCollector.TakeAsync(silo);
        JobInfo[] jobs = await Background.RunAsync(() => ledger.List().Select(record => record.Info).Where(job => !job.IsOver).ToArray());
        return Envelope.Of(new ClusterStatus(await silos, jobs));
    }

    public Task<Envelope> ListJobsAsync() => Background.RunAsync(() => Envelope.Of(ledger.List().Select(record => record.Info).ToArray()));

    public Task SweepAsync(bool force, Envelope replaced) =>
        Background.RunAsync(() => maintenance.Sweep(force, replaced.Open<SegmentFile[]>()));

    public Task<byte[]?> ReadAsync(string key, long offset, int length) =>
        Background.RunAsync(() => silo.Store.Read(key, offset, Math.Min(length, Envelope.ChunkBytes)));

    public Task<Envelope> ListAsync(string prefix) => Background.RunAsync(() => Envelope.Of(silo.Store.List(prefix)));

    public Task DeleteAsync(string[] keys) =>
        Background.RunAsync(
            () => silo.Store.Delete([.. keys.Select(key => Within(key, StoreLayout.Data, StoreLayout.Leases, StoreLayout.Names))]));

    public Task<Envelope> GetAsync(string key) => Background.RunAsync(() => Envelope.Of(silo.Store.Get(key)));

    public Task<string?> SwapAsync(string key, string? tag, byte[] bytes, bool durable) =>
        Background.RunAsync(() => silo.Store.Swap(Within(key, StoreLayout.Names, StoreLayout.Leases), tag, bytes, durable));

    internal static string Within(string key, params string[] folders) =>
        folders.Any(folder => key.StartsWith(folder, StringComparison.Ordinal))
            ? key
            : throw new MiningException(ErrorCodes.Denied, "A client can't change that part of the store.");
}
