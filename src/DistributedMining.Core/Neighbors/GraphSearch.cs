using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>A beam search of a group's graph. It starts in the nearest cells, so the graph needs no long links. It serves one thread.</summary>
/// <param name="index">The cells.</param>
/// <param name="lists">The group's points by cell.</param>
/// <param name="points">Their values.</param>
/// <param name="links">For each shard, what <see cref="GraphBuilder.AddBackward"/> gave.</param>
/// <param name="width">How many of the nearest points it keeps, and follows the links of.</param>
internal sealed class GraphSearch(CellIndex index, CellLists lists, GraphPoints points, ReadOnlyMemory<byte>[] links, int width)
    : ICandidateSearch
{
    private const int StartCells = 4, StartsInCell = 4;

    private readonly CellSearch cells = new(index, lists, (int)Math.Max(1, (long)StartCells * lists.Points / index.CellCount));
    private readonly short[] rounded = new short[points.Dimension];
    private readonly int[] fresh = new int[GraphBuilder.Degree];

    // In rising order: a distance, an id, and a bit that is set once its links have been followed.
    private readonly ulong[] beam = new ulong[width + 1];
    private int count, firstOpen;

    // A hash set of ids plus one.
    private int[] seen = new int[BitOperations.RoundUpToPowerOf2((uint)(64 * width))];
    private int seenCount;

    /// <summary>About the nanoseconds that a query takes in one group.</summary>
    public static double WorkOf(int width, int dimension) => (width + 10) * 14 * (16 + (dimension / 8.0));

    [MethodImpl(Lanes.Hot)]
    public void Find(ReadOnlySpan<float> query, ReadOnlySpan<float> toCenters, Shortlist shortlist)
    {
        GraphPoints.Round(index.Space, query, rounded);
        Array.Clear(seen);
        (count, firstOpen, seenCount) = (0, 0, 0);
        foreach (int cell in cells.NearestCells(query, toCenters))
        {
            Visit(lists.Ids.AsSpan(lists.Starts[cell] * FastScan.BlockRows, Math.Min(StartsInCell, lists.Counts[cell])));
        }

        while (firstOpen < count)
        {
            ulong entry = beam[firstOpen];
            beam[firstOpen++] |= 1;
            if ((entry & 1) == 0)
            {
                Visit(LinksOf(IdOf(entry)));
            }
        }

        foreach (ulong entry in beam.AsSpan(0, Math.Min(count, shortlist.Size)))
        {
            shortlist.Add((uint)(entry >> 32), IdOf(entry));
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static int IdOf(ulong entry) => (int)((uint)entry >> 1);

    [MethodImpl(Lanes.Inline)]
    private ReadOnlySpan<int> LinksOf(int id) => MemoryMarshal.Cast<byte, int>(links[PointIds.ShardOf(id)].Span)
        .Slice(PointIds.PointOf(id) * GraphBuilder.Degree, GraphBuilder.Degree);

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
            if (count < width || entry < beam[count - 1])
            {
                int place = count;
                for (; place > 0 && beam[place - 1] > entry; place--)
                {
                    beam[place] = beam[place - 1];
                }

                (beam[place], count, firstOpen) = (entry, Math.Min(count + 1, width), Math.Min(firstOpen, place));
                Lanes.Prefetch(LinksOf(id));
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
