using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Functions;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// A table's rows, counted by a hash of their key. A key's pairs in a join grow with the square of its rows, so one with a few dozen rows
/// matters, and no sample of the table would show it.
/// </summary>
internal sealed record KeyBuckets(long[] Rows) : ISummary<KeyBuckets>
{
    public const int Bits = 16;

    private const int DeviationsOfCommon = 5, JudgedBuckets = 1024;

    /// <summary>The hash is independent of the one that draws the keys.</summary>
    public static Expr Of(Expr key, long seed) => ValueHashes.Of(key, ~seed, Bits);

    public KeyBuckets Merge(KeyBuckets other)
    {
        TensorPrimitives.Add<long>(Rows, other.Rows, Rows);
        return this;
    }

    /// <summary>The buckets that have far more rows than most that have any.</summary>
    public IEnumerable<long> FindCommon()
    {
        long[] some = [.. Rows.Where(rows => rows > 0).Take(JudgedBuckets).DefaultIfEmpty(0).Order()];
        double median = some[some.Length / 2], deviation = (some[some.Length * 3 / 4] - some[some.Length / 4]) / 1.35;
        double most = median + (DeviationsOfCommon * Math.Max(deviation, Math.Sqrt(median)));
        return Enumerable.Range(0, Rows.Length).Where(bucket => Rows[bucket] > most).Select(bucket => (long)bucket);
    }
}

/// <param name="Pipeline">Its one output is the bucket.</param>
internal sealed record KeyBucketsTask(Pipeline Pipeline) : SampleTask<KeyBuckets>([])
{
    protected override KeyBuckets Run(Frame frame, bool isShard)
    {
        long[] counts = new long[1 << KeyBuckets.Bits];
        foreach (Frame joined in Pipeline.Frames(frame))
        {
            foreach (Rows rows in RowFilter.Blocks(joined, Pipeline.Filter))
            {
                Count(joined.Evaluate(Pipeline.Outputs[0], rows), counts);
            }
        }

        return new KeyBuckets(counts);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Count(Values buckets, long[] counts)
    {
        ReadOnlySpan<long> slots = buckets.Slots;
        for (int i = 0; i < slots.Length; i++)
        {
            counts[slots[i] & (counts.Length - 1)] += buckets.IsNull(i) ? 0 : 1;
        }
    }
}
