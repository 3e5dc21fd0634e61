using System.IO.Hashing;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Sql.Execution;

/// <summary>Row numbers grouped by bucket, in their order within each.</summary>
internal sealed class Buckets
{
    private readonly CountingSort sort;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Buckets(ReadOnlySpan<int> bucketOfRow, int count, PooledArrays? pool = null)
    {
        sort = CountingSort.Counted(bucketOfRow, count);
        int[] order = Order = (pool ?? PooledArrays.None).Rent<int>(bucketOfRow.Length);
        for (int row = 0; row < bucketOfRow.Length; row++)
        {
            order[sort.NextPlace(bucketOfRow[row])] = row;
        }
    }

    /// <summary>All the rows, bucket after bucket. From a pool, it may be longer.</summary>
    public int[] Order { get; }

    public int Count => sort.BucketCount;

    public ReadOnlySpan<int> this[int bucket] => Order.AsSpan(sort[bucket]);

    /// <summary>Rows whose first columns are equal share a bucket, whichever batch they are in.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Buckets ByHash(Batch rows, int keyCount, int count, PooledArrays pool)
    {
        Span<ulong> hashes = pool.Rent<ulong>(rows.RowCount).AsSpan(0, rows.RowCount);
        hashes.Clear();
        foreach (Column key in rows.Columns[..keyCount])
        {
            Hash(key, hashes);
        }

        Span<int> buckets = pool.Rent<int>(rows.RowCount).AsSpan(0, rows.RowCount);
        for (int row = 0; row < buckets.Length; row++)
        {
            buckets[row] = (int)Math.BigMul(hashes[row], (ulong)count, out _);
        }

        return new Buckets(buckets, count, pool);
    }

    public IEnumerable<(int Bucket, ReadOnlyMemory<int> Rows)> NonEmpty() => Enumerable.Range(0, Count)
        .Where(bucket => !this[bucket].IsEmpty).Select(bucket => (bucket, (ReadOnlyMemory<int>)Order.AsMemory(sort[bucket])));

    /// <summary>Mixes each value into its row's hash.</summary>
    public static void Hash(Column column, Span<ulong> hashes)
    {
        var values = new Values(new TextBudget());
        foreach (Rows block in Rows.Blocks(column.Length))
        {
            ColumnReader.Read(column, block, values.Reset(column.Type, block.Count));
            ValueHashes.Mix(values, hashes.Slice(block.Start, block.Count));
        }
    }
}
