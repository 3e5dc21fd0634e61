using System.Runtime.CompilerServices;

namespace DistributedMining.Core;

/// <summary>A stable sort of items by small whole numbers, their buckets, in linear time.</summary>
internal static class CountingSort
{
    /// <summary>Where each bucket starts, and where the last one ends, once the items are sorted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int[] Starts(ReadOnlySpan<int> bucketOfItem, int buckets)
    {
        int[] starts = new int[buckets + 1];
        foreach (int bucket in bucketOfItem)
        {
            starts[bucket + 1]++;
        }

        for (int bucket = 0; bucket < buckets; bucket++)
        {
            starts[bucket + 1] += starts[bucket];
        }

        return starts;
    }

    /// <summary>Copies the items bucket after bucket, and returns the <see cref="Starts"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int[] Sort<T>(ReadOnlySpan<T> items, ReadOnlySpan<int> bucketOfItem, int buckets, Span<T> sorted)
    {
        int[] starts = Starts(bucketOfItem, buckets), next = [.. starts];
        for (int item = 0; item < items.Length; item++)
        {
            sorted[next[bucketOfItem[item]]++] = items[item];
        }

        return starts;
    }
}
