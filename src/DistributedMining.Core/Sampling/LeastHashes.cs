namespace DistributedMining.Core.Sampling;

/// <summary>The least distinct hashes seen: a reservoir of keys, each of which may come many times.</summary>
internal sealed class LeastHashes : ISummary<LeastHashes>
{
    private readonly int capacity;

    /// <summary>Sorts <paramref name="hashes"/> in place.</summary>
    public LeastHashes(int capacity, ulong[] hashes) => (this.capacity, Hashes) = (capacity, Least(capacity, hashes));

    /// <summary>In rising order.</summary>
    public ulong[] Hashes { get; }

    /// <summary>Whether these are all there are.</summary>
    public bool IsComplete => Hashes.Length < capacity;

    public LeastHashes Merge(LeastHashes other) => new(capacity, [.. Hashes, .. other.Hashes]);

    private static ulong[] Least(int capacity, ulong[] hashes)
    {
        Array.Sort(hashes);
        int kept = 0;
        for (int i = 0; i < hashes.Length && kept < capacity; i++)
        {
            if (kept == 0 || hashes[i] != hashes[kept - 1])
            {
                hashes[kept++] = hashes[i];
            }
        }

        return hashes[..kept];
    }
}
