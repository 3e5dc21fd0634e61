using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Reduction;

/// <summary>Principal components.</summary>
/// <param name="Mean">Of the points.</param>
/// <param name="Axes">As rows, each with its largest element positive.</param>
/// <param name="Shares">Of the variance, along each.</param>
/// <param name="Residual">Of an iterated fit, how far the axes are from eigenvectors, over the largest variance; otherwise 0.</param>
internal sealed record Pca(double[] Mean, Matrix Axes, double[] Shares, double Residual = 0)
{
    /// <summary>An iterated fit ends at this residual, which leaves about six digits in the axes.</summary>
    public const double Tolerance = 1e-9;

    /// <summary>With more features, decomposing their covariance takes longer than iterating.</summary>
    public const int MaxCovarianceDimension = 1024;

    private const int MaxRounds = 200;

    /// <summary>Of any number of points: in one pass by their covariance, or in several by its products.</summary>
    public static async Task<Pca> FitAsync(PointTable table, int count)
    {
        (double[] mean, double total) = (table.Profile.Means, table.Profile.Spread * table.Profile.Weight);
        if (table.Dimension <= MaxCovarianceDimension)
        {
            table.Runner.Report("summing the covariance", 0.5);
            double[] triangle = (await table.ReduceAsync(new ScatterPass(mean))).ToArray();
            return Of(mean, (await table.Runner.ComputeAsync(new Decomposition(triangle, table.Dimension, count)))[0], total);
        }

        const string Checkpoint = "principal components";
        Iteration state = table.Runner.Restore<Iteration>(Checkpoint)
            ?? new Iteration(0, Subspace.Start(table.Dimension, count, table.Runner.Seed));
        while (true)
        {
            table.Runner.Report("finding the components", state.Round / (state.Round + 10.0));
            var product = new Matrix(table.Dimension, (await table.ReduceAsync(new ScatterProductPass(mean, state.Basis))).ToArray());
            (Eigenpairs pairs, double residual) = Subspace.Extract(state.Basis, product, count);
            if (residual <= Tolerance || state.Round == MaxRounds)
            {
                return Of(mean, pairs, total) with { Residual = residual };
            }

            state = new Iteration(state.Round + 1, Subspace.Next(product));
            table.Runner.Checkpoint(Checkpoint, state);
        }
    }

    /// <summary>Of a few points at hand, as nearly as some rounds give them.</summary>
    public static Pca Approximate(Matrix points, int count, int rounds)
    {
        double[] mean = new double[points.Dimension];
        for (int row = 0; row < points.Count; row++)
        {
            VectorMath.AddScaled(mean, points[row], 1.0 / points.Count);
        }

        double[] centred = new double[points.Values.Length];
        for (int row = 0; row < points.Count; row++)
        {
            TensorPrimitives.Subtract(points[row], mean, centred.AsSpan(row * mean.Length, mean.Length));
        }
        // Values of any size are brought near 1, so that their squares neither overflow nor vanish.
        double largest = Math.Abs(TensorPrimitives.MaxMagnitude<double>(centred));
        TensorPrimitives.Divide(centred, largest > 0 ? largest : 1, centred);
        var pass = new ScatterProductPass(new double[mean.Length], new Matrix(0, mean.Length));
        Eigenpairs pairs = Subspace.Iterate(
            basis => (pass with { Basis = basis }).Multiply(PointSet.Of(centred, mean.Length, null)), mean.Length, count, rounds, seed: 0);
        return Of(mean, pairs, VectorMath.Dot(centred, centred));
    }

    /// <summary>A point's coordinates along the axes. It is centred in place.</summary>
    [MethodImpl(Lanes.Inline)]
    public static void Project(double[] mean, Matrix axes, Span<double> point, Span<double> coordinates)
    {
        TensorPrimitives.Subtract(point, mean, point);
        for (int axis = 0; axis < axes.Count; axis++)
        {
            coordinates[axis] = VectorMath.Dot(point, axes[axis]);
        }
    }

    private static Pca Of(double[] mean, Eigenpairs pairs, double total) =>
        new(mean, pairs.Vectors, Array.ConvertAll(pairs.Values, value => total > 0 ? Math.Min(1, value / total) : 0));

    private sealed record Iteration(int Round, Matrix Basis);

    private sealed record Decomposition(double[] Triangle, int Dimension, int Count) : IWork<Eigenpairs>
    {
        public Eigenpairs Run(int part, IWorkspace workspace, IEnumerable<IRowSource> shards)
        {
            workspace.Reserve(40L * Dimension * Dimension);
            var scatter = new Matrix(Dimension, Dimension);
            for (int row = 0; row < Dimension; row++)
            {
                Triangle.AsSpan(row * (row + 1) / 2, row + 1).CopyTo(scatter[row]);
            }

            return Eigenpairs.Of(scatter, Count);
        }
    }
}
