namespace DistributedMining.Grains.Cluster;

/// <summary>One on each silo, whose address is its key. It serves the files that the silo keeps itself while the store is full.</summary>
[Alias("dmine.overflow")]
internal interface IOverflowGrain : IGrainWithStringKey
{
    /// <summary>Says that another silo has such files.</summary>
    [Alias("announce"), ResponseTimeout("00:00:05")]
    Task AnnounceAsync(string silo);

    [Alias("read"), ResponseTimeout("00:00:10")]
    Task<byte[]?> ReadAsync(string key, long offset, int length);

    [Alias("list"), ResponseTimeout("00:00:10")]
    Task<Envelope> ListAsync(string prefix);

    [Alias("delete"), ResponseTimeout("00:00:10")]
    Task DeleteAsync(string[] keys);
}
