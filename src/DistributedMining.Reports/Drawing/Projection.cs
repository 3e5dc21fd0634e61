using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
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
    // More directions than are needed, so that the first two settle in few rounds.
    private const int Directions = 8, Rounds = 14;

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

    /// <summary>Subspace iteration, which never forms the covariance, and then the exact eigenvectors within that subspace.</summary>
    private static Projection Principal(Matrix points)
    {
        int dimension = points.Dimension, count = Math.Min(Directions, dimension);
        double[] mean = new double[dimension];
        for (int row = 0; row < points.Count; row++)
        {
            VectorMath.AddScaled(mean, points[row], 1.0 / points.Count);
        }

        double[] centred = [.. points.Values.Select((value, i) => value - mean[i % dimension])];
        double largest = centred.Max(Math.Abs);
        var rows = new Matrix(dimension, Array.ConvertAll(centred, value => largest > 0 ? value / largest : 0));
        var random = new RowRandom(0, "projection");
        var basis = new Matrix(dimension, [.. Enumerable.Range(0, count * dimension).Select(i => random.Uniform(i) - 0.5)]);
        GramSchmidt.Orthonormalize(basis, twice: true);
        for (int round = 0; dimension > count && round < Rounds; round++)
        {
            basis = Scatter(rows, basis);
            GramSchmidt.Orthonormalize(basis, twice: true);
        }

        Matrix scattered = Scatter(rows, basis), axes = new(2, dimension);
        var within = CreateMatrix.Dense(count, count, (a, b) => VectorMath.Dot(basis[Math.Min(a, b)], scattered[Math.Max(a, b)]))
            .Evd(Symmetricity.Symmetric);
        double total = VectorMath.Dot(rows.Values, rows.Values);
        double[] explained = new double[2];
        for (int axis = 0; axis < 2; axis++)
        {
            // The eigenvalues rise.
            explained[axis] = total > 0 ? Math.Round(Math.Clamp(within.EigenValues[count - 1 - axis].Real / total, 0, 1), 9) : 0;
            for (int a = 0; a < count; a++)
            {
                VectorMath.AddScaled(axes[axis], basis[a], within.EigenVectors[a, count - 1 - axis]);
            }

            double sign = axes[axis].ToArray().MaxBy(Math.Abs) < 0 ? -1 : 1;
            Array.ConvertAll(axes[axis].ToArray(), value => value * sign).CopyTo(axes[axis]);
        }

        string[] titles =
            [.. explained.Select((share, axis) => $"component {Display.Whole(axis + 1)} ({Display.Percent(share)} of variance)")];
        return new Projection(mean, axes, titles, explained);
    }

    /// <summary>The rows' scatter matrix times each direction.</summary>
    private static Matrix Scatter(Matrix rows, Matrix basis)
    {
        var product = new Matrix(basis.Count, basis.Dimension);
        for (int row = 0; row < rows.Count; row++)
        {
            for (int a = 0; a < basis.Count; a++)
            {
                VectorMath.AddScaled(product[a], rows[row], VectorMath.Dot(rows[row], basis[a]));
            }
        }

        return product;
    }
}
