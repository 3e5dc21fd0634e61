namespace DistributedMining.Engine.Resources;

/// <summary>The kinds of summary that a shard keeps.</summary>
internal enum SummaryKind
{
    Reservoir,
    Synopsis,
    Buckets,
    Statistics,
    Index,
}

/// <summary>A cached value.</summary>
/// <param name="Name">Says everything that the value depends on, besides its shard.</param>
/// <param name="Value">It must not refer to mapped memory.</param>
/// <param name="Bytes">Its size.</param>
/// <param name="Job">The job that made it.</param>
/// <param name="OutlivesJob">Whether later jobs may find it. Otherwise only its own job does.</param>
/// <param name="Kind">Null for a value that is no shard's summary.</param>
internal sealed record CacheEntry(string Name, object Value, long Bytes, string Job, bool OutlivesJob, SummaryKind? Kind = null)
{
    public (string? Job, string Name) Key => (OutlivesJob ? null : Job, Name);
}

/// <summary>A summary that lies in a derived file, which stays mapped for as long as its shard uses it.</summary>
internal sealed record MappedSummary(string Key);

/// <summary>What one shard keeps between tasks and jobs. The budget may evict any of it, so none of it can change a result.</summary>
internal sealed class ShardMemory(MemoryBudget budget)
{
    /// <summary>Null for <paramref name="job"/> finds what outlives jobs. A value that is taken leaves the cache.</summary>
    public object? Find(string? job, string name, bool take) => budget.Find(this, job, name, take);

    public void Keep(CacheEntry entry) => budget.Keep(this, entry);

    /// <summary>Drops everything, and says what that was.</summary>
    public CacheEntry[] Clear() => budget.Evict(this);
}
