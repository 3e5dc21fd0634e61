using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>
/// Unit vectors in a byte a coordinate, by which pairs are ruled out before their vectors are fetched. Long vectors may first be
/// projected on random directions, which keeps distances nearly as they are (Johnson and Lindenstrauss, 1984). A code's first word holds
/// its step and its <see cref="Term"/>.
/// </summary>
/// <param name="Dimension">Of the vectors.</param>
/// <param name="Width">The coordinates of a code, a multiple of 8. Fewer than the vectors' mean a projection.</param>
/// <param name="Reach">The greatest distance, before rounding, of a pair that is to be compared.</param>
/// <param name="Seed">Draws the directions.</param>
internal sealed record VectorCodes(int Dimension, int Width, float Reach, long Seed)
{
    private const int ProjectedWidth = 128;

    // Covers float32's rounding of unit vectors and of their squared distances.
    private const float RoundingMargin = 2e-5f;

    [NonSerialized]
    private LinearMap? projection;

    /// <summary>If set, each code is followed by one of these, which has the last word on the pairs that the first lets through.</summary>
    public VectorCodes? Finer { get; init; }

    public int Words => OwnWords + (Finer?.Words ?? 0);

    private int OwnWords => 1 + (Width / sizeof(long));

    /// <summary>A pair is ruled out unless its <see cref="Term"/>s less twice its product stay under this.</summary>
    public float Limit => (Reach * Reach) + RoundingMargin;

    /// <summary>Codes that rule out no pair with a cosine of at least the threshold.</summary>
    public static VectorCodes Exact(int dimension, double threshold) =>
        new(dimension, Lanes.RoundUp(dimension, sizeof(long)), (float)Math.Sqrt(2 * (1 - threshold)), 0);

    /// <summary>Short codes, which rule out a pair at the threshold with about a given chance at most.</summary>
    public static VectorCodes Projected(int dimension, double threshold, double missChance, long seed)
    {
        if (dimension <= ProjectedWidth)
        {
            return Exact(dimension, threshold) with { Seed = seed };
        }

        // The projection multiplies a squared distance by a scaled beta variable, which has a mean of 1.
        double deviation = Math.Sqrt(2.0 / ProjectedWidth * (dimension - ProjectedWidth) / (dimension + 2));
        double stretch = 1 + (deviation * Math.Sqrt(-2 * Math.Log(missChance)));
        return new VectorCodes(dimension, ProjectedWidth, (float)Math.Sqrt(2 * (1 - threshold) * stretch), seed);
    }

    public static float StepOf(ReadOnlySpan<long> code) => MemoryMarshal.Cast<long, float>(code)[0];

    /// <summary>The code's squared length, less its part of what rounding may add to a squared distance within reach.</summary>
    public static float Term(ReadOnlySpan<long> code) => MemoryMarshal.Cast<long, float>(code)[1];

    public ReadOnlySpan<sbyte> CoordinatesOf(ReadOnlySpan<long> code) => MemoryMarshal.Cast<long, sbyte>(code[1..OwnWords]);

    /// <summary>What the kernels compute for a pair: its squared distance, less what rounding may have added.</summary>
    [MethodImpl(Lanes.Hot)]
    public float ScoreOf(ReadOnlySpan<long> first, ReadOnlySpan<long> second) =>
        Term(first) + Term(second) - (2 * StepOf(first) * (StepOf(second) * Dot(CoordinatesOf(first), CoordinatesOf(second))));

    /// <summary>For a pair whose score is under the limit.</summary>
    [MethodImpl(Lanes.Hot)]
    public bool PassesFiner(ReadOnlySpan<long> first, ReadOnlySpan<long> second) =>
        Finer is null || Finer.ScoreOf(first[OwnWords..], second[OwnWords..]) < Finer.Limit;

    /// <param name="vectors">Unit vectors, one after another.</param>
    /// <param name="codes">Gets their codes.</param>
    public void Encode(ReadOnlySpan<float> vectors, Span<long> codes)
    {
        int length = Math.Min(Width, Dimension);
        ReadOnlySpan<float> reduced = Width < Dimension ? (projection ??= DrawProjection()).Apply(vectors, Dimension) : vectors;
        for (int row = 0; row < vectors.Length / Dimension; row++)
        {
            Span<long> code = codes.Slice(row * Words, Words);
            Round(reduced.Slice(row * length, length), code[..OwnWords]);
            Finer?.Round(vectors.Slice(row * Dimension, Dimension), code[OwnWords..]);
        }
    }

    /// <summary>Two products of bytes still fit 16 bits.</summary>
    [MethodImpl(Lanes.Hot)]
    private static int Dot(ReadOnlySpan<sbyte> a, ReadOnlySpan<sbyte> b)
    {
        (Vector<int> sums, int j) = (default, 0);
        for (; j <= a.Length - Vector<sbyte>.Count; j += Vector<sbyte>.Count)
        {
            (Vector<sbyte> x, Vector<sbyte> y) = (new(a[j..]), new(b[j..]));
            Vector<short> pairs = (Vector.WidenLower(x) * Vector.WidenLower(y)) + (Vector.WidenUpper(x) * Vector.WidenUpper(y));
            sums += Vector.WidenLower(pairs) + Vector.WidenUpper(pairs);
        }

        int sum = Vector.Sum(sums);
        for (; j < a.Length; j++)
        {
            sum += a[j] * b[j];
        }

        return sum;
    }

    [MethodImpl(Lanes.Hot)]
    private void Round(ReadOnlySpan<float> vector, Span<long> code)
    {
        code.Clear();
        Span<sbyte> rounded = MemoryMarshal.Cast<long, sbyte>(code[1..]);
        float step = Math.Max(1e-12f, VectorMath.MaxMagnitude(vector)) / sbyte.MaxValue, factor = 1 / step, misses = 0;
        long squares = 0;
        for (int j = 0; j < vector.Length; j++)
        {
            float exact = vector[j] * factor, whole = MathF.Round(exact);
            int value = float.ConvertToIntegerNative<int>(whole);
            (rounded[j], squares, misses) = ((sbyte)value, squares + (value * value), misses + ((exact - whole) * (exact - whole)));
        }

        // With errors e and f, a pair within reach r lies within r + e + f, whose square is at most r² + 2e(r + e) + 2f(r + f).
        float error = step * MathF.Sqrt(misses);
        Span<float> header = MemoryMarshal.Cast<long, float>(code);
        (header[0], header[1]) = (step, (step * step * squares) - (2 * error * (Reach + error)));
    }

    private LinearMap DrawProjection()
    {
        var directions =
            new Matrix(Dimension, Array.ConvertAll(SimHash.Gaussians(Seed, checked(Width * Dimension)), value => (double)value));
        GramSchmidt.Orthonormalize(directions, twice: false);
        double scale = Math.Sqrt((double)Dimension / Width);
        return new LinearMap(Array.ConvertAll(directions.Values, value => (float)(value * scale)), Dimension);
    }
}

/// <summary>Collects the codes of vectors, which are projected a block at a time.</summary>
internal sealed class VectorCodeList(VectorCodes format, int capacity)
{
    private const int BlockRows = 64;

    private readonly float[] block = new float[BlockRows * format.Dimension];
    private readonly long[] codes = GC.AllocateUninitializedArray<long>(checked(capacity * format.Words));
    private int encoded, waiting;

    /// <summary>The place for the next unit vector.</summary>
    public Span<float> Add()
    {
        if (waiting == BlockRows)
        {
            Flush();
        }

        return block.AsSpan(waiting++ * format.Dimension, format.Dimension);
    }

    /// <summary>Gives all the codes so far.</summary>
    public ReadOnlyMemory<long> Flush()
    {
        format.Encode(block.AsSpan(0, waiting * format.Dimension), codes.AsSpan(encoded * format.Words));
        (encoded, waiting) = (encoded + waiting, 0);
        return codes.AsMemory(0, encoded * format.Words);
    }
}
