using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// The points of a group of shards in the index's reduced space, in 16 bits. Their distances are integers, and so the same on every
/// processor.
/// </summary>
/// <param name="space">The space.</param>
/// <param name="rows">For each shard, what <see cref="Encode"/> gave.</param>
internal sealed class GraphPoints(ReducedSpace space, PinnedRows<short> rows)
{
    // Two points of this length differ by less than 2^15 in a coordinate, and by less than 2^30 in all their squares.
    private const float MaxLength = 16_000;
    private const int AtOnce = 4096;

    public int Dimension { get; } = space.Dimension;

    public ReadOnlySpan<short> this[int id]
    {
        [MethodImpl(Lanes.Inline)]
        get => rows[id];
    }

    public static long BytesToEncode(ReducedSpace space, int points) => (2L * points * space.Dimension) + space.BytesToProject(AtOnce);

    public static byte[] Encode(ReducedSpace space, PointSet points, CancellationToken cancellation)
    {
        (byte[] part, int dimension) = (new byte[checked(sizeof(short) * points.Count * space.Dimension)], space.Dimension);
        for (int start = 0; start < points.Count; start += AtOnce)
        {
            cancellation.ThrowIfCancellationRequested();
            float[] reduced = space.Project(points, start, Math.Min(AtOnce, points.Count - start), areQueries: false);
            Span<short> rounded = MemoryMarshal.Cast<byte, short>(part.AsSpan())[(start * dimension)..];
            for (int at = 0; at < reduced.Length; at += dimension)
            {
                Round(space, reduced.AsSpan(at, dimension), rounded.Slice(at, dimension));
            }
        }

        return part;
    }

    /// <summary>A point beyond the space's reach is drawn in.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void Round(ReducedSpace space, ReadOnlySpan<float> point, Span<short> rounded) =>
        ShortRows.Narrow(point, MaxLength / Math.Max(space.Reach, MathF.Sqrt(Float32Math.SquaredLength(point))), rounded);

    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public static uint SquaredDistance(ReadOnlySpan<short> a, ReadOnlySpan<short> b)
    {
        ReadOnlySpan<Vector256<short>> x = MemoryMarshal.Cast<short, Vector256<short>>(a),
            y = MemoryMarshal.Cast<short, Vector256<short>>(b);
        Vector256<int> sums = default;
        for (int j = 0; j < x.Length; j++)
        {
            Vector256<short> gap = x[j] - y[j];
            sums += Avx2.IsSupported ? Avx2.MultiplyAddAdjacent(gap, gap)
                : (Vector256.WidenLower(gap) * Vector256.WidenLower(gap)) + (Vector256.WidenUpper(gap) * Vector256.WidenUpper(gap));
        }

        return (uint)Vector256.Sum(sums);
    }

    public int CountOf(int shard) => rows.CountOf(shard);

    [MethodImpl(Lanes.Hot)]
    public void Restore(int id, Span<float> point)
    {
        TensorPrimitives.ConvertChecked<short, float>(this[id], point);
        TensorPrimitives.Multiply(point, space.Reach / MaxLength, point);
    }
}
