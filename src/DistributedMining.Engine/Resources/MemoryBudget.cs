using DistributedMining.Core;

namespace DistributedMining.Engine.Resources;

/// <summary>Unwinds a task that has to start again with a larger reservation.</summary>
internal sealed class NeedsMoreMemoryException(long bytes) : Exception
{
    public long Bytes { get; } = bytes;
}

/// <summary>A cached value. <paramref name="Job"/> is null for one that outlives jobs.</summary>
internal sealed record CacheEntry(ShardMemory Owner, string? Job, string Name, object Value, long Bytes);

/// <summary>Shares <c>--memory</c> between running tasks, which reserve, and caches, which give way.</summary>
internal sealed class MemoryBudget(long limit)
{
    private readonly object gate = new();

    // Least recently used first.
    private readonly LinkedList<CacheEntry> cached = [];
    private readonly Dictionary<(ShardMemory, string?, string), LinkedListNode<CacheEntry>> index = [];
    private long reservedBytes;
    private long cachedBytes;
    private long heapAfterCollection;

    public long Limit { get; } = limit;

    public long UsedBytes => Interlocked.Read(ref reservedBytes) + Interlocked.Read(ref cachedBytes);

    /// <summary>The most that was ever reserved and cached at once.</summary>
    public long PeakBytes { get; private set; }

    // The rest is left to running tasks and to garbage not yet collected.
    private long CacheLimit => Limit / 5 * 3;

    /// <summary>Claims more bytes for a task that needs <paramref name="total"/> in all. Without waiting, it may fail.</summary>
    public bool Reserve(long bytes, long total, bool wait, CancellationToken cancellation)
    {
        if (total > Limit)
        {
            throw MiningException.Limit(
                $"One task needs {Sizes.Format(total)} of memory, and the limit is {Sizes.Format(Limit)}. "
                + "Raise --memory, or load the data with a smaller --shard-rows.");
        }

        lock (gate)
        {
            while (reservedBytes + bytes > Limit)
            {
                if (!wait)
                {
                    return false;
                }

                Monitor.Wait(gate, 50);
                cancellation.ThrowIfCancellationRequested();
            }

            reservedBytes += bytes;
            while (reservedBytes + cachedBytes > Limit)
            {
                Remove(cached.First!);
            }

            PeakBytes = Math.Max(PeakBytes, reservedBytes + cachedBytes);
            return true;
        }
    }

    public void Release(long bytes)
    {
        lock (gate)
        {
            reservedBytes -= bytes;
            Monitor.PulseAll(gate);
        }
    }

    public object? Find(ShardMemory owner, string? job, string name, bool take)
    {
        lock (gate)
        {
            if (!index.TryGetValue((owner, job, name), out LinkedListNode<CacheEntry>? node))
            {
                return null;
            }

            Remove(node);
            if (!take)
            {
                Add(node.Value);
            }

            return node.Value.Value;
        }
    }

    /// <summary>
    /// A job never evicts its own entries: it visits its shards in a cycle, and would lose each just before it is needed.
    /// </summary>
    public void Keep(CacheEntry entry)
    {
        lock (gate)
        {
            _ = Find(entry.Owner, entry.Job, entry.Name, take: true);
            for (LinkedListNode<CacheEntry>? node = cached.First, next; node is not null && !Fits(entry); node = next)
            {
                next = node.Next;
                if (entry.Bytes <= CacheLimit && (entry.Job is null || node.Value.Job != entry.Job))
                {
                    Remove(node);
                }
            }

            if (Fits(entry))
            {
                Add(entry);
            }
        }
    }

    public void Evict(Func<CacheEntry, bool> condition)
    {
        lock (gate)
        {
            for (LinkedListNode<CacheEntry>? node = cached.First, next; node is not null; node = next)
            {
                next = node.Next;
                if (condition(node.Value))
                {
                    Remove(node);
                }
            }
        }
    }

    /// <summary>The collector knows nothing of the limit, and on a large machine would let garbage pile up far past it.</summary>
    public void CollectIfOver()
    {
        // The second bound spares a host whose own heap is above the limit from a collection after every task.
        if (GC.GetTotalMemory(false) > Math.Max(Limit / 4 * 3, Interlocked.Read(ref heapAfterCollection) + Math.Max(Limit / 4, 16 << 20)))
        {
            GC.Collect();
            Interlocked.Exchange(ref heapAfterCollection, GC.GetTotalMemory(false));
        }
    }

    private bool Fits(CacheEntry entry) => cachedBytes + entry.Bytes <= Math.Min(CacheLimit, Limit - reservedBytes);

    private void Add(CacheEntry entry)
    {
        index[(entry.Owner, entry.Job, entry.Name)] = cached.AddLast(entry);
        cachedBytes += entry.Bytes;
        PeakBytes = Math.Max(PeakBytes, reservedBytes + cachedBytes);
    }

    private void Remove(LinkedListNode<CacheEntry> node)
    {
        cached.Remove(node);
        index.Remove((node.Value.Owner, node.Value.Job, node.Value.Name));
        cachedBytes -= node.Value.Bytes;
    }
}
