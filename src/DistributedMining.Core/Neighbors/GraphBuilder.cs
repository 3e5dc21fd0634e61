using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Links the points of a group of shards in two passes, each of which takes one shard at a time. The first finds each point's nearest by
/// the
/// cells, and keeps those that no nearer one leads to (the rule of Vamana). The second adds the nearest links that lead back. Neither
/// depends on an order of insertion.
/// </summary>
internal static class GraphBuilder
{
    /// <summary>The ids that a point links to. A shorter list ends in -1.</summary>
    public const int Degree = 32;

    private const int ForwardDegree = 20, Nearest = 64, Probes = 12, MinBudget = 2000, AtOnce = 2048;

    // A point is left out if a kept one is nearer to it by this factor, in squares.
    private const double Detour = 1.2;

    private const ulong NoLink = ulong.MaxValue;

    public static long BytesFor(int points) => (points * ((8L * Degree) + (4 * Degree) + 8)) + (Math.Min(points, AtOnce) * 4096L);

    /// <summary>For each of a shard's points its links, each a distance above an id.</summary>
    [MethodImpl(Lanes.Hot)]
    public static byte[] FindForward(CellIndex index, CellLists lists, GraphPoints points, int shard, CancellationToken cancellation)
    {
        byte[] part = new byte[checked(points.CountOf(shard) * ForwardDegree * sizeof(ulong))];
        Span<ulong> links = MemoryMarshal.Cast<byte, ulong>(part.AsSpan());
        links.Fill(NoLink);
        var search = new CellSearch(index, lists, (int)Math.Max(MinBudget, (long)Probes * lists.Points / index.CellCount));
        ulong[] near = new ulong[Nearest];
        float[] queries = new float[AtOnce * points.Dimension];
        for (int first = 0; first < points.CountOf(shard); first += AtOnce)
        {
            int count = Math.Min(AtOnce, points.CountOf(shard) - first);
            for (int i = 0; i < count; i++)
            {
                points.Restore(PointIds.Of(shard, first + i), queries.AsSpan(i * points.Dimension, points.Dimension));
            }

            CandidateIds found = search.Find(queries.AsSpan(0, count * points.Dimension), Nearest, cancellation);
            for (int i = 0; i < count; i++)
            {
                foreach (int coming in found[Math.Min(i + 1, count - 1)])
                {
                    Lanes.Prefetch(points[coming]);
                }

                (int id, int length) = (PointIds.Of(shard, first + i), 0);
                foreach (int other in found[i])
                {
                    near[length++] = LinkTo(other, GraphPoints.SquaredDistance(points[id], points[other]));
                }

                near.AsSpan(0, length).Sort();
                Prune(points, id, near.AsSpan(0, length), links.Slice((first + i) * ForwardDegree, ForwardDegree));
            }
        }

        return part;
    }

    /// <summary>A shard's part of the graph.</summary>
    /// <param name="forward">For each shard of the group, what <see cref="FindForward"/> gave.</param>
    /// <param name="shard">The shard.</param>
    [MethodImpl(Lanes.Hot)]
    public static byte[] AddBackward(ReadOnlyMemory<byte>[] forward, int shard)
    {
        ReadOnlySpan<ulong> own = MemoryMarshal.Cast<byte, ulong>(forward[shard].Span);
        ulong[] links = new ulong[own.Length / ForwardDegree * Degree];
        Array.Fill(links, NoLink);
        for (int i = 0; i < own.Length; i++)
        {
            // Without its distance, no backward link displaces it.
            links[(i / ForwardDegree * Degree) + (i % ForwardDegree)] = own[i] == NoLink ? NoLink : (uint)own[i];
        }

        for (int from = 0; from < forward.Length; from++)
        {
            ReadOnlySpan<ulong> theirs = MemoryMarshal.Cast<byte, ulong>(forward[from].Span);
            for (int i = 0; i < theirs.Length; i++)
            {
                if (PointIds.ShardOf((int)theirs[i]) == shard)
                {
                    ulong back = LinkTo(PointIds.Of(from, i / ForwardDegree), (uint)(theirs[i] >> 32) + 1);
                    Offer(links.AsSpan(PointIds.PointOf((int)theirs[i]) * Degree, Degree), back);
                }
            }
        }

        byte[] part = new byte[checked(links.Length * sizeof(int))];
        TensorPrimitives.ConvertTruncating<ulong, int>(links, MemoryMarshal.Cast<byte, int>(part.AsSpan()));
        return part;
    }

    [MethodImpl(Lanes.Inline)]
    private static ulong LinkTo(int id, uint distance) => ((ulong)distance << 32) | (uint)id;

    [MethodImpl(Lanes.Hot)]
    private static void Prune(GraphPoints points, int id, ReadOnlySpan<ulong> near, Span<ulong> links)
    {
        for (int i = 0, kept = 0; i < near.Length && kept < links.Length; i++)
        {
            (int candidate, double distance) = ((int)near[i], near[i] >> 32);
            ReadOnlySpan<short> values = points[candidate];
            bool isNeeded = candidate != id;
            for (int link = 0; link < kept && isNeeded; link++)
            {
                isNeeded = Detour * GraphPoints.SquaredDistance(values, points[(int)links[link]]) > distance;
            }

            if (isNeeded)
            {
                links[kept++] = near[i];
            }
        }
    }

    /// <summary>The link takes the first free place, or else that of the longest if it is shorter.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    private static void Offer(Span<ulong> links, ulong offered)
    {
        int worst = 0;
        for (int i = 0; i < links.Length && links[worst] != NoLink; i++)
        {
            if ((int)links[i] == (int)offered)
            {
                return;
            }

            worst = links[i] > links[worst] ? i : worst;
        }

        links[worst] = Math.Min(links[worst], offered);
    }
}
