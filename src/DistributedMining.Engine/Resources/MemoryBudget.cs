using DistributedMining.Core;

namespace DistributedMining.Engine.Resources;

/// <summary>Unwinds a task that has to start again with a larger reservation.</summary>
internal sealed class NeedsMoreMemoryException(long bytes) : Exception
{
    public long Bytes { get; } = bytes;
}

/// <summary>
/// Shares <c>MemoryBytes</c> between running tasks, shuffle blocks, which spill to make room, and caches, which give way.
/// </summary>
/// <param name="limit">The bytes to share.</param>
internal sealed class MemoryBudget(long limit)
{
    private readonly object gate = new();

    // Least recently used first.
    private readonly LinkedList<Cached> cached = [];
    private readonly Dictionary<ShardMemory, Dictionary<(string? Job, string Name), LinkedListNode<Cached>>> byOwner = [];

    // Those who wait for a reservation, which they get in this order.
    private readonly List<object> waiters = [];
    private long reservedBytes;
    private long heldBytes;
    private long cachedBytes;

    public long Limit { get; } = limit;

    public long UsedBytes => Interlocked.Read(ref reservedBytes) + Interlocked.Read(ref heldBytes) + Interlocked.Read(ref cachedBytes);

    /// <summary>The most that was ever reserved and cached at once.</summary>
    public long PeakBytes { get; private set; }

    public bool HasWaiters
    {
        get
        {
            lock (gate)
            {
                return waiters.Count > 0;
            }
        }
    }

    // The rest is left to running tasks and to garbage not yet collected.
    private long CacheLimit => Limit / 5 * 3;

    private long ShuffleLimit => Limit / 3;

    /// <summary>Claims more bytes for a task that needs <paramref name="total"/> in all. Without waiting, it may fail.</summary>
    /// <param name="bytes">What it claims now.</param>
    /// <param name="total">What it needs in all.</param>
    /// <param name="wait">Whether to wait for other tasks.</param>
    /// <param name="spill">Frees some shuffle memory, and says whether there was any.</param>
    /// <param name="cancellation">Ends the wait.</param>
    public bool Reserve(long bytes, long total, bool wait, Func<bool> spill, CancellationToken cancellation)
    {
        if (total > Limit)
        {
            throw MiningException.Limit(
                $"One task needs {Sizes.Format(total)} of memory, and the limit is {Sizes.Format(Limit)}. "
                + "Raise `MemoryBytes`, or load the data with a smaller `ShardRows`.");
        }

        // A task that holds memory already goes ahead of those who wait, as they get theirs only when it has ended.
        if (bytes == 0 || TryReserve(bytes, () => !wait || waiters.Count == 0, spill))
        {
            return true;
        }

        if (wait)
        {
            WaitInTurn(bytes, spill, cancellation);
        }

        return wait;
    }

    /// <summary>Claims memory for shuffle blocks, if their share has room.</summary>
    public bool TryHold(long bytes)
    {
        lock (gate)
        {
            if (heldBytes + bytes > Math.Min(ShuffleLimit, Limit - reservedBytes))
            {
                return false;
            }

            heldBytes += bytes;
            EvictToFit();
            return true;
        }
    }

    public void ReleaseHeld(long bytes)
    {
        lock (gate)
        {
            heldBytes -= bytes;
            Monitor.PulseAll(gate);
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
            if (byOwner.GetValueOrDefault(owner)?.GetValueOrDefault((job, name)) is not { } node)
            {
                return null;
            }

            Remove(node);
            if (!take)
            {
                Add(node.Value);
            }

            return node.Value.Entry.Value;
        }
    }

    /// <summary>
    /// A job evicts only what is older than its own entries: it visits its shards in a cycle, and would lose each just before it is needed.
    /// </summary>
    public void Keep(ShardMemory owner, CacheEntry entry)
    {
        lock (gate)
        {
            _ = Find(owner, entry.Key.Job, entry.Name, take: true);
            while (!Fits(entry) && entry.Bytes <= CacheLimit && cached.First is { } oldest && oldest.Value.Entry.Job != entry.Job)
            {
                Remove(oldest);
            }

            if (Fits(entry))
            {
                Add(new Cached(owner, entry));
            }
        }
    }

    /// <summary>Drops the entries that end with a job.</summary>
    public void Evict(string job)
    {
        lock (gate)
        {
            for (LinkedListNode<Cached>? node = cached.First, next; node is not null; node = next)
            {
                next = node.Next;
                if (node.Value.Entry.Key.Job == job)
                {
                    Remove(node);
                }
            }
        }
    }

    /// <summary>Drops a shard's entries, and returns them.</summary>
    public CacheEntry[] Evict(ShardMemory owner)
    {
        lock (gate)
        {
            LinkedListNode<Cached>[] nodes = byOwner.TryGetValue(owner, out var entries) ? [.. entries.Values] : [];
            Array.ForEach(nodes, Remove);
            return Array.ConvertAll(nodes, node => node.Value.Entry);
        }
    }

    public Cached[] ListCached()
    {
        lock (gate)
        {
            return [.. cached];
        }
    }

    private bool TryReserve(long bytes, Func<bool> hasTurn, Func<bool> spill)
    {
        do
        {
            lock (gate)
            {
                if (!hasTurn())
                {
                    return false;
                }

                if (reservedBytes + heldBytes + bytes <= Limit)
                {
                    reservedBytes += bytes;
                    EvictToFit();
                    return true;
                }
            }
        }
        while (Interlocked.Read(ref reservedBytes) + bytes <= Limit && spill());

        // Spilling helps only where the other tasks leave enough.
        return false;
    }

    private void WaitInTurn(long bytes, Func<bool> spill, CancellationToken cancellation)
    {
        object self = new();
        lock (gate)
        {
            waiters.Add(self);
        }

        try
        {
            while (!TryReserve(bytes, () => waiters[0] == self, spill))
            {
                lock (gate)
                {
                    if (waiters[0] != self || reservedBytes + heldBytes + bytes > Limit)
                    {
                        Monitor.Wait(gate, 50);
                    }
                }

                cancellation.ThrowIfCancellationRequested();
            }
        }
        finally
        {
            lock (gate)
            {
                waiters.Remove(self);
                Monitor.PulseAll(gate);
            }
        }
    }

    private void EvictToFit()
    {
        while (UsedBytes > Limit)
        {
            Remove(cached.First!);
        }

        PeakBytes = Math.Max(PeakBytes, UsedBytes);
    }

    private bool Fits(CacheEntry entry) => cachedBytes + entry.Bytes <= Math.Min(CacheLimit, Limit - reservedBytes - heldBytes);

    private void Add(Cached item)
    {
        if (!byOwner.TryGetValue(item.Owner, out var entries))
        {
            byOwner[item.Owner] = entries = [];
        }

        entries[item.Entry.Key] = cached.AddLast(item);
        cachedBytes += item.Entry.Bytes;
        PeakBytes = Math.Max(PeakBytes, UsedBytes);
    }

    private void Remove(LinkedListNode<Cached> node)
    {
        (ShardMemory owner, CacheEntry entry) = node.Value;
        cached.Remove(node);
        byOwner[owner].Remove(entry.Key);
        if (byOwner[owner].Count == 0)
        {
            byOwner.Remove(owner);
        }

        cachedBytes -= entry.Bytes;
    }

    internal readonly record struct Cached(ShardMemory Owner, CacheEntry Entry);
}
