using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>What is known of all the points before a method starts. Means and variances are weighted, and skip gaps.</summary>
internal sealed record FeatureProfile(Moments Moments, double Weight, double[] Means, double[] Variances)
{
    // A variance below this share of the squared mean has lost three digits to cancellation, and is measured again about the mean.
    private const double MinVarianceShare = 1e-3;

    public long Rows => Moments.Rows;

    /// <summary>The mean squared distance from the mean.</summary>
    public double Spread => Variances.Sum();

    public Float32Frame Frame() => new(Means, Math.Sqrt(Spread));

    /// <param name="runner">The rows.</param>
    /// <param name="space">How they become points.</param>
    /// <param name="missing">Whether a gap is an error.</param>
    public static async Task<FeatureProfile> MeasureAsync(IPassRunner runner, FeatureSpace space, MissingValues missing)
    {
        double[] about = new double[space.Dimension];
        Moments moments = await runner.ReduceAsync(space, new MomentsPass(about));
        moments.Check(space, missing);
        FeatureProfile profile = Of(moments, about);

        // Squares about a distant point have lost the variance's digits.
        bool isFar = Enumerable.Range(0, about.Length)
            .Any(j => moments.Min[j] < moments.Max[j] && profile.Variances[j] < MinVarianceShare * profile.Means[j] * profile.Means[j]);
        return isFar ? Of(await runner.ReduceAsync(space, new MomentsPass(profile.Means)), profile.Means) : profile;
    }

    /// <summary>The point with the means in its gaps.</summary>
    public void Complete(Span<double> point)
    {
        for (int j = 0; j < point.Length; j++)
        {
            point[j] = double.IsNaN(point[j]) ? Means[j] : point[j];
        }
    }

    public static FeatureProfile Of(Moments moments, double[] about)
    {
        int dimension = about.Length;
        double[] sums = moments.Sums.ToArray(), means = new double[dimension], variances = new double[dimension];
        for (int j = 0; j < dimension; j++)
        {
            double weight = sums[^1] - sums[(2 * dimension) + j];
            if (moments.Min[j] == moments.Max[j])
            {
                means[j] = moments.Min[j];
            }
            else if (weight > 0)
            {
                double shift = sums[j] / weight;
                (means[j], variances[j]) = (about[j] + shift, Math.Max(0, (sums[dimension + j] / weight) - (shift * shift)));
            }
        }

        return new FeatureProfile(moments, sums[^1], means, variances);
    }
}
