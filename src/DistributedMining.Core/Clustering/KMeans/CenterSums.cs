using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.KMeans;

/// <summary>
/// Weighted points as whole numbers, two to a value, so wide that all the rows' sum just fits. Taking a point out undoes adding it
/// exactly, so a shard that only moves the points that changed sides agrees with one that starts afresh.
/// </summary>
internal sealed class FixedPoint
{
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
        scales =
            [.. largest.Select(value => Math.ScaleB(1, bits - 1 - Math.ILogB(Math.Clamp(value * moments.LargestWeight, 1e-280, 1e280))))];
        lowScale = Math.ScaleB(1, bits);
    }

    /// <summary>The numbers in one cluster's sums: the high parts, then the low ones.</summary>
    public int Length => 2 * scales.Length;

    /// <summary>A weight in one number, for comparing totals.</summary>
    public long Coarse(double weight) => (long)Math.Round(weight * scales[^1]);

    public double FromCoarse(long weight) => weight / scales[^1];

    /// <summary>Adds a point to one cluster's sums, and takes it out of another's if it was in one.</summary>
    [MethodImpl(Lanes.Hot)]
    public unsafe void Move(long[]? from, long[] to, ReadOnlySpan<double> point, double weight)
    {
        int length = scales.Length, j = 0;
        long zero = BitConverter.DoubleToInt64Bits(Rounder);
        fixed (double* values = point[..(length - 1)], scale = scales)
        fixed (long* gains = to.AsSpan(0, 2 * length), losses = from)
        {
            for (; j < length - Vector<double>.Count; j += Vector<double>.Count)
            {
                Vector<double> value = Vector.Load(values + j) * weight * Vector.Load(scale + j), rounder = new(Rounder);
                Vector<double> whole = value + rounder, rest = ((value - (whole - rounder)) * lowScale) + rounder;
                Vector<long> high = Vector.AsVectorInt64(whole) - new Vector<long>(zero);
                Vector<long> low = Vector.AsVectorInt64(rest) - new Vector<long>(zero);
                (Vector.Load(gains + j) + high).Store(gains + j);
                (Vector.Load(gains + length + j) + low).Store(gains + length + j);
                if (losses is not null)
                {
                    (Vector.Load(losses + j) - high).Store(losses + j);
                    (Vector.Load(losses + length + j) - low).Store(losses + length + j);
                }
            }

            for (; j < length; j++)
            {
                double value = (j < length - 1 ? values[j] : 1) * weight * scale[j], whole = value + Rounder;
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
