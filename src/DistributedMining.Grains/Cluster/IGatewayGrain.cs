namespace DistributedMining.Grains.Cluster;

/// <summary>What a client needs besides jobs, from any silo: the store's operations, and the cluster's state.</summary>
[Alias("dmine.gateway")]
internal interface IGatewayGrain : IGrainWithIntegerKey
{
    /// <summary>The silo's build, which must be the client's.</summary>
    [Alias("build"), ResponseTimeout("00:00:10")]
    Task<string> GetBuildAsync();

    /// <summary>Returns a <see cref="ClusterStatus"/>.</summary>
    [Alias("status")]
    Task<Envelope> GetStatusAsync();

    /// <summary>Returns an array of <see cref="JobInfo"/>.</summary>
    [Alias("jobs")]
    Task<Envelope> ListJobsAsync();

    /// <summary>Deletes what nothing names or holds; unless forced, only if a client has died.</summary>
    [Alias("sweep"), ResponseTimeout("00:10:00")]
    Task SweepAsync(bool force, Envelope replaced);

    [Alias("read"), ResponseTimeout("00:00:15")]
    Task<byte[]?> ReadAsync(string key, long offset, int length);

    [Alias("list")]
    Task<Envelope> ListAsync(string prefix);

    [Alias("delete")]
    Task DeleteAsync(string[] keys);

    [Alias("get"), ResponseTimeout("00:00:10")]
    Task<Envelope> GetAsync(string key);

    [Alias("swap"), ResponseTimeout("00:00:15")]
    Task<string?> SwapAsync(string key, string? tag, byte[] bytes, bool durable);
}

/// <summary>Receives one file from a client, in chunks.</summary>
[Alias("dmine.upload")]
internal interface IUploadGrain : IGrainWithStringKey
{
    /// <summary>False when the earlier chunks were lost with their silo, so that the upload has to start again.</summary>
    [Alias("append"), ResponseTimeout("00:00:15")]
    Task<bool> AppendAsync(long offset, [Immutable] byte[] chunk);

    /// <summary>Adds the last chunk, begins to store the file, and then answers as <see cref="WaitAsync"/> does.</summary>
    [Alias("finish"), ResponseTimeout("00:00:15")]
    Task<bool?> FinishAsync(long offset, [Immutable] byte[] chunk, string key);

    /// <summary>True once the file is stored, false if it was lost, and null if a slow store is still at it after some seconds.</summary>
    [Alias("wait"), ResponseTimeout("00:00:15")]
    Task<bool?> WaitAsync();
}
