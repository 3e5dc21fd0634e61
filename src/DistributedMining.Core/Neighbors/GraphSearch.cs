using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// A beam search of a group's graph. It starts in the nearest cells, so the graph needs no long links. It serves one thread.
/// </summary>
/// <param name="index">The cells.</param>
/// <param name="lists">The group's points by cell.</param>
/// <param name="points">Their values.</param>
/// <param name="links">For each shard, what <see cref="GraphBuilder.AddBackward"/> gave.</param>
/// <param name="width">How many of the nearest points it keeps, and follows the links of.</param>
/// <param name="avoidsOwnPoint">As <see cref="SearchEffort.AvoidsOwnPoint"/>.</param>
internal sealed class GraphSearch(
    CellIndex index, CellLists lists, GraphPoints points, PinnedRows<int> links, int width, bool avoidsOwnPoint) : ICandidateSearch
{
    private const int StartCells = 4, StartsInCell = 4;

    // Every space has these, and only a later one sets a row apart from the same values as a query.
    private const int ComparedCoordinates = 15;

    private readonly CellChooser cells = new(index, lists, (int)Math.Max(1, (long)StartCells * lists.Points / index.CellCount));
    private readonly short[] rounded = new short[points.Dimension];
    private readonly int[] fresh = new int[GraphBuilder.Degree];

    // In rising order: a distance, an id, and a bit that is set once its links have been followed.
    private readonly ulong[] beam = new ulong[width + 1];
    private int count, firstOpen;
    private bool seeksOwnPoint;

    // A hash set of ids plus one.
    private int[] seen = new int[BitOperations.RoundUpToPowerOf2((uint)(64 * width))];
    private int seenCount;

    /// <summary>About the nanoseconds that a query takes in one group.</summary>
    public static double WorkOf(int width, int dimension) => (width + 10) * 14 * (50 + (dimension / 8.0));

    [MethodImpl(Lanes.Hot)]
    public CandidateIds Find(ReadOnlySpan<float> queries, int size, CancellationToken cancellation)
    {
        var found = new CandidateIds(queries.Length / rounded.Length, size);
        for (int query = 0; query < queries.Length / rounded.Length; query++)
        {
            cancellation.ThrowIfCancellationRequested();
            GraphPoints.Round(index.Space, queries.Slice(query * rounded.Length, rounded.Length), rounded);
            Walk(cells.CellsOf(queries, query));
            foreach (ulong entry in beam.AsSpan(0, Math.Min(count, size)))
            {
                found.Add(query, IdOf(entry));
            }
        }

        return found;
    }

    [MethodImpl(Lanes.Inline)]
    private static int IdOf(ulong entry) => (int)((uint)entry >> 1);

    [MethodImpl(Lanes.Hot)]
    private void Walk(ReadOnlySpan<int> startCells)
    {
        Array.Clear(seen);
        (count, firstOpen, seenCount, seeksOwnPoint) = (0, 0, 0, avoidsOwnPoint);
        foreach (int cell in startCells)
        {
            Visit(lists.Ids.AsSpan(lists.Starts[cell] * FastScan.BlockRows, Math.Min(StartsInCell, lists.Counts[cell])));
        }

        while (firstOpen < count)
        {
            ulong entry = beam[firstOpen];
            beam[firstOpen++] |= 1;
            if ((entry & 1) == 0)
            {
                Visit(links[IdOf(entry)]);
            }
        }
    }

    [MethodImpl(Lanes.Hot)]
    private void Visit(ReadOnlySpan<int> ids)
    {
        int found = 0;
        for (int i = 0; i < ids.Length && ids[i] >= 0; i++)
        {
            if (IsNew(ids[i]))
            {
                Lanes.Prefetch(points[fresh[found++] = ids[i]]);
            }
        }

        foreach (int id in fresh.AsSpan(0, found))
        {
            ulong entry = ((ulong)GraphPoints.SquaredDistance(rounded, points[id]) << 32) | ((uint)id << 1);
            if (seeksOwnPoint && points[id][..ComparedCoordinates].SequenceEqual(rounded.AsSpan(0, ComparedCoordinates)))
            {
                seeksOwnPoint = false;
            }
            else if (count < width || entry < beam[count - 1])
            {
                int place = count;
                for (; place > 0 && beam[place - 1] > entry; place--)
                {
                    beam[place] = beam[place - 1];
                }

                (beam[place], count, firstOpen) = (entry, Math.Min(count + 1, width), Math.Min(firstOpen, place));
                Lanes.Prefetch(links[id]);
            }
        }

        if (2 * seenCount > seen.Length)
        {
            (int[] old, seen, seenCount) = (seen, new int[4 * seen.Length], 0);
            Array.ForEach(Array.FindAll(old, slot => slot != 0), slot => IsNew(slot - 1));
        }
    }

    [MethodImpl(Lanes.Inline)]
    private bool IsNew(int id)
    {
        int[] slots = seen;
        int place = (int)(((uint)id * 0x9E37_79B1u * (ulong)slots.Length) >> 32);
        for (; slots[place] != 0; place = (place + 1) & (slots.Length - 1))
        {
            if (slots[place] == id + 1)
            {
                return false;
            }
        }

        (slots[place], seenCount) = (id + 1, seenCount + 1);
        return true;
    }
}
