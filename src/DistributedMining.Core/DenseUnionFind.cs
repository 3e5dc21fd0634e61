using System.Runtime.CompilerServices;

namespace DistributedMining.Core;

/// <summary>As <see cref="UnionFind"/>, for the numbers below a count. The larger set keeps its root.</summary>
internal sealed class DenseUnionFind
{
    // A root has its set's negated size.
    private readonly int[] parents;

    public DenseUnionFind(int count) => Array.Fill(parents = new int[count], -1);

    public int SizeOf(int root) => -parents[root];

    [MethodImpl(MethodImplOptions.AggressiveInlining | MethodImplOptions.AggressiveOptimization)]
    public int Find(int member)
    {
        while (parents[member] is int parent and >= 0)
        {
            member = parents[parent] < 0 ? parent : parents[member] = parents[parent];
        }

        return member;
    }

    /// <summary>False if they were in one set already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Union(int a, int b)
    {
        (a, b) = (Find(a), Find(b));
        (a, b) = parents[a] <= parents[b] ? (a, b) : (b, a);
        if (a != b)
        {
            (parents[a], parents[b]) = (parents[a] + parents[b], a);
        }

        return a != b;
    }
}
