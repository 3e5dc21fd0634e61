using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

internal readonly record struct Neighbor(double Distance, long Row)
{
    /// <summary>Of two equally distant rows, the earlier comes first.</summary>
    [MethodImpl(Lanes.Inline)]
    public bool Precedes(Neighbor other) => Distance < other.Distance || (Distance == other.Distance && Row < other.Row);
}

/// <summary>At most k neighbours, nearest first, for each of a run of queries.</summary>
internal sealed class NeighborLists(int k, int[] counts, Neighbor[] items) : ISummary<NeighborLists>
{
    public NeighborLists(int queries, int k)
        : this(k, new int[queries], new Neighbor[checked(queries * k)])
    {
    }

    public int K => k;

    /// <summary>The place of the first query in its batch. It counts only in a merge.</summary>
    public int First { get; set; }

    public int Count => counts.Length;

    public ReadOnlySpan<Neighbor> this[int query] => items.AsSpan(query * k, counts[query]);

    public void Set(int query, ReadOnlySpan<Neighbor> list)
    {
        list.CopyTo(items.AsSpan(query * k, k));
        counts[query] = list.Length;
    }

    /// <summary>The rows of all the lists, one list after another.</summary>
    public long[] Rows()
    {
        long[] rows = new long[counts.Sum()];
        for (int query = 0, next = 0; query < Count; query++)
        {
            foreach (Neighbor neighbor in this[query])
            {
                rows[next++] = neighbor.Row;
            }
        }

        return rows;
    }

    /// <summary>Changes every distance in place, by a function that never falls.</summary>
    public NeighborLists Rescaled(Func<double, double> change)
    {
        foreach (ref Neighbor neighbor in items.AsSpan())
        {
            neighbor = neighbor with { Distance = change(neighbor.Distance) };
        }

        return this;
    }

    /// <summary>Lists that are one shorter, and lack each query's own row.</summary>
    public NeighborLists Without(ReadOnlySpan<long> ownRows)
    {
        var others = new NeighborLists(Count, k - 1);
        var kept = new Neighbor[k];
        for (int query = 0; query < Count; query++)
        {
            int length = 0;
            foreach (Neighbor neighbor in this[query])
            {
                kept[length] = neighbor;
                length += neighbor.Row == ownRows[query] ? 0 : 1;
            }

            others.Set(query, kept.AsSpan(0, Math.Min(length, k - 1)));
        }

        return others;
    }

    /// <summary>Replaces the lists that are not full with those of a wider search.</summary>
    /// <param name="queries">The batch.</param>
    /// <param name="wider">The search.</param>
    /// <param name="first">The place in the batch of this one's first query.</param>
    public NeighborLists Completed(Matrix queries, Func<Matrix, NeighborLists> wider, int first = 0)
    {
        if (!counts.AsSpan().ContainsAnyExcept(k))
        {
            return this;
        }

        int[] lacking = [.. Enumerable.Range(0, Count).Where(query => counts[query] < k)];
        NeighborLists found = wider(queries.Take(Array.ConvertAll(lacking, query => first + query)));
        for (int i = 0; i < lacking.Length; i++)
        {
            Set(lacking[i], found[i]);
        }

        return this;
    }

    [MethodImpl(Lanes.Hot)]
    public NeighborLists Merge(NeighborLists other)
    {
        int first = Math.Min(First, other.First), end = Math.Max(First + Count, other.First + other.Count);
        if (end - first > Count)
        {
            return new NeighborLists(end - first, k) { First = first }.Merge(this).Merge(other);
        }

        var merged = new Neighbor[k];
        for (int query = 0, shift = other.First - First; query < other.Count; query++)
        {
            ReadOnlySpan<Neighbor> mine = this[query + shift], theirs = other[query];
            int length = Math.Min(k, mine.Length + theirs.Length);
            for (int i = 0, j = 0; i + j < length;)
            {
                merged[i + j] = j == theirs.Length || (i < mine.Length && mine[i].Precedes(theirs[j])) ? mine[i++] : theirs[j++];
            }

            Set(query + shift, merged.AsSpan(0, length));
        }

        return this;
    }
}
