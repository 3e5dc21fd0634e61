using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Brings points near the origin and near unit size, where float32 can shortlist them, and bounds what it gets wrong.
/// A poor frame costs time, never the answer.
/// </summary>
[Stored("SingleFrame")]
internal sealed class Float32Frame
{
    /// <summary>The gap from 1 to the next float, 2^-23, rounded up: twice the relative error of one operation.</summary>
    public const float Epsilon = 1.2e-7f;

    /// <summary>Either of two scores that are compared may err. A twentieth more covers the rounding of the bound itself.</summary>
    public const float BothScores = 2.1f;

    // Besides the d of a dot product: converting, centring and scaling both points, and adding up the three terms.
    private const int OtherRoundings = 12;

    // Points that are float32 already are centred in float32, if the scale fits one and the origin moves by under 1% of the radius.
    private const double MinFloatScale = 1e-30, MaxFloatScale = 1e30, MaxOriginShift = 0.01;

    /// <summary>Beyond this squared length in the frame, float32 products may overflow.</summary>
    public const float MaxSquared = 1e30f;

    /// <summary>Outweighs what is lost where float32 products underflow.</summary>
    public const float Underflow = 1e-30f;

    [Stored("origin")] private readonly double[] origin;
    [Stored("singleOrigin")] private readonly float[]? float32Origin;

    public Float32Frame(ReadOnlySpan<double> center, double radius)
    {
        Scale = radius > 0 && double.IsFinite(radius) ? Math.ScaleB(1, -Math.ILogB(radius)) : 1;
        (origin, Slack) = (center.ToArray(), (center.Length + OtherRoundings) * Epsilon);
        if (Scale is > MinFloatScale and < MaxFloatScale && origin.All(value => Math.Abs(value - (float)value) * Scale < MaxOriginShift))
        {
            float32Origin = Array.ConvertAll(origin, value => (float)value);
            origin = Array.ConvertAll(float32Origin, value => (double)value);
        }
    }

    /// <summary>A power of two: lengths in the frame over true lengths.</summary>
    [Stored("Scale")]
    public double Scale { get; }

    public int Dimension => origin.Length;

    /// <summary>
    /// A squared distance D from x, worked out in float32 as |x|² + |y|² - 2x·y, is within Slack·(4|x|² + D) of the truth,
    /// since |y| ≤ |x| + √D. Slack is the usual bound for a dot product: its number of roundings times <see cref="Epsilon"/>.
    /// </summary>
    [Stored("Slack")]
    public float Slack { get; }

    public static Float32Frame Around(Matrix points)
    {
        double[] mean = new double[points.Dimension];
        double squares = 0;
        for (int point = 0; point < points.Count; point++)
        {
            VectorMath.AddScaled(mean, points[point], 1.0 / points.Count);
        }

        for (int point = 0; point < points.Count; point++)
        {
            squares += VectorMath.SquaredDistance(points[point], mean) / points.Count;
        }

        return new Float32Frame(mean, Math.Sqrt(squares));
    }

    /// <summary>Around the medians of a few points, so that an outlier among them costs nothing.</summary>
    public static Float32Frame AroundMedians(PointSet points, int few)
    {
        var some = new Matrix(Math.Min(few, points.Count), points.Dimension);
        for (int i = 0; i < some.Count; i++)
        {
            points.Read((int)((long)i * points.Count / some.Count)).CopyTo(some[i]);
        }

        double[] center = new double[points.Dimension], values = new double[some.Count];
        for (int j = 0; j < center.Length; j++)
        {
            for (int i = 0; i < values.Length; i++)
            {
                values[i] = some[i][j];
            }

            Array.Sort(values);
            center[j] = values[values.Length / 2];
        }

        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Distance.Euclidean.Between(some[i], center);
        }

        Array.Sort(values);
        double radius = Array.Find(values[(values.Length / 2)..], value => value > 0);

        // Rows that differ by rounding alone must not blow the others out of float32's range.
        return new Float32Frame(center, Math.Max(radius, 1e-12 * center.Max(Math.Abs)));
    }

    public bool SameAs(Float32Frame other) => Scale == other.Scale && origin.AsSpan().SequenceEqual(other.origin);

    /// <summary>The part of the error that depends on the point alone.</summary>
    [MethodImpl(Lanes.Inline)]
    public float Margin(float squaredLength) => (4 * Slack * squaredLength) + Underflow;

    /// <summary>Whether writing these points by column costs less than reading a copy that is.</summary>
    public bool TransposesFast(PointSet points) =>
        Avx.IsSupported && Dimension >= 4 && float32Origin is not null && !points.Float32s(0, points.Count).IsEmpty;

    /// <summary>Writes coordinate j of point i to destination[i·pointStride + j·coordinateStride].</summary>
    [MethodImpl(Lanes.Hot)]
    public void Convert(PointSet points, int start, int count, Span<float> destination, int pointStride, int coordinateStride)
    {
        ReadOnlySpan<float> float32s = float32Origin is null ? default : points.Float32s(start, count);
        int dimension = Dimension;
        if (float32s.IsEmpty)
        {
            ReadOnlySpan<double> doubles = points.Read(start, count);
            for (int i = 0; i < count; i++)
            {
                Convert(doubles.Slice(i * dimension, dimension), destination[(i * pointStride)..], coordinateStride);
            }

            return;
        }

        float scale = (float)Scale;
        int whole = coordinateStride == 1 ? dimension / Vector<float>.Count * Vector<float>.Count : 0;

        // Checks the bounds once, for the pointers below.
        _ = destination[((count - 1) * pointStride) + ((dimension - 1) * coordinateStride)];
        unsafe
        {
            fixed (float* source = float32s, center = float32Origin, target = destination)
            {
                int done = pointStride == 1 && dimension >= 4 && Avx.IsSupported ? count / 8 * 8 : 0;
                for (int j = 0; j < dimension && done > 0; j += 4)
                {
                    // The last four coordinates may overlap those before.
                    int first = Math.Min(j, dimension - 4);
                    float* column = target + (first * coordinateStride);
                    Transpose(source + first, dimension, done, center + first, scale, column, coordinateStride);
                }

                for (int i = 0; i < count && whole > 0; i++)
                {
                    float* from = source + (i * dimension), to = target + (i * pointStride);
                    for (int j = 0; j < whole; j += Vector<float>.Count)
                    {
                        ((Vector.Load(from + j) - Vector.Load(center + j)) * scale).Store(to + j);
                    }
                }

                for (int j = whole; j < dimension && done < count; j++)
                {
                    float* from = source + (done * dimension) + j, to = target + done + (j * coordinateStride);
                    float middle = center[j];
                    for (int i = done; i < count; i++, from += dimension, to += pointStride)
                    {
                        *to = (*from - middle) * scale;
                    }
                }
            }
        }
    }

    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public void Convert(ReadOnlySpan<double> point, Span<float> destination, int stride = 1)
    {
        int j = 0;
        for (int half = Vector<double>.Count; stride == 1 && j <= point.Length - (2 * half); j += 2 * half)
        {
            Vector<double> low = new Vector<double>(point[j..]) - new Vector<double>(origin, j);
            Vector<double> high = new Vector<double>(point[(j + half)..]) - new Vector<double>(origin, j + half);
            Vector.Narrow(low * Scale, high * Scale).CopyTo(destination[j..]);
        }

        for (; j < point.Length; j++)
        {
            destination[j * stride] = (float)((point[j] - origin[j]) * Scale);
        }
    }

    /// <summary>Brings four coordinates of a multiple of eight points into the frame, each into its own column.</summary>
    [MethodImpl(Lanes.Inline)]
    private static unsafe void Transpose(float* from, nint dimension, int count, float* center, float scale, float* to, nint stride)
    {
        Vector256<float> middle = Vector256.Create(Vector128.Load(center)), scales = Vector256.Create(scale);
        for (float* end = to + count, later = from + (4 * dimension); to < end; to += 8, from += 8 * dimension, later += 8 * dimension)
        {
            Vector256<float> a = Pair(from, later, 0), b = Pair(from, later, dimension);
            Vector256<float> c = Pair(from, later, 2 * dimension), d = Pair(from, later, 3 * dimension);
            (a, b, c, d) = ((a - middle) * scales, (b - middle) * scales, (c - middle) * scales, (d - middle) * scales);
            (a, b, c, d) = (Avx.UnpackLow(a, c), Avx.UnpackLow(b, d), Avx.UnpackHigh(a, c), Avx.UnpackHigh(b, d));
            Avx.UnpackLow(a, b).Store(to);
            Avx.UnpackHigh(a, b).Store(to + stride);
            Avx.UnpackLow(c, d).Store(to + (2 * stride));
            Avx.UnpackHigh(c, d).Store(to + (3 * stride));
        }

        [MethodImpl(Lanes.Inline)]
        static Vector256<float> Pair(float* low, float* high, nint at) =>
            Vector256.Create(Vector128.Load(low + at), Vector128.Load(high + at));
    }
}
