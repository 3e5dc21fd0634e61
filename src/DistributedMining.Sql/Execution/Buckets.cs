using System.IO.Hashing;
using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>Row numbers grouped by bucket, in their order within each.</summary>
internal sealed class Buckets
{
    private readonly CountingSort sort;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Buckets(ReadOnlySpan<int> bucketOfRow, int count)
    {
        sort = CountingSort.Counted(bucketOfRow, count);
        Order = GC.AllocateUninitializedArray<int>(bucketOfRow.Length);
        for (int row = 0; row < bucketOfRow.Length; row++)
        {
            Order[sort.NextPlace(bucketOfRow[row])] = row;
        }
    }

    /// <summary>All the rows, bucket after bucket.</summary>
    public int[] Order { get; }

    public int Count => sort.BucketCount;

    public ReadOnlySpan<int> this[int bucket] => Order.AsSpan(sort[bucket]);

    /// <summary>Rows whose first columns are equal share a bucket, whichever batch they are in.</summary>
    public static Buckets ByHash(Batch rows, int keyCount, int count)
    {
        ulong[] hashes = new ulong[rows.RowCount];
        foreach (Column key in rows.Columns[..keyCount])
        {
            Hash(key, hashes);
        }

        return new Buckets(Array.ConvertAll(hashes, hash => (int)Math.BigMul(hash, (ulong)count, out _)), count);
    }

    /// <summary>Folds each row's value into its hash.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Hash(Column column, Span<ulong> hashes)
    {
        var values = new Values(new TextBudget());
        foreach (Rows block in Rows.Blocks(column.Length))
        {
            ColumnReader.Read(column, block, values.Reset(column.Type, block.Count));
            ReadOnlySpan<long> slots = values.Slots;
            for (int i = 0; i < slots.Length; i++)
            {
                ulong word = values.IsText ? XxHash3.HashToUInt64(values.Text(i)) : (ulong)SlotOrder.Key(column.Type, slots[i]);
                word ^= values.High(i) != 0 && column.Type.IsDecimal ? RowRandom.Mix((ulong)values.High(i)) : 0;
                hashes[block.Start + i] = RowRandom.Mix(hashes[block.Start + i] + word + 0x9E3779B97F4A7C15);
            }
        }
    }
}
