using System.Runtime.CompilerServices;

namespace DistributedMining.Core;

/// <summary>
/// A stable sort of items by small whole numbers, their buckets, in linear time. The caller goes through its items twice: it calls
/// <see cref="Count"/> for each, then <see cref="EndCounting"/>, then <see cref="NextPlace"/> for each.
/// </summary>
internal readonly struct CountingSort(int buckets)
{
    // Bucket b is counted at b + 2. The prefix sums then put its start at b + 1, and placing its items moves that on to its end,
    // which is where bucket b + 1 starts.
    private readonly int[] offsets = new int[buckets + 2];

    public int BucketCount => offsets.Length - 2;

    /// <summary>The places of a bucket's items, once all items are placed.</summary>
    public Range this[int bucket] => offsets[bucket]..offsets[bucket + 1];

    /// <summary>A sort that has counted these items, and is ready to place them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CountingSort Counted(ReadOnlySpan<int> bucketOfItem, int buckets)
    {
        var sort = new CountingSort(buckets);
        foreach (int bucket in bucketOfItem)
        {
            sort.Count(bucket);
        }

        sort.EndCounting();
        return sort;
    }

    /// <summary>Where each bucket starts, and where the last one ends, once all items are placed.</summary>
    public ReadOnlySpan<int> Starts => offsets.AsSpan(..^1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Count(int bucket) => offsets[bucket + 2]++;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void EndCounting()
    {
        for (int i = 2; i < offsets.Length; i++)
        {
            offsets[i] += offsets[i - 1];
        }
    }

    /// <summary>The place in the sorted order of a bucket's next item.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int NextPlace(int bucket) => offsets[bucket + 1]++;

    /// <summary>Starts again without items.</summary>
    public void Clear() => Array.Clear(offsets);
}
