using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// An inverted file: k-means cells in a <see cref="ReducedSpace"/>, and each point's offset from its centre in codes of 4 bits. A shard's
/// part holds each point's cell in 16 bits, and then each point's codes, two in a byte.
/// </summary>
/// <param name="space">Where the centres lie.</param>
/// <param name="centers">Of the cells, one after another.</param>
/// <param name="radii">Of the cells. An offset is coded in units of its cell's, so one codebook fits dense cells and sparse ones.</param>
/// <param name="quantizer">Codes the offsets.</param>
[Stored("QuantizedCells")]
internal sealed class CellIndex(
    [Stored("space")] ReducedSpace space, [Stored("centers")] float[] centers, [Stored("radii")] float[] radii,
    [Stored("quantizer")] ProductQuantizer quantizer) : INeighborIndex
{
    public const int SamplePerCell = 48, MaxCells = 4096;

    private const int MaxSampleValues = 1 << 23, Rounds = 8, EncodedAtOnce = 4096;

    // In the reduced space, whose points have a length of about 1.
    private const float MinRadius = 1e-6f;

    [NonSerialized]
    private CenterIndex? assigner;

    [NonSerialized]
    private LinearMap? toCenters;

    public ReducedSpace Space => space;

    public ProductQuantizer Quantizer => quantizer;

    public int CellCount => radii.Length;

    /// <summary>Of one point.</summary>
    public int CodeBytes => quantizer.Ends.Length / 2;

    public int Stride => 5;

    /// <summary>About the nanoseconds that fetching and measuring a shortlisted point takes.</summary>
    public double WorkToMeasure => 150 + (0.7 * space.FullDimension);

    /// <summary>Gives a point's squared distances to the centres, less its own squared length.</summary>
    public LinearMap ToCenters => toCenters ??= new LinearMap(
        Array.ConvertAll(centers, value => -2 * value), space.Dimension,
        [.. Enumerable.Range(0, CellCount).Select(cell => Float32Math.SquaredLength(CenterOf(cell)))]);

    public static int CellsFor(long rows, int dimension) =>
        (int)Math.Clamp(2.5 * Math.Sqrt(rows), 1, Math.Clamp(MaxSampleValues / SamplePerCell / dimension, 16, MaxCells));

    /// <param name="space">The space.</param>
    /// <param name="sample">Points in it.</param>
    /// <param name="cells">How many there are to be, if the sample has so many points.</param>
    /// <param name="seed">Draws the first centres.</param>
    /// <param name="workspace">Lends memory.</param>
    public static CellIndex Train(ReducedSpace space, Matrix sample, int cells, long seed, IWorkspace? workspace = null)
    {
        var random = new RowRandom(seed, "cell centres");
        int[] shuffled = [.. Enumerable.Range(0, sample.Count).OrderBy(point => random.Bits(point))];
        Matrix found = new Lloyd(Rounds, 1e-3)
            .Run(PointTable.InMemory(sample, null, Distance.Euclidean, seed, workspace), sample.Take([.. shuffled.Take(cells)])).Centers;
        int[] labels = new CenterIndex(found, Distance.Euclidean).Nearest(PointSet.Of(sample));
        (float[] centers, float[] radii) = (Array.ConvertAll(found.Values, value => (float)value), RadiiOf(sample, found, labels));
        (int dimension, int[] some) = (space.Dimension, [.. shuffled.Reverse().Take(EncodedAtOnce)]);
        float[] offsets = Array.ConvertAll(sample.Take(some).Values, value => (float)value);
        foreach ((int at, int point) in some.Index())
        {
            Span<float> offset = offsets.AsSpan(at * dimension, dimension);
            Subtract(offset, centers.AsSpan(labels[point] * dimension, dimension), radii[labels[point]], offset);
            Float32Math.Clamp(offset, 4);
        }

        return new CellIndex(space, centers, radii, ProductQuantizer.Train(offsets, dimension));
    }

    public int[] Efforts(long rows, int k)
    {
        List<int> probes = [];
        for (long count = 1 + (2L * k * CellCount / rows); count < CellCount; count += 1 + (count / 12))
        {
            probes.Add((int)count);
        }

        return [.. probes];
    }

    /// <summary>About the nanoseconds that a query takes to look in so many cells of so many rows.</summary>
    public double WorkOf(int probes, long rows) => probes * ((CodeBytes * rows / (30.0 * CellCount)) + (3 * space.Dimension) + 60);

    public long BytesToEncode(int points) => (points * (CodeBytes + 2L)) + space.BytesToProject(EncodedAtOnce) + (32L * centers.Length);

    [MethodImpl(Lanes.Hot)]
    public byte[] Encode(PointSet points, CancellationToken cancellation)
    {
        if (points.Count > PointIds.MaxPoints)
        {
            throw MiningException.Limit($"An index takes shards of up to {PointIds.MaxPoints} rows. Load the data with fewer `ShardRows`.");
        }

        (int dimension, int width) = (space.Dimension, CodeBytes);
        assigner ??= new CenterIndex(new Matrix(dimension, Array.ConvertAll(centers, value => (double)value)), Distance.Euclidean);
        (byte[] part, byte[] codes) = (new byte[checked(points.Count * (sizeof(ushort) + width))], new byte[2 * width]);
        Span<ushort> cells = MemoryMarshal.Cast<byte, ushort>(part.AsSpan(0, sizeof(ushort) * points.Count));
        for (int start = 0; start < points.Count; start += EncodedAtOnce)
        {
            float[] reduced = space.Project(points, start, Math.Min(EncodedAtOnce, points.Count - start), areQueries: false);
            int[] labels = assigner.Nearest(PointSet.Of(reduced, dimension, null), cancellation);
            for (int i = 0; i < labels.Length; i++)
            {
                Span<float> offset = reduced.AsSpan(i * dimension, dimension);
                cells[start + i] = (ushort)labels[i];
                OffsetOf(offset, labels[i], offset);
                quantizer.Encode(offset, codes);
                Span<byte> pairs = part.AsSpan((sizeof(ushort) * points.Count) + ((start + i) * width), width);
                for (int pair = 0; pair < pairs.Length; pair++)
                {
                    pairs[pair] = (byte)(codes[2 * pair] | (codes[(2 * pair) + 1] << 4));
                }
            }
        }

        return part;
    }

    /// <summary>The cell of each point of a shard's part.</summary>
    public ReadOnlySpan<ushort> CellsIn(ReadOnlySpan<byte> part) =>
        MemoryMarshal.Cast<byte, ushort>(part)[..(part.Length / (sizeof(ushort) + CodeBytes))];

    /// <summary>Writes a point's offset from a centre in units of the cell's radius, and returns that radius.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public float OffsetOf(ReadOnlySpan<float> point, int cell, Span<float> offset)
    {
        Subtract(point, centers.AsSpan(cell * point.Length, point.Length), radii[cell], offset);
        return radii[cell];
    }

    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    private static void Subtract(ReadOnlySpan<float> point, ReadOnlySpan<float> center, float radius, Span<float> offset)
    {
        ReadOnlySpan<Vector256<float>> from = point.Eights(), middle = center.Eights();
        Span<Vector256<float>> to = offset.Eights();
        float factor = 1 / radius;
        for (int j = 0; j < from.Length; j++)
        {
            to[j] = (from[j] - middle[j]) * factor;
        }
    }

    /// <summary>The root of each cell's mean squared offset. A usual offset is counted in, as a cell may have only its centre.</summary>
    private static float[] RadiiOf(Matrix sample, Matrix centers, int[] labels)
    {
        double[] squares = [.. labels.Select((cell, point) => VectorMath.SquaredDistance(sample[point], centers[cell]))];
        double usual = squares.Where(square => square > 0).Order().ToArray() is [_, ..] sorted ? sorted[sorted.Length / 2] : 1;
        (double[] sums, int[] counts) = (new double[centers.Count], new int[centers.Count]);
        foreach ((int cell, double square) in labels.Zip(squares))
        {
            (sums[cell], counts[cell]) = (sums[cell] + square, counts[cell] + 1);
        }

        return [.. sums.Zip(counts, (sum, count) =>
            Math.Max(MinRadius, (float)Math.Sqrt(count > 8 && sum > 0 ? sum / count : (sum + usual) / Math.Max(1, count))))];
    }

    private ReadOnlySpan<float> CenterOf(int cell) => centers.AsSpan(cell * space.Dimension, space.Dimension);
}
