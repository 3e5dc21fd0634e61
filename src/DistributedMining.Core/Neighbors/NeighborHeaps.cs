using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>The k nearest rows so far for each query, whatever the order in which they come.</summary>
internal sealed class NeighborHeaps(int queries, int k)
{
    private readonly int[] counts = new int[queries];

    // A heap for each query, with its farthest row on top.
    private readonly Neighbor[] items = new Neighbor[checked(queries * k)];

    /// <summary>What a row must precede to be kept.</summary>
    [MethodImpl(Lanes.Inline)]
    public Neighbor Worst(int query) => counts[query] < k ? new Neighbor(double.PositiveInfinity, long.MaxValue) : items[query * k];

    /// <summary>The rows kept, in no order.</summary>
    public ReadOnlySpan<Neighbor> Kept(int query) => items.AsSpan(query * k, counts[query]);

    /// <summary>Returns the distance of the <see cref="Worst"/> afterwards.</summary>
    [MethodImpl(Lanes.Hot)]
    public double Offer(int query, double distance, long row)
    {
        var offered = new Neighbor(distance, row);
        Span<Neighbor> heap = items.AsSpan(query * k, k);
        if (counts[query] < k)
        {
            int place = counts[query]++;
            for (; place > 0 && heap[(place - 1) / 2].Precedes(offered); place = (place - 1) / 2)
            {
                heap[place] = heap[(place - 1) / 2];
            }

            heap[place] = offered;
        }
        else if (offered.Precedes(heap[0]))
        {
            ReplaceTop(heap, offered);
        }

        return Worst(query).Distance;
    }

    /// <summary>Sorts the heaps in place, which ends their use.</summary>
    [MethodImpl(Lanes.Hot)]
    public NeighborLists ToLists()
    {
        for (int query = 0; query < counts.Length; query++)
        {
            Span<Neighbor> heap = items.AsSpan(query * k, counts[query]);
            for (int last = heap.Length - 1; last > 0; last--)
            {
                (Neighbor moved, heap[last]) = (heap[last], heap[0]);
                ReplaceTop(heap[..last], moved);
            }
        }

        return new NeighborLists(k, counts, items);
    }

    [MethodImpl(Lanes.Inline)]
    private static void ReplaceTop(Span<Neighbor> heap, Neighbor moved)
    {
        int place = 0;
        for (int child = 1; child < heap.Length; child = (2 * place) + 1)
        {
            if (child + 1 < heap.Length)
            {
                // Which child is farther can't be predicted, but a tie is rare.
                double left = heap[child].Distance, right = heap[child + 1].Distance;
                child += left == right ? (heap[child].Row < heap[child + 1].Row ? 1 : 0) : Unsafe.BitCast<bool, byte>(left < right);
            }

            if (!moved.Precedes(heap[child]))
            {
                break;
            }

            (heap[place], place) = (heap[child], child);
        }

        heap[place] = moved;
    }
}
