using DistributedMining.Core.Sampling;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>A sketch of the distinct values of each of some columns.</summary>
internal sealed record DistinctSketch(KmvSketch[] Columns) : ISummary<DistinctSketch>
{
    public static DistinctSketch Of(IEnumerable<Column> columns, int capacity) =>
        new([.. columns.Select(column => SketchOf(column, capacity))]);

    public DistinctSketch Merge(DistinctSketch other) => new([.. Columns.Zip(other.Columns, (mine, theirs) => mine.Merge(theirs))]);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static KmvSketch SketchOf(Column column, int capacity)
    {
        ulong[] all = new ulong[column.Length];
        Buckets.Hash(column, all);

        // Repeats are dropped through a small cache first, as most columns have few values, and sorting is the cost.
        ulong[] recent = new ulong[Math.Clamp(column.Length, 1, 1 << 14)];
        int count = 0;
        for (int row = 0; row < all.Length; row++)
        {
            ref ulong slot = ref recent[all[row] % (ulong)recent.Length];
            if ((slot != all[row] || slot == 0) && !column.IsNull(row))
            {
                slot = all[row];
                all[count++] = slot;
            }
        }

        return KmvSketch.Of(capacity, all.AsSpan(0, count));
    }
}
