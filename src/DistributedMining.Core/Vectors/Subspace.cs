using System.Numerics.Tensors;
using DistributedMining.Core.Randomness;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace DistributedMining.Core.Vectors;

/// <summary>Eigenvalues in falling order, and their vectors as rows. Each vector's largest element is positive.</summary>
internal sealed record Eigenpairs(double[] Values, Matrix Vectors)
{
    /// <summary>The leading ones of a symmetric matrix, of which only the lower triangle is read.</summary>
    public static Eigenpairs Of(Matrix symmetric, int count)
    {
        int size = symmetric.Count;
        Evd<double> all = CreateMatrix.Dense(size, size, (a, b) => symmetric[Math.Max(a, b)][Math.Min(a, b)]).Evd(Symmetricity.Symmetric);

        // Math.NET's rise.
        int[] leading = [.. Enumerable.Range(1, count).Select(rank => size - rank)];
        return new Eigenpairs(
            Array.ConvertAll(leading, at => Math.Max(0, all.EigenValues[at].Real)),
            Matrix.Of(size, leading.Select(at => all.EigenVectors.Column(at).ToArray()))).WithFixedSigns();
    }

    public Eigenpairs WithFixedSigns()
    {
        for (int row = 0; row < Vectors.Count; row++)
        {
            TensorPrimitives.Multiply(Vectors[row], Vectors[row].ToArray().MaxBy(Math.Abs) < 0 ? -1 : 1, Vectors[row]);
        }

        return this;
    }
}

/// <summary>
/// Randomised subspace iteration (Halko, Martinsson and Tropp, 2011): the leading eigenpairs of a positive semidefinite matrix that is
/// known only by its products.
/// </summary>
internal static class Subspace
{
    // More directions than are wanted, so that the wanted ones settle in few rounds.
    private const int SpareDirections = 10;

    public static long BytesFor(int dimension, int count) => 8L * dimension * (count + SpareDirections);

    /// <param name="multiply">Gives the matrix times each row.</param>
    /// <param name="dimension">The matrix's size.</param>
    /// <param name="count">How many pairs.</param>
    /// <param name="rounds">How many products come before the last.</param>
    /// <param name="seed">Draws the start.</param>
    public static Eigenpairs Iterate(Func<Matrix, Matrix> multiply, int dimension, int count, int rounds, long seed)
    {
        Matrix basis = Start(dimension, count, seed);
        for (int round = 0; round < rounds && basis.Count < dimension; round++)
        {
            basis = Next(multiply(basis));
        }

        return Extract(basis, multiply(basis), count).Pairs;
    }

    public static Matrix Start(int dimension, int count, long seed)
    {
        var random = new RowRandom(seed, "subspace");
        int values = checked(Math.Min(dimension, count + SpareDirections) * dimension);
        return Next(new Matrix(dimension, [.. Enumerable.Range(0, values).Select(i => random.Uniform(i) - 0.5)]));
    }

    /// <summary>Makes a product the next basis, in place.</summary>
    public static Matrix Next(Matrix product)
    {
        GramSchmidt.Orthonormalize(product, twice: true);
        return product;
    }

    /// <summary>The best pairs within a basis (Rayleigh and Ritz), and their greatest residual over the greatest eigenvalue.</summary>
    public static (Eigenpairs Pairs, double Residual) Extract(Matrix basis, Matrix product, int count)
    {
        Eigenpairs within = Eigenpairs.Of(
            Matrix.Of(basis.Count, Enumerable.Range(0, basis.Count)
                .Select(a => Enumerable.Range(0, basis.Count).Select(b => b > a ? 0 : VectorMath.Dot(basis[a], product[b])).ToArray())),
            count);
        (var vectors, double residual) = (new Matrix(count, basis.Dimension), 0);
        for (int row = 0; row < count; row++)
        {
            double[] error = new double[basis.Dimension];
            for (int a = 0; a < basis.Count; a++)
            {
                VectorMath.AddScaled(vectors[row], basis[a], within.Vectors[row][a]);
                VectorMath.AddScaled(error, product[a], within.Vectors[row][a]);
            }

            VectorMath.AddScaled(error, vectors[row], -within.Values[row]);
            residual = Math.Max(residual, Math.Sqrt(VectorMath.Dot(error, error)));
        }

        return (new Eigenpairs(within.Values, vectors).WithFixedSigns(), residual > 0 ? residual / within.Values[0] : 0);
    }
}
