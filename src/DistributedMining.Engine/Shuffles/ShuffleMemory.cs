using System.Collections.Concurrent;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Engine.Shuffles;

/// <summary>The other silos' shuffle memories.</summary>
internal interface IShufflePeers
{
    /// <summary>The name by which the others reach this silo.</summary>
    string OwnName { get; }

    /// <summary>The most that one read may ask for.</summary>
    int MaxReadBytes { get; }

    /// <summary>A range of a file. Null if the silo no longer holds it, or does not answer.</summary>
    byte[]? Read(string holder, string key, long offset, int length);

    /// <summary>Has a silo copy a file to the store, and says whether it answered that it did.</summary>
    Task<bool> PersistAsync(string holder, string key);
}

/// <summary>The shuffle blocks that one silo holds. They stay in memory while the budget has room, and are spilled to the store.</summary>
internal sealed class ShuffleMemory(MemoryBudget budget)
{
    private readonly ConcurrentDictionary<string, MemoryFile> files = new();
    private readonly ConcurrentDictionary<ShuffleBuffer, bool> buffers = new();

    /// <summary>Null where the silo is alone.</summary>
    public IShufflePeers? Peers { get; set; }

    public string OwnName => Peers?.OwnName ?? "local";

    /// <summary>Held while files are made or written, so that a writer that needs room waits for the spill under way.</summary>
    public Lock SpillGate { get; } = new();

    public ReadAheadCache ReadAhead { get; } = new();

    public MemoryFile? Find(string key) => files.GetValueOrDefault(key);

    public void Add(MemoryFile file) => files[file.Key] = file;

    public void Register(ShuffleBuffer buffer) => buffers[buffer] = true;

    public void Unregister(ShuffleBuffer buffer) => buffers.TryRemove(buffer, out _);

    /// <summary>Claims memory for a block, and spills to make room. False if even that does not.</summary>
    public bool TryHold(long bytes)
    {
        while (!budget.TryHold(bytes))
        {
            lock (SpillGate)
            {
                if (budget.TryHold(bytes))
                {
                    return true;
                }

                if (!SpillSome())
                {
                    return false;
                }
            }
        }

        return true;
    }

    public void Release(long bytes) => budget.ReleaseHeld(bytes);

    /// <summary>Spills the oldest file, whose readers are the most likely to be done, or else the largest buffer.</summary>
    /// <returns>False if nothing that the budget counts is left.</returns>
    public bool SpillSome()
    {
        lock (SpillGate)
        {
            if (files.Values.Where(file => file.HeldBytes > 0).MinBy(file => file.Created) is { } oldest)
            {
                Spill(oldest);
                return true;
            }

            ShuffleBuffer? largest = buffers.Keys.Where(buffer => buffer.HeldBytes > 0).MaxBy(buffer => buffer.HeldBytes);
            largest?.Seal(spill: true);
            return largest is not null;
        }
    }

    /// <summary>Frees the memory of jobs whose coordinator died before it could say that they are over.</summary>
    public void SpillOlderThan(TimeSpan age)
    {
        foreach (MemoryFile file in files.Values.Where(file => Environment.TickCount64 - file.Created > age.TotalMilliseconds))
        {
            Spill(file);
        }
    }

    public void Spill(MemoryFile file)
    {
        Persist(file);
        Remove(file);
    }

    /// <summary>Copies a file to the store, unless it has been spilled.</summary>
    public void Persist(string key)
    {
        if (Find(key) is { } file)
        {
            Persist(file);
        }
    }

    /// <summary>Has every silo copy its files of a shuffle to the store, and says whether all did.</summary>
    public async Task<bool> PersistAsync(Shuffle shuffle)
    {
        bool[] stored = await Task.WhenAll(shuffle.Files.Select(file => file.Silo is null ? Task.FromResult(true) : PersistAsync(file)));
        if (stored.Contains(false))
        {
            return false;
        }

        shuffle.Files = [.. shuffle.Files.Select(file => file with { Silo = null })];
        return true;
    }

    /// <summary>Drops the files under a prefix.</summary>
    public void Forget(string prefix)
    {
        foreach (MemoryFile file in files.Values.Where(file => file.Key.StartsWith(prefix, StringComparison.Ordinal)))
        {
            Remove(file);
        }
    }

    private async Task<bool> PersistAsync(ShuffleFile file)
    {
        if (Peers is not null && file.Silo != OwnName)
        {
            return await Peers.PersistAsync(file.Silo!, file.Key);
        }

        await Task.Run(() => Persist(file.Key));
        return true;
    }

    private void Persist(MemoryFile file)
    {
        lock (SpillGate)
        {
            if (!file.IsStored)
            {
                ShuffleFile.Write(file.Store, file.Key, file.Blocks);
                file.IsStored = true;
            }
        }
    }

    private void Remove(MemoryFile file)
    {
        if (files.TryRemove(file.Key, out _))
        {
            Release(file.HeldBytes);
        }
    }
}
