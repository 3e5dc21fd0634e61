namespace DistributedMining.Engine.Resources;

/// <summary>What one shard grain keeps between tasks. The budget may evict any of it, so none of it can change a result.</summary>
internal sealed class ShardMemory(MemoryBudget budget)
{
    public object? Find(string? job, string name, bool take) => budget.Find(this, job, name, take);

    public void Keep(string? job, string name, object value, long bytes) => budget.Keep(new CacheEntry(this, job, name, value, bytes));

    public void Clear() => budget.Evict(entry => entry.Owner == this);
}
