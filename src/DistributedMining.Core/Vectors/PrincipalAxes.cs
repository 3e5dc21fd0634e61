using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// The directions in which some points vary most, by orthogonal iteration. They have the same bits at every vector width.
/// </summary>
internal static class PrincipalAxes
{
    private const int Rounds = 4;

    // A share of the mean variance. It keeps the directions in which the points don't vary.
    private const float Ridge = 1e-3f;

    /// <summary>Orthonormal rows, in roughly falling order of variance.</summary>
    /// <param name="points">Centred, and of moderate size.</param>
    /// <param name="stride">How far apart the points lie.</param>
    /// <param name="dimension">Their coordinates.</param>
    /// <param name="count">How many axes, at most the dimension.</param>
    /// <param name="seed">Draws the start.</param>
    [MethodImpl(Lanes.Hot)]
    public static float[] Find(ReadOnlySpan<float> points, int stride, int dimension, int count, long seed)
    {
        (LinearMap covariance, var random) = (CovarianceOf(points, stride, dimension), new RowRandom(seed, "principal axes"));
        (float[] axes, var rows) = (new float[count * dimension], new Matrix(count, dimension));
        for (int i = 0; i < axes.Length; i++)
        {
            axes[i] = (float)(random.Uniform(i) - 0.5);
        }

        for (int round = 0; round < Rounds; round++)
        {
            float[] stretched = covariance.Apply(axes, dimension);
            for (int axis = 0; axis < count; axis++)
            {
                TensorPrimitives.ConvertChecked<float, double>(stretched.AsSpan(axis * covariance.Stride, dimension), rows[axis]);
            }

            GramSchmidt.Orthonormalize(rows, twice: round == Rounds - 1);
            TensorPrimitives.ConvertChecked<double, float>(rows.Values, axes);
        }

        return axes;
    }

    [MethodImpl(Lanes.Hot)]
    private static LinearMap CovarianceOf(ReadOnlySpan<float> points, int stride, int dimension)
    {
        int count = points.Length / stride;
        float[] columns = new float[dimension * count], square = new float[dimension * dimension];
        for (int point = 0; point < count; point++)
        {
            for (int j = 0; j < dimension; j++)
            {
                columns[(j * count) + point] = points[(point * stride) + j];
            }
        }

        var product = new LinearMap(columns, count);
        (float[] sums, float trace) = (product.Apply(columns, count), 0);
        for (int j = 0; j < dimension; j++)
        {
            sums.AsSpan(j * product.Stride, dimension).CopyTo(square.AsSpan(j * dimension));
            trace += square[j * (dimension + 1)];
        }

        for (int j = 0; j < dimension; j++)
        {
            square[j * (dimension + 1)] += trace > 0 ? Ridge * trace / dimension : 1;
        }

        return new LinearMap(square, dimension);
    }
}
