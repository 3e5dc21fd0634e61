using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>
/// Weighted points as whole numbers, two to a value, so wide that all the rows' sum just fits. Taking a point out undoes adding it
/// exactly, so a shard that only moves the points that changed sides agrees with one that starts afresh.
/// </summary>
internal sealed class FixedPoint
{
    // Keep a scale, which is about 2^bits over a column's largest value, within a double's range.
    private const double MinMagnitude = 1e-280, MaxMagnitude = 1e280;

    // Adding it rounds to a whole number, which the low bits then hold.
    private const double Rounder = 6755399441055744.0;

    // The last scale is the weight's.
    private readonly double[] scales;
    private readonly double lowScale;

    public FixedPoint(FeatureProfile profile)
    {
        Moments moments = profile.Moments;
        int bits = Math.Min(50, 61 - BitOperations.Log2((ulong)moments.Rows));
        IEnumerable<double> largest = moments.Min.Zip(moments.Max, (min, max) => Math.Max(-min, max)).Append(1);
        scales = [.. largest.Select(value =>
            Math.ScaleB(1, bits - 1 - Math.ILogB(Math.Clamp(value * moments.LargestWeight, MinMagnitude, MaxMagnitude))))];
        lowScale = Math.ScaleB(1, bits);
    }

    /// <summary>The numbers in one cluster's sums: the high parts, then the low ones.</summary>
    public int Length => 2 * scales.Length;

    /// <summary>A weight in one number, for comparing totals.</summary>
    public long Coarse(double weight) => (long)Math.Round(weight * scales[^1]);

    public double FromCoarse(long weight) => weight / scales[^1];

    /// <summary>Adds a point to one cluster's sums, and takes it out of another's if it was in one.</summary>
    /// <typeparam name="T">Float or double.</typeparam>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public unsafe void Move<T>(long[]? from, long[] to, ReadOnlySpan<T> point, double weight)
        where T : unmanaged, INumberBase<T>
    {
        nint length = scales.Length, j = 0;
        long zero = BitConverter.DoubleToInt64Bits(Rounder);
        fixed (T* values = point[..(scales.Length - 1)])
        fixed (double* scale = scales)
        fixed (long* gains = to.AsSpan(0, Length), losses = from)
        {
            for (Vector256<double> rounder = Vector256.Create(Rounder); j < length - 4; j += 4)
            {
                Vector256<double> value = weight * (typeof(T) == typeof(float)
                    ? Vector256.WidenLower(Vector128.Load((float*)values + j).ToVector256Unsafe())
                    : Vector256.Load((double*)values + j)) * Vector256.Load(scale + j);
                Vector256<double> whole = value + rounder, rest = ((value - (whole - rounder)) * lowScale) + rounder;
                Shift(whole.AsInt64() - rounder.AsInt64(), gains, losses, j);

                // Floats seldom have low parts, which then stay out of the cache.
                if (rest.AsInt64() != rounder.AsInt64())
                {
                    Shift(rest.AsInt64() - rounder.AsInt64(), gains, losses, length + j);
                }
            }

            for (; j < length; j++)
            {
                double value = (j < length - 1 ? double.CreateTruncating(values[j]) : 1) * weight * scale[j], whole = value + Rounder;
                long high = BitConverter.DoubleToInt64Bits(whole) - zero;
                long low = BitConverter.DoubleToInt64Bits(((value - (whole - Rounder)) * lowScale) + Rounder) - zero;
                gains[j] += high;
                gains[length + j] += low;
                if (losses is not null)
                {
                    losses[j] -= high;
                    losses[length + j] -= low;
                }
            }
        }

        [MethodImpl(Lanes.Inline)]
        static void Shift(Vector256<long> amount, long* gains, long* losses, nint at)
        {
            (Vector256.Load(gains + at) + amount).Store(gains + at);
            if (losses is not null)
            {
                (Vector256.Load(losses + at) - amount).Store(losses + at);
            }
        }
    }

    /// <summary>Returns the weight, and writes the mean unless the weight is 0.</summary>
    [MethodImpl(Lanes.Hot)]
    public double Mean(long[] sums, Span<double> mean)
    {
        int length = scales.Length;
        double weight = (sums[length - 1] + (sums[^1] / lowScale)) / scales[^1];
        for (int j = 0; j < mean.Length && weight > 0; j++)
        {
            // The remainder's correction makes the mean of equal values that very value.
            double high = sums[j], low = (sums[j] - (long)high) + (sums[length + j] / lowScale), rough = (high + low) / weight;
            mean[j] = (rough + ((Math.FusedMultiplyAdd(-rough, weight, high) + low) / weight)) / scales[j];
        }

        return weight;
    }
}

/// <summary>Each cluster's sums in <see cref="FixedPoint"/>; null for one that no point has reached.</summary>
internal sealed class CenterSums(long[]?[] clusters) : ISummary<CenterSums>
{
    public long[]?[] Clusters { get; } = clusters;

    public long Bytes => Clusters.Sum(sums => 8L * (sums?.Length ?? 1));

    public CenterSums Copy() => new(Array.ConvertAll(Clusters, sums => (long[]?)sums?.Clone()));

    [MethodImpl(Lanes.Hot)]
    public CenterSums Merge(CenterSums other)
    {
        for (int cluster = 0; cluster < Clusters.Length; cluster++)
        {
            if (Clusters[cluster] is { } mine && other.Clusters[cluster] is { } theirs)
            {
                for (int j = 0; j < mine.Length; j++)
                {
                    mine[j] += theirs[j];
                }
            }

            Clusters[cluster] ??= other.Clusters[cluster];
        }

        return this;
    }
}
