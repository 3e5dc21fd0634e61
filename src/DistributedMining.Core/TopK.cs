using System.Runtime.CompilerServices;

namespace DistributedMining.Core;

/// <summary>The first k of the items added, by their own order, kept in a bounded heap.</summary>
internal sealed class TopK<T>(int k)
    where T : IComparable<T>
{
    // The queue has its least priority on top, and the top has to be the item that is dropped next.
    private readonly PriorityQueue<bool, Reversed> heap = new();

    public int Count => heap.Count;

    public bool IsFull => heap.Count >= k;

    /// <summary>The last in order of the items kept.</summary>
    public T Last => heap.TryPeek(out _, out Reversed top) ? top.Item : throw new InvalidOperationException("No item is kept.");

    public IEnumerable<T> Unordered => heap.UnorderedItems.Select(entry => entry.Priority.Item);

    /// <summary>Whether <see cref="Add"/> would keep the item.</summary>
    public bool Admits(T item) => !IsFull || (k > 0 && item.CompareTo(Last) < 0);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(T item)
    {
        if (!IsFull)
        {
            heap.Enqueue(true, new Reversed(item));
        }
        else if (Admits(item))
        {
            heap.DequeueEnqueue(true, new Reversed(item));
        }
    }

    public T[] ToSortedArray()
    {
        T[] items = [.. Unordered];
        Array.Sort(items);
        return items;
    }

    private readonly record struct Reversed(T Item) : IComparable<Reversed>
    {
        public int CompareTo(Reversed other) => other.Item.CompareTo(Item);
    }
}

internal static class TopK
{
    /// <summary>The first k items, in order.</summary>
    public static T[] Of<T>(int k, IEnumerable<T> items)
        where T : IComparable<T>
    {
        var top = new TopK<T>(k);
        foreach (T item in items)
        {
            top.Add(item);
        }

        return top.ToSortedArray();
    }
}

/// <summary>Orders numbered items by score, the highest first, and equal scores by number.</summary>
internal readonly record struct HighestFirst(double Score, long Number) : IComparable<HighestFirst>
{
    public int CompareTo(HighestFirst other) => Score != other.Score ? other.Score.CompareTo(Score) : Number.CompareTo(other.Number);
}
