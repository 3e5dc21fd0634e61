using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Vectors;

/// <summary>A metric on points that have been through <see cref="Prepare"/>.</summary>
/// <param name="Metric">What is measured.</param>
/// <param name="ColumnWeights">How much each column counts; null when all count once.</param>
/// <param name="HasGaps">Whether points may hold NaN. Two points are then compared on the columns that both have.</param>
/// <param name="Unrelated">The Euclidean or Manhattan distance of two points that have no column in common.</param>
[Stored("Distance")]
internal sealed record Distance(
    [Stored("Metric")] Metric Metric,
    [Stored("ColumnWeights")] double[]? ColumnWeights = null,
    [Stored("HasGaps")] bool HasGaps = false,
    [Stored("Unrelated")] double Unrelated = 0)
{
    // Centring leaves errors of some ε in each value, so under (1e-14)² of the squared length, what remains is rounding.
    private const double CentringNoise = 1e-28;

    // A variance that is a difference of two sums is rounding below about 100ε of them.
    private const double VarianceNoise = 1e-14;

    // Below this, 1 - a·b has lost digits to cancellation, and |a - b|²/2 is the same without that loss.
    private const double SmallCosineGap = 0.01;

    // What rounding leaves of 1 - u·u for a unit vector u.
    internal const double AngularNoise = 2e-15;

    public static Distance Euclidean { get; } = new(Metric.Euclidean);

    public bool IsAngular => Metric is Metric.Cosine or Metric.Correlation;

    /// <summary>Whether the nearest prepared point is also the nearest in a straight line.</summary>
    public bool RanksAsEuclidean => Metric != Metric.Manhattan && !HasGaps;

    /// <summary>What <see cref="Prepare"/> multiplies a column by.</summary>
    public double Stretch(int column) =>
        ColumnWeights is null ? 1 : Metric == Metric.Manhattan ? ColumnWeights[column] : Math.Sqrt(ColumnWeights[column]);

    /// <summary>Applies the columns' weights, and brings the point to unit length for the angular metrics.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Prepare(Span<double> point)
    {
        for (int j = 0; ColumnWeights is not null && j < point.Length; j++)
        {
            point[j] *= Stretch(j);
        }

        Normalize(point);
    }

    /// <summary>Makes a mean of prepared points a prepared point again.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Normalize(Span<double> point)
    {
        if (!IsAngular)
        {
            return;
        }

        double before = SquaredLength(point);
        if (Metric == Metric.Correlation)
        {
            double sum = 0, weight = 0;
            for (int j = 0; j < point.Length; j++)
            {
                if (!double.IsNaN(point[j]))
                {
                    sum += point[j] * Stretch(j);
                    weight += Weight(j);
                }
            }

            double mean = weight > 0 ? sum / weight : 0;
            for (int j = 0; j < point.Length; j++)
            {
                point[j] -= mean * Stretch(j);
            }
        }

        // Centring a constant row leaves rounding noise, which has no direction.
        double squared = Metric == Metric.Correlation ? SquaredLength(point) : before;
        double factor = squared > before * CentringNoise ? 1 / Math.Sqrt(squared) : 0;
        foreach (ref double value in point)
        {
            value *= factor;
        }
    }

    [MethodImpl(Lanes.Hot)]
    public double Between(ReadOnlySpan<double> a, ReadOnlySpan<double> b) =>
        Metric == Metric.Euclidean ? Math.Sqrt(Cost(a, b)) : Cost(a, b);

    /// <summary>What a centre minimises: the square of a Euclidean distance, and any other distance itself.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public double Cost(ReadOnlySpan<double> a, ReadOnlySpan<double> b) =>
        Metric == Metric.Euclidean && !HasGaps ? VectorMath.SquaredDistance(a, b) : OtherCost(a, b);

    public double FromCost(double cost) => Metric == Metric.Euclidean ? Math.Sqrt(cost) : cost;

    [MethodImpl(Lanes.Hot | MethodImplOptions.NoInlining)]
    private double OtherCost(ReadOnlySpan<double> a, ReadOnlySpan<double> b) =>
        HasGaps ? IsAngular ? AngleOverShared(a, b) : CostOverShared(a, b)
        : Metric == Metric.Manhattan ? VectorMath.AbsoluteDistance(a, b)
        : Angle(a, b);

    /// <summary>Half the squared chord equals 1 - cosine, and keeps its digits where that loses them.</summary>
    [MethodImpl(Lanes.Hot)]
    private static double Angle(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double gap = 1 - VectorMath.Dot(a, b);
        gap = gap < SmallCosineGap ? VectorMath.SquaredDistance(a, b) / 2 : gap;
        return gap < AngularNoise * AngularNoise ? 0 : gap;
    }

    private static double FromCosine(double cosine) => 1 - cosine < AngularNoise ? 0 : 1 - cosine;

    private double Weight(int column) => ColumnWeights is null ? 1 : ColumnWeights[column];

    [MethodImpl(Lanes.Hot)]
    private static double SquaredLength(ReadOnlySpan<double> point)
    {
        double sum = VectorMath.Dot(point, point);
        if (double.IsNaN(sum))
        {
            sum = 0;
            foreach (double value in point)
            {
                sum += double.IsNaN(value) ? 0 : value * value;
            }
        }

        return sum;
    }

    /// <summary>The cost over the shared columns, scaled up to all of them.</summary>
    [MethodImpl(Lanes.Hot)]
    private double CostOverShared(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0, shared = 0, all = 0;
        for (int j = 0; j < a.Length; j++)
        {
            double gap = a[j] - b[j];
            all += Weight(j);
            if (!double.IsNaN(gap))
            {
                sum += Metric == Metric.Euclidean ? gap * gap : Math.Abs(gap);
                shared += Weight(j);
            }
        }

        return shared > 0 ? sum * (all / shared) : Metric == Metric.Euclidean ? Unrelated * Unrelated : Unrelated;
    }

    [MethodImpl(Lanes.Hot)]
    private double AngleOverShared(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double ab = 0, aa = 0, bb = 0, sumA = 0, sumB = 0, shared = 0;
        for (int j = 0; j < a.Length; j++)
        {
            double x = a[j], y = b[j];
            if (!double.IsNaN(x + y))
            {
                double stretch = Stretch(j);
                (ab, aa, bb) = (ab + (x * y), aa + (x * x), bb + (y * y));
                (sumA, sumB, shared) = (sumA + (stretch * x), sumB + (stretch * y), shared + Weight(j));
            }
        }

        double noiseA = aa * VarianceNoise, noiseB = bb * VarianceNoise;
        if (Metric == Metric.Correlation && shared > 0)
        {
            (ab, aa, bb) = (ab - (sumA * sumB / shared), aa - (sumA * sumA / shared), bb - (sumB * sumB / shared));
        }

        return aa > noiseA && bb > noiseB ? FromCosine(Math.Max(-1, ab / Math.Sqrt(aa * bb))) : 1;
    }
}
