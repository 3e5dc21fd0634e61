using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>Finds the cells that are nearest to a query. It serves one thread.</summary>
/// <param name="index">The index.</param>
/// <param name="lists">A group of shards.</param>
/// <param name="budget">It takes cells until they hold so many of the points that may be found.</param>
internal sealed class CellChooser(CellIndex index, CellLists lists, int budget)
{
    // A cell's key is its squared distance, whose lowest bits make way for its number.
    private const int CellMask = CellIndex.MaxCells - 1;

    private const int AtOnce = 4;

    private readonly int[] keys = new int[lists.Counts.Length], chosen = new int[lists.Counts.Length];
    private float[] scores = [];

    /// <summary>The cells of one of some queries, which must be asked for in order. They last until the next call.</summary>
    [MethodImpl(Lanes.Hot)]
    public ReadOnlySpan<int> CellsOf(ReadOnlySpan<float> queries, int query)
    {
        (LinearMap map, int dimension) = (index.ToCenters, index.ToCenters.Inputs);
        ReadOnlySpan<float> rest = queries[(query * dimension)..];
        if (query % AtOnce == 0)
        {
            int count = Math.Min(AtOnce, rest.Length / dimension);
            scores = scores.Length < count * map.Stride ? new float[count * map.Stride] : scores;
            map.Apply(rest[..(count * dimension)], dimension, scores);
        }

        return Nearest(rest[..dimension], scores.AsSpan(query % AtOnce * map.Stride));
    }

    /// <summary>The cells that hold the budget, the nearest first. None is empty.</summary>
    [MethodImpl(Lanes.Hot)]
    private ReadOnlySpan<int> Nearest(ReadOnlySpan<float> query, ReadOnlySpan<float> toCenters)
    {
        Span<Vector256<int>> all = MemoryMarshal.Cast<int, Vector256<int>>(keys.AsSpan());
        ReadOnlySpan<Vector256<int>> counts = MemoryMarshal.Cast<int, Vector256<int>>(lists.Counts);
        ReadOnlySpan<Vector256<float>> scores = toCenters.Eights();
        Vector256<float> own = Vector256.Create(Float32Math.SquaredLength(query));
        Vector256<int> numbers = Vector256<int>.Indices, never = Vector256.Create(int.MaxValue), least = never;
        for (int i = 0; i < all.Length; i++, numbers += Vector256.Create(8))
        {
            Vector256<int> bits = Vector256.Max((scores[i] + own).AsInt32(), default) & Vector256.Create(~CellMask);
            all[i] = (bits | numbers | Vector256.Equals(counts[i], default)) & never;
            least = Vector256.Min(least, all[i]);
        }

        int bound = BoundOfBudget(all, counts, least), found = 0;
        for (int i = 0; i < all.Length; i++)
        {
            for (uint hits = Vector256.LessThan(all[i], Vector256.Create(bound)).ExtractMostSignificantBits(); hits != 0; hits &= hits - 1)
            {
                chosen[found++] = keys[(8 * i) + BitOperations.TrailingZeroCount(hits)];
            }
        }

        chosen.AsSpan(0, found).Sort();
        int taken = 0;
        for (int rows = 0; taken < found && rows < budget; taken++)
        {
            rows += lists.Counts[chosen[taken] &= CellMask];
        }

        return chosen.AsSpan(0, taken);
    }

    /// <summary>Bisects for a key under which there are enough points, and not many more.</summary>
    [MethodImpl(Lanes.Hot)]
    private int BoundOfBudget(ReadOnlySpan<Vector256<int>> all, ReadOnlySpan<Vector256<int>> counts, Vector256<int> least)
    {
        // Adding this to a key doubles its distance.
        const int Twice = 1 << 23;
        (int low, int high) = (int.MaxValue, int.MaxValue);
        for (int lane = 0; lane < Vector256<int>.Count; lane++)
        {
            low = Math.Min(low, least[lane]);
        }

        for (long stride = Twice; budget < lists.Points && high - low > 1; stride *= 2)
        {
            int middle = low + (int)Math.Min(stride, (high - low) / 2);
            Vector256<int> bound = Vector256.Create(middle), sums = default;
            for (int i = 0; i < all.Length; i++)
            {
                sums += counts[i] & Vector256.LessThan(all[i], bound);
            }

            int rows = Vector256.Sum(sums);
            (low, high) = rows < budget ? (middle, high) : (rows <= 1.3 * budget ? middle : low, middle);
        }

        return high;
    }
}
