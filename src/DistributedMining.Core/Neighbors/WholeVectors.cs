using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Rounds vectors to whole numbers so small that float32 holds their dot products exactly. The product kernel then gives the
/// same bits on every processor, and so may decide what an approximate search finds.
/// </summary>
internal static class WholeVectors
{
    private const int ExactBelow = 1 << 24;

    /// <summary>The largest magnitude in a stored vector.</summary>
    public static int StoredLimit(int dimension) => Math.Min(sbyte.MaxValue, (int)Math.Sqrt((double)ExactBelow / dimension));

    /// <summary>The largest magnitude in a vector that is multiplied by stored ones.</summary>
    public static int QueryLimit(int dimension) => ExactBelow / dimension / StoredLimit(dimension);

    /// <summary>Writes about (point - origin) / step, and returns the step and the squared length of what it wrote.</summary>
    [MethodImpl(Lanes.Hot)]
    public static (double Step, double Squared) Round(ReadOnlySpan<double> point, ReadOnlySpan<double> origin, int limit, Span<float> whole)
    {
        int half = Vector<double>.Count, vectored = point.Length / (2 * half) * (2 * half);
        ReadOnlySpan<Vector<double>> points = MemoryMarshal.Cast<double, Vector<double>>(point[..vectored]);
        ReadOnlySpan<Vector<double>> origins = MemoryMarshal.Cast<double, Vector<double>>(origin[..vectored]);
        Span<Vector<float>> wholes = MemoryMarshal.Cast<float, Vector<float>>(whole[..vectored]);
        Vector<double> widest = default, squares = default;
        for (int j = 0; j < wholes.Length; j++)
        {
            Vector<double> low = points[2 * j] - origins[2 * j], high = points[(2 * j) + 1] - origins[(2 * j) + 1];
            widest = Vector.MaxNative(widest, Vector.MaxNative(Vector.Abs(low), Vector.Abs(high)));
        }

        double largest = 0, squared = 0;
        for (int lane = 0; lane < half; lane++)
        {
            largest = double.MaxNative(largest, widest[lane]);
        }

        for (int j = vectored; j < point.Length; j++)
        {
            largest = double.MaxNative(largest, Math.Abs(point[j] - origin[j]));
        }

        double factor = largest > 1e-290 ? limit / largest : 0;
        for (int j = 0; j < wholes.Length; j++)
        {
            var low = Vector.Round((points[2 * j] - origins[2 * j]) * factor);
            var high = Vector.Round((points[(2 * j) + 1] - origins[(2 * j) + 1]) * factor);
            squares += (low * low) + (high * high);
            wholes[j] = Vector.Narrow(low, high);
        }

        for (int j = vectored; j < point.Length; j++)
        {
            double rounded = Math.Round((point[j] - origin[j]) * factor);
            (whole[j], squared) = ((float)rounded, squared + (rounded * rounded));
        }

        return (largest / limit, squared + Vector.Sum(squares));
    }
}
