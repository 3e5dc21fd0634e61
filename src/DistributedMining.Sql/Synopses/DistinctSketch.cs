using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// The least hashes of each column's values. While there are fewer than it may keep, it counts the values; beyond, it estimates.
/// </summary>
internal sealed class DistinctSketch(int capacity, ulong[][] hashes) : ISummary<DistinctSketch>
{
    /// <summary>The standard error of an estimate, as a share of it.</summary>
    public double RelativeError => 1 / Math.Sqrt(capacity - 2);

    private ulong[][] Hashes { get; } = hashes;

    public static DistinctSketch Of(IEnumerable<Column> columns, int capacity) =>
        new(capacity, [.. columns.Select(column => Least(column, capacity))]);

    public bool IsExact(int column) => Hashes[column].Length < capacity;

    public long Count(int column) =>
        IsExact(column) ? Hashes[column].Length : (long)((capacity - 1) / RowRandom.ToUniform(Hashes[column][^1]));

    public DistinctSketch Merge(DistinctSketch other) =>
        new(capacity, [.. Hashes.Zip(other.Hashes, (mine, theirs) => Union(mine, theirs, capacity))]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ulong[] Least(Column column, int capacity)
    {
        ulong[] all = new ulong[column.Length];
        Buckets.Hash(column, all);

        // Repeats are dropped through a small cache first, as most columns have few values, and sorting is the cost.
        ulong[] recent = new ulong[1 << 14];
        int count = 0;
        for (int row = 0; row < all.Length; row++)
        {
            ref ulong slot = ref recent[all[row] % (ulong)recent.Length];
            if ((slot != all[row] || slot == 0) && !column.IsNull(row))
            {
                all[count++] = slot = all[row];
            }
        }

        Array.Sort(all, 0, count);
        return Union(all.AsSpan(0, count), default, capacity);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ulong[] Union(ReadOnlySpan<ulong> a, ReadOnlySpan<ulong> b, int capacity)
    {
        ulong[] least = new ulong[Math.Min(capacity, a.Length + b.Length)];
        int count = 0;
        for (int i = 0, j = 0; count < least.Length && i + j < a.Length + b.Length;)
        {
            ulong next = j == b.Length || (i < a.Length && a[i] < b[j]) ? a[i++] : b[j++];
            if (count == 0 || least[count - 1] != next)
            {
                least[count++] = next;
            }
        }

        return least[..count];
    }
}
