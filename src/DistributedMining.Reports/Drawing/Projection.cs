using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Vectors;
using MathNet.Numerics.LinearAlgebra;

namespace DistributedMining.Reports.Drawing;

/// <summary>Takes prepared points to a plane: one or two features as they are, and more by their first two principal components.</summary>
/// <param name="Origin">Subtracted from a point.</param>
/// <param name="Axes">The two directions, as rows.</param>
/// <param name="Titles">Their names.</param>
/// <param name="Explained">Each component's share of the variance; null for plain features.</param>
internal sealed record Projection(double[] Origin, Matrix Axes, string[] Titles, double[]? Explained)
{
    private const int Rounds = 14;

    public static string TitleOf(int axis, double share) => $"component {Display.Whole(axis + 1)} ({Display.Percent(share)} of variance)";

    public static Projection Of(Matrix points, FeatureSpace space)
    {
        int dimension = points.Dimension;
        if (dimension > 2)
        {
            return Principal(points);
        }

        // Undoes the standardising and the columns' weights.
        var axes = new Matrix(2, dimension);
        double[] origin = new double[dimension];
        for (int j = 0; j < dimension; j++)
        {
            axes[j][j] = space.Distance.IsAngular ? 1 : (space.Scales?[j] ?? 1) / space.Distance.Stretch(j);
            origin[j] = space.Distance.IsAngular ? 0 : -(space.Offsets?[j] ?? 0) / axes[j][j];
        }

        return new Projection(
            origin, axes, [.. space.Names().Select(name => space.Distance.IsAngular ? $"{name}, normalised" : name), ""], null);
    }

    public Point this[ReadOnlySpan<double> point]
    {
        get
        {
            double x = 0, y = 0;
            for (int j = 0; j < Origin.Length; j++)
            {
                x += (point[j] - Origin[j]) * Axes[0][j];
                y += (point[j] - Origin[j]) * Axes[1][j];
            }

            return new Point(x, y);
        }
    }

    /// <summary>A component's covariance in the plane.</summary>
    public (double XX, double XY, double YY) Of(Covariances covariances, int component)
    {
        (double XX, double XY, double YY) sum = default;
        for (int i = 0; i < Origin.Length; i++)
        {
            for (int j = covariances.IsDense ? 0 : i; j < (covariances.IsDense ? Origin.Length : i + 1); j++)
            {
                double value = covariances[component, i, j];
                sum.XX += Axes[0][i] * value * Axes[0][j];
                sum.XY += Axes[0][i] * value * Axes[1][j];
                sum.YY += Axes[1][i] * value * Axes[1][j];
            }
        }

        return sum;
    }

    private static Projection Principal(Matrix points)
    {
        Pca pca = Pca.Approximate(points, 2, Rounds);
        double[] explained = Array.ConvertAll(pca.Shares, share => Math.Round(share, 9));
        return new Projection(pca.Mean, pca.Axes, [.. explained.Select((share, axis) => TitleOf(axis, share))], explained);
    }
}
