using System.Buffers;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Documents;

/// <summary>Partitions a shuffle by ranges of well-mixed keys.</summary>
internal static class KeyRanges
{
    private const int RangesBeforeGrowth = 1024, MaxGrowth = 16;

    /// <summary>Ranges grow before their number does, since every task writes to every one.</summary>
    public static int CountFor(long records, TaskLimits limits)
    {
        long small = (records / limits.RangePostings) + 1;
        return (int)Math.Min(small, Math.Max(RangesBeforeGrowth, small / MaxGrowth));
    }

    /// <summary>Hands on the records of each key range, in their order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Split<T>(ReadOnlySpan<T> records, int ranges, Action<int, ReadOnlySpan<T>> send)
        where T : unmanaged, IKeyed
    {
        int[] rangeOfRecord = ArrayPool<int>.Shared.Rent(records.Length);
        for (int record = 0; record < records.Length; record++)
        {
            rangeOfRecord[record] = (int)(((records[record].Key >> 32) * (ulong)ranges) >> 32);
        }

        T[] sorted = ArrayPool<T>.Shared.Rent(records.Length);
        var byRange = CountingSort.Counted(rangeOfRecord.AsSpan(0, records.Length), ranges);
        for (int i = 0; i < records.Length; i++)
        {
            sorted[byRange.NextPlace(rangeOfRecord[i])] = records[i];
        }

        ReadOnlySpan<int> starts = byRange.Starts;
        for (int range = 0; range < ranges; range++)
        {
            send(range, sorted.AsSpan(starts[range]..starts[range + 1]));
        }

        ArrayPool<T>.Shared.Return(sorted);
        ArrayPool<int>.Shared.Return(rangeOfRecord);
    }
}
