using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Core.Vectors;

/// <summary>Double arithmetic on single points. Unlike <c>TensorPrimitives</c>, it gives the same bits at every vector width.</summary>
internal static class VectorMath
{
    [MethodImpl(Lanes.Inline)]
    public static double SquaredDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b) => Sum<SquaredGap>(a, b);

    /// <summary>As if the second were widened first. It asks for a line of other memory with each that it reads.</summary>
    [MethodImpl(Lanes.Hot)]
    public static double SquaredDistance(ReadOnlySpan<double> a, ReadOnlySpan<float> b, ReadOnlySpan<byte> coming)
    {
        ReadOnlySpan<Vector256<double>> x = MemoryMarshal.Cast<double, Vector256<double>>(a);
        ReadOnlySpan<Vector128<float>> y = MemoryMarshal.Cast<float, Vector128<float>>(b)[..x.Length];
        Vector256<double> lanes = default;
        Lanes.Prefetch(coming);
        for (int i = 0; i < x.Length; i++)
        {
            lanes += SquaredGap.Of(x[i], Vector256.WidenLower(y[i].ToVector256Unsafe()));
        }
        Vector128<double> pair = lanes.GetLower() + lanes.GetUpper();
        double sum = pair[0] + pair[1];
        for (int i = 4 * x.Length; i < a.Length; i++)
        {
            sum += SquaredGap.Of(a[i], b[i]);
        }

        return sum;
    }

    [MethodImpl(Lanes.Inline)]
    public static double AbsoluteDistance(ReadOnlySpan<double> a, ReadOnlySpan<double> b) => Sum<AbsoluteGap>(a, b);

    [MethodImpl(Lanes.Inline)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b) => Sum<Product>(a, b);

    /// <summary>sums += factor·values.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public static void AddScaled(Span<double> sums, ReadOnlySpan<double> values, double factor)
    {
        ref double sum = ref MemoryMarshal.GetReference(sums[..values.Length]);
        ref double value = ref MemoryMarshal.GetReference(values);
        int i = 0;
        for (; i <= values.Length - Vector<double>.Count; i += Vector<double>.Count)
        {
            (Vector.LoadUnsafe(ref sum, (nuint)i) + (Vector.LoadUnsafe(ref value, (nuint)i) * factor)).StoreUnsafe(ref sum, (nuint)i);
        }

        for (; i < values.Length; i++)
        {
            sums[i] += values[i] * factor;
        }
    }

    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    private static double Sum<TTerm>(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
        where TTerm : ITerm
    {
        ref double x = ref MemoryMarshal.GetReference(a);
        ref double y = ref MemoryMarshal.GetReference(b[..a.Length]);
        Vector256<double> lanes = default;
        int i = 0;
        for (; i <= a.Length - 4; i += 4)
        {
            lanes += TTerm.Of(Vector256.LoadUnsafe(ref x, (nuint)i), Vector256.LoadUnsafe(ref y, (nuint)i));
        }

        Vector128<double> pair = lanes.GetLower() + lanes.GetUpper();
        double sum = pair[0] + pair[1];
        for (; i < a.Length; i++)
        {
            sum += TTerm.Of(a[i], b[i]);
        }

        return sum;
    }

    private interface ITerm
    {
        static abstract double Of(double a, double b);

        static abstract Vector256<double> Of(Vector256<double> a, Vector256<double> b);
    }

    private struct SquaredGap : ITerm
    {
        public static double Of(double a, double b) => (a - b) * (a - b);

        public static Vector256<double> Of(Vector256<double> a, Vector256<double> b) => (a - b) * (a - b);
    }

    private struct AbsoluteGap : ITerm
    {
        public static double Of(double a, double b) => Math.Abs(a - b);

        public static Vector256<double> Of(Vector256<double> a, Vector256<double> b) => Vector256.Abs(a - b);
    }

    private struct Product : ITerm
    {
        public static double Of(double a, double b) => a * b;

        public static Vector256<double> Of(Vector256<double> a, Vector256<double> b) => a * b;
    }

    /// <summary>The greatest absolute value, or NaN. The library's own runs unoptimised for much of a short job.</summary>
    [MethodImpl(Lanes.Hot)]
    public static T MaxMagnitude<T>(ReadOnlySpan<T> values)
        where T : struct, INumber<T>
    {
        (Vector<T> lanes, int j, T greatest) = (default, 0, T.Zero);
        for (; j <= values.Length - Vector<T>.Count; j += Vector<T>.Count)
        {
            lanes = Vector.Max(lanes, Vector.Abs(new Vector<T>(values[j..])));
        }

        for (int lane = 0; lane < Vector<T>.Count; lane++)
        {
            greatest = T.Max(greatest, lanes[lane]);
        }

        foreach (T value in values[j..])
        {
            greatest = T.Max(greatest, T.Abs(value));
        }

        return greatest;
    }
}
