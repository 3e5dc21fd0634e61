using System.Runtime.Intrinsics;
using MathNet.Numerics.Distributions;

namespace DistributedMining.Sql.Estimation;

/// <summary>
/// What the sampled rows say of an estimate's error. A row with chance p that moves the estimate by a adds v = (1 − p)·a².
/// </summary>
/// <param name="Variance">The sum of v.</param>
/// <param name="Skew">The sum of (1 − p)·v·a: how the variance moves with the estimate.</param>
/// <param name="VarianceOfVariance">The sum of (1 − p)·v²: the variance of the variance.</param>
/// <param name="Rows">The rows whose v is above zero.</param>
internal readonly record struct Spread(double Variance, double Skew, double VarianceOfVariance, double Rows)
{
    /// <summary>With fewer informative rows than this, what the sample missed may be unlike anything that it holds.</summary>
    public const int MinRows = 5;

    /// <summary>Satterthwaite's degrees of freedom.</summary>
    public double DegreesOfFreedom => Math.Clamp(2 * Variance * Variance / VarianceOfVariance, 1, Math.Max(1, Rows - 1));

    public bool IsUsable => Rows >= MinRows && Variance > 0 && double.IsFinite(VarianceOfVariance) && VarianceOfVariance > 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTo(ref Spread total) =>
        Unsafe.As<Spread, Vector256<double>>(ref total) += Vector256.Create(Variance, Skew, VarianceOfVariance, Rows);

    /// <summary>Of one draw that moves the estimate by its weight times so much.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Spread OfDraw(double weight, double move, double sureWeight)
    {
        // With w = 1/p, (1 − p)·a is (w − 1) times the move, and no division is needed.
        double part = (weight - sureWeight) * move, variance = part * move * weight;
        return new Spread(variance, variance * part, variance * part * part, variance > 0 ? 1 : 0);
    }

    /// <summary>With the same skew and degrees of freedom.</summary>
    public Spread WithVariance(double variance)
    {
        double ratio = variance / Variance;
        return new Spread(variance, Skew * ratio * Math.Sqrt(ratio), VarianceOfVariance * ratio * ratio, Rows);
    }

    /// <summary>
    /// Student's interval, stretched on the side of the long tail to the score interval: a sample that has missed large values
    /// has both too small an estimate and too small a variance.
    /// </summary>
    public Bounds Around(double estimate, CriticalValues critical)
    {
        // Equal values leave a variance of rounding errors.
        if (!IsUsable || Variance < 1e-26 * estimate * estimate)
        {
            return Bounds.Open;
        }

        double error = Math.Sqrt(Variance), t = critical.Student(DegreesOfFreedom), shift = t * t * Skew / Variance / 2;
        double reach = Math.Sqrt((shift * shift) + (t * t * Variance));
        return new Bounds(estimate + Math.Min(-t * error, shift - reach), estimate + Math.Max(t * error, shift + reach), error);
    }
}

/// <summary>How many standard errors an interval reaches to either side at some confidence.</summary>
internal sealed class CriticalValues(double confidence)
{
    private const int MinForSeries = 12;

    private readonly double[] few = new double[MinForSeries];

    public double Confidence { get; } = confidence;

    public double Normal { get; } = -MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, (1 - confidence) / 2);

    /// <summary>By how much the mean of a Poisson count may exceed the count, after Wilson and Hilferty.</summary>
    public double PoissonExcess(double count)
    {
        double events = count + 1, root = 1 - (1 / (9 * events)) + (Normal / (3 * Math.Sqrt(events)));
        return (events * root * root * root) - count;
    }

    /// <summary>
    /// The library's inverse searches for its root, which is too slow for every cell, so Fisher's series serves where it can.
    /// </summary>
    public double Student(double freedom)
    {
        if (freedom < MinForSeries)
        {
            int whole = (int)freedom;
            return few[whole] > 0 ? few[whole] : few[whole] = -StudentT.InvCDF(0, 1, whole, (1 - Confidence) / 2);
        }

        double z = Normal, s = z * z;
        double first = (s + 1) / 4, second = ((((5 * s) + 16) * s) + 3) / 96, third = ((((((3 * s) + 19) * s) + 17) * s) - 15) / 384;
        return z * (1 + ((first + ((second + (third / freedom)) / freedom)) / freedom));
    }
}
