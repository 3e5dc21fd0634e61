using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>Triangular factors of covariances. MathNet's split their sums by thread, and throw where a pivot can be mended.</summary>
internal static class Cholesky
{
    // A pivot is a difference of about d terms of the diagonal's size, so below some hundred ε of that it is rounding.
    private const double MinPivotShare = 1e-13;

    /// <summary>The lower factor; null if the matrix is not positive definite by a margin that rounding can't explain.</summary>
    [MethodImpl(Lanes.Hot)]
    public static Matrix? Factor(ReadOnlySpan<double> matrix, int dimension)
    {
        var lower = new Matrix(dimension, dimension);
        for (int i = 0; i < dimension; i++)
        {
            Span<double> row = lower[i];
            for (int j = 0; j < i; j++)
            {
                row[j] = (matrix[(i * dimension) + j] - VectorMath.Dot(row[..j], lower[j])) / lower[j][j];
            }

            double pivot = matrix[(i * dimension) + i] - VectorMath.Dot(row[..i], row);
            if (!(pivot > MinPivotShare * matrix[(i * dimension) + i]))
            {
                return null;
            }

            row[i] = Math.Sqrt(pivot);
        }

        return lower;
    }

    [MethodImpl(Lanes.Hot)]
    public static Matrix Invert(Matrix lower)
    {
        var inverse = new Matrix(lower.Count, lower.Count);
        for (int i = 0; i < lower.Count; i++)
        {
            for (int j = 0; j < i; j++)
            {
                VectorMath.AddScaled(inverse[i], inverse[j][..(j + 1)], -lower[i][j] / lower[i][i]);
            }

            inverse[i][i] = 1 / lower[i][i];
        }

        return inverse;
    }
}
