using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// SimHash (Charikar): in each table, a point's key says on which side of each random hyperplane it lies. A shard's part holds
/// every table's keys in order, and then their points. Effort is the number of leading bits that must agree, so one part serves all.
/// </summary>
/// <param name="origin">Where the hyperplanes meet.</param>
/// <param name="bits">The hyperplanes of a table, at most 64.</param>
/// <param name="tables">How many tables there are.</param>
/// <param name="seed">Draws the hyperplanes.</param>
internal sealed class HyperplaneIndex(double[] origin, int bits, int tables, long seed) : INeighborIndex
{
    private const int Block = 64, Width = Panels.Width;

    // A key knows directions only, so the first k rows in a bucket are seldom the nearest.
    private const int CandidatesPerNeighbor = 4;

    [NonSerialized]
    private Panels? planes;

    public int Stride => 1;

    public int Tables => tables;

    private Panels Planes => planes ??= DrawPlanes();

    /// <summary>With more bits than the first, most queries would find too few rows and scan.</summary>
    public int[] Efforts(long rows, int k) =>
        [.. Enumerable.Range(1, Math.Min(bits, BitOperations.Log2((ulong)(rows / k)) + 1)).Reverse()];

    public long BytesToEncode(int points) => (20L * points * tables) + (4L * bits * tables * origin.Length);

    /// <summary>Each point's keys, table by table, in the highest bits.</summary>
    public ulong[] Keys(PointSet points, CancellationToken cancellation)
    {
        ulong[] keys = new ulong[checked(points.Count * tables)];
        Lanes.Run<float, Kernel>(new(this, points, keys, cancellation));
        return keys;
    }

    public byte[] Encode(PointSet points, CancellationToken cancellation)
    {
        int count = points.Count;
        if (12L * count * tables > Array.MaxLength)
        {
            throw MiningException.Limit($"{tables} tables of a shard's {count} rows pass 2 GB. Use fewer `Tables` or `ShardRows`.");
        }

        ulong[] keys = Keys(points, cancellation);
        byte[] bytes = new byte[12 * keys.Length];
        for (int table = 0; table < tables; table++)
        {
            Span<ulong> sorted = MemoryMarshal.Cast<byte, ulong>(bytes.AsSpan()).Slice(table * count, count);
            Span<int> members = MemoryMarshal.Cast<byte, int>(bytes.AsSpan(8 * keys.Length)).Slice(table * count, count);
            for (int point = 0; point < count; point++)
            {
                (sorted[point], members[point]) = (keys[(point * tables) + table], point);
            }

            sorted.Sort(members);
        }

        return bytes;
    }

    public NeighborLists Search(
        SearchMetric metric, IndexedShard[] shards, Matrix queries, int k, int effort, CancellationToken cancellation) =>
        Look(metric, shards, queries, k, effort, flips: 0, cancellation)
            .Completed(queries, lacking => Look(metric, shards, lacking, k, effort, flips: effort, cancellation))
            .Completed(queries, lacking => ExactSearch.Run(metric, shards.Select(shard => shard.Points), lacking, k, cancellation));

    [MethodImpl(Lanes.Inline)]
    private static int FirstAtLeast(ReadOnlySpan<ulong> sorted, ulong key)
    {
        int low = 0;
        for (int high = sorted.Length; low < high;)
        {
            int middle = (low + high) >>> 1;
            (low, high) = sorted[middle] < key ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    /// <summary>
    /// Ranks the points in each query's buckets, and in those that differ in one of the first <paramref name="flips"/> bits.
    /// A query that meets too few gets none.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    private NeighborLists Look(
        SearchMetric metric, IndexedShard[] shards, Matrix queries, int k, int used, int flips, CancellationToken cancellation)
    {
        ulong[] keys = Keys(PointSet.Of(queries), cancellation);
        ulong mask = ulong.MaxValue << (64 - used);
        var heaps = new NeighborHeaps(queries.Count, k);
        int[] candidates = new int[queries.Count];
        foreach (IndexedShard shard in shards)
        {
            SearchedPoints part = shard.Points;
            int count = part.Points.Count;
            int[] lastSeenBy = new int[count];
            for (int i = 0; i < keys.Length; i++)
            {
                cancellation.ThrowIfCancellationRequested();
                (int query, int table) = Math.DivRem(i, tables);
                ReadOnlySpan<ulong> sorted = MemoryMarshal.Cast<byte, ulong>(shard.Bytes.Span).Slice(table * count, count);
                ReadOnlySpan<int> members = MemoryMarshal.Cast<byte, int>(shard.Bytes.Span).Slice(((2 * tables) + table) * count, count);
                for (int flip = 0; flip <= flips; flip++)
                {
                    ulong bucket = (keys[i] & mask) ^ (flip == 0 ? 0 : 1UL << (64 - flip));
                    for (int place = FirstAtLeast(sorted, bucket); place < count && (sorted[place] & mask) == bucket; place++)
                    {
                        int point = members[place];
                        if (lastSeenBy[point] != query + 1)
                        {
                            (lastSeenBy[point], candidates[query]) = (query + 1, candidates[query] + 1);
                            heaps.Offer(query, metric.Between(queries[query], part.Points.Read(point)), part.Row(point));
                        }
                    }
                }
            }
        }

        NeighborLists lists = heaps.ToLists();
        for (int query = 0; query < lists.Count; query++)
        {
            lists.Set(query, candidates[query] < CandidatesPerNeighbor * k ? [] : lists[query]);
        }

        return lists;
    }

    /// <summary>Normal coordinates make every direction as likely. Twelve uniform numbers add up to one on any platform alike.</summary>
    private Panels DrawPlanes()
    {
        var drawn = new Panels(bits * tables, origin.Length);
        double[] normal = new double[origin.Length], zero = new double[origin.Length];
        float[] whole = new float[origin.Length];
        for (int plane = 0; plane < bits * tables; plane++)
        {
            RowRandom random = new RowRandom(seed, "hyperplanes").Fork(plane / bits).Fork(plane % bits);
            Array.Fill(normal, -6);
            for (long draw = 0; draw < 12L * normal.Length; draw++)
            {
                normal[draw / 12] += random.Uniform(draw);
            }

            WholeVectors.Round(normal, zero, WholeVectors.StoredLimit(origin.Length), whole);
            drawn.Set(plane, whole, 1, 0);
        }

        return drawn;
    }

    [MethodImpl(Lanes.Hot)]
    private unsafe void Sign<TLanes>(PointSet points, ulong[] keys, CancellationToken cancellation)
        where TLanes : struct, ILanes<TLanes, float>
    {
        int dimension = origin.Length, limit = WholeVectors.QueryLimit(dimension);
        float[] whole = new float[Block * dimension];
        int[] picked = [.. Enumerable.Range(0, Block)];
        float* scores = stackalloc float[Block * (Width + 1)];
        for (int start = 0; start < points.Count; start += Block)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(Block, points.Count - start);
            for (int i = 0; i < count; i++)
            {
                WholeVectors.Round(points.Read(start + i), origin, limit, whole.AsSpan(i * dimension));
            }

            for (int plane = 0; plane < bits * tables; plane++)
            {
                if (plane % Width == 0)
                {
                    fixed (float* rows = whole)
                    fixed (int* all = picked)
                    {
                        Planes.Score<TLanes>(plane / Width, rows, dimension, all, Block, scores, scores + (Block * Width));
                    }
                }

                (int table, int bit) = Math.DivRem(plane, bits);
                for (int i = 0; i < count; i++)
                {
                    ulong side = Unsafe.BitCast<bool, byte>(scores[(i * Width) + (plane % Width)] > 0);
                    keys[((start + i) * tables) + table] |= side << (63 - bit);
                }
            }
        }
    }

    private readonly struct Kernel(HyperplaneIndex index, PointSet points, ulong[] keys, CancellationToken cancellation)
        : ILaneKernel<float>
    {
        public void Run<TLanes>()
            where TLanes : struct, ILanes<TLanes, float> => index.Sign<TLanes>(points, keys, cancellation);
    }
}
