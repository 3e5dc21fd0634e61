namespace DistributedMining.Core;

/// <summary>Disjoint sets of numbers, with path halving (Tarjan and van Leeuwen, 1984). A set's root is its least number.</summary>
internal sealed class UnionFind
{
    // Roots have no entry, so the numbers may be sparse.
    private readonly Dictionary<long, long> parents = [];

    /// <summary>How many numbers are not the root of their set.</summary>
    public int LinkCount => parents.Count;

    public void Union(long a, long b)
    {
        (a, b) = (Find(a), Find(b));
        if (a != b)
        {
            parents[Math.Max(a, b)] = Math.Min(a, b);
        }
    }

    public long Find(long member)
    {
        while (parents.TryGetValue(member, out long parent))
        {
            if (!parents.TryGetValue(parent, out long grandparent))
            {
                return parent;
            }

            parents[member] = grandparent;
            member = grandparent;
        }

        return member;
    }

    /// <summary>Every number but the roots, in order.</summary>
    public long[] NonRoots() => [.. parents.Keys.Order()];
}
