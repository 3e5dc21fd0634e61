using System.Numerics.Tensors;
using System.Runtime.CompilerServices;

namespace DistributedMining.Sql.Execution;

/// <summary>Finds values by their ranks with quickselect, which reorders them. Rising ranks each search less.</summary>
internal ref struct RankSelector(Span<long> values)
{
    private const int FewValues = 12;

    private readonly Span<long> values = values;

    // The place after the last rank that was moved to its own place. No value before it is greater than one from it on.
    private int settled;

    public readonly int Count => values.Length;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public long Select(int rank)
    {
        (int start, int end) = (rank < settled ? 0 : settled, values.Length);
        if (rank == settled - 1)
        {
            return values[rank];
        }

        if (rank == start)
        {
            return TensorPrimitives.Min<long>(values[start..]);
        }

        // Bad pivots end in a sort, which bounds the time.
        for (int rounds = 2 * int.Log2(end); end - start > FewValues && rounds > 0; rounds--)
        {
            (long a, long b, long c) = (values[start], values[(start + end) >>> 1], values[end - 1]);
            long pivot = Math.Max(Math.Min(a, b), Math.Min(Math.Max(a, b), c));
            int less = start + MoveLessToFront(values[start..end], pivot);
            if (less == start)
            {
                // The pivot is the least value, and its copies go first.
                less = pivot == long.MaxValue ? end : start + MoveLessToFront(values[start..end], pivot + 1);
                if (rank < less)
                {
                    settled = rank + 1;
                    return pivot;
                }
            }

            (start, end) = rank < less ? (start, less) : (less, end);
        }

        values[start..end].Sort();
        settled = rank + 1;
        return values[rank];
    }

    /// <summary>Lomuto's partition, without a branch. Returns how many values are less.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int MoveLessToFront(Span<long> some, long pivot)
    {
        int count = 0;
        for (int i = 0; i < some.Length; i++)
        {
            long value = some[i];
            (some[i], some[count]) = (some[count], value);
            count += Unsafe.BitCast<bool, byte>(value < pivot);
        }

        return count;
    }
}
