using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>A mixture packed for the kernel: log(weight·density) is a constant plus terms in the point's offset from an origin.</summary>
internal sealed class Densities
{
    /// <summary>The kernels take the features in fours.</summary>
    public const int Group = 4;

    public Densities(Mixture mixture)
    {
        int dimension = mixture.Means.Dimension;
        (Padded, IsPoisson, IsDense) =
            (Lanes.RoundUp(dimension, Group), mixture.Family == MixtureFamily.Poisson, mixture.Covariances.IsDense);
        Stride = IsDense ? (Padded * (Padded + Group) / 2) + Padded : 2 * Padded;
        (Origin, Constants) = (new double[dimension], Array.ConvertAll(mixture.Weights, Math.Log));
        (Means, Coefficients) = (new Matrix(mixture.Count, Padded), new double[checked(mixture.Count * Stride)]);
        for (int c = 0; c < mixture.Count && !IsPoisson; c++)
        {
            VectorMath.AddScaled(Origin, mixture.Means[c], mixture.Weights[c]);
        }

        Matrix? whitener = null;
        for (int c = 0; c < mixture.Count; c++)
        {
            mixture.Means[c].CopyTo(Means[c]);
            VectorMath.AddScaled(Means[c], Origin, -1);
            Span<double> own = Coefficients.AsSpan(c * Stride, Stride);
            if (IsDense && (whitener is null || mixture.Covariances.Form == CovarianceForm.Full))
            {
                whitener = Cholesky.Invert(Cholesky.Factor(mixture.Covariances.Values.AsSpan(c * dimension * dimension), dimension)!);
            }

            for (int j = 0; j < dimension; j++)
            {
                double precision = whitener?[j][j] ?? (1 / Math.Sqrt(mixture.Covariances[c, j, j]));
                Constants[c] += IsPoisson ? -Means[c][j] : Math.Log(precision) - (Math.Log(2 * Math.PI) / 2);
                if (whitener is null)
                {
                    (own[2 * j], own[(2 * j) + 1]) = (Means[c][j], IsPoisson ? Math.Log(Means[c][j]) : precision);
                }
            }

            if (whitener is not null)
            {
                Pack(whitener, Means[c], own);
            }
        }
    }

    public int Padded { get; }

    public bool IsPoisson { get; }

    public bool IsDense { get; }

    public double[] Origin { get; }

    /// <summary>Less the origin.</summary>
    public Matrix Means { get; }

    public double[] Constants { get; }

    /// <summary>
    /// By component. Dense: for each four rows of the inverse Cholesky factor, their products with the negated mean, then their
    /// columns up to the diagonal. Otherwise, for each feature: the mean, then the inverse deviation or the log of the rate.
    /// </summary>
    public double[] Coefficients { get; }

    public int Stride { get; }

    /// <summary>The most probable component of one point, in plain arithmetic.</summary>
    [MethodImpl(Lanes.Hot)]
    public int Likeliest(ReadOnlySpan<double> point)
    {
        (int best, double greatest) = (0, double.NegativeInfinity);
        for (int c = 0; c < Constants.Length; c++)
        {
            ReadOnlySpan<double> own = Coefficients.AsSpan(c * Stride, Stride);
            double log = Constants[c];
            for (int i = 0; i < point.Length; i++)
            {
                double whitened = IsDense ? Whiten(own, point, i) : (point[i] - Origin[i] - own[2 * i]) * own[(2 * i) + 1];
                log += IsPoisson ? point[i] * own[(2 * i) + 1] : -whitened * whitened / 2;
            }

            (best, greatest) = log > greatest ? (c, log) : (best, greatest);
        }

        return best;
    }

    [MethodImpl(Lanes.Inline)]
    private double Whiten(ReadOnlySpan<double> packed, ReadOnlySpan<double> point, int row)
    {
        (int group, int lane) = Math.DivRem(row, Group);
        packed = packed[((Group * group * ((Group * (group + 1)) + 2) / 2) + lane)..];
        double sum = packed[0];
        for (int j = 0; j <= row; j++)
        {
            sum += packed[Group * (j + 1)] * (point[j] - Origin[j]);
        }

        return sum;
    }

    [MethodImpl(Lanes.Hot)]
    private static void Pack(Matrix whitener, ReadOnlySpan<double> mean, Span<double> packed)
    {
        for (int first = 0; first < whitener.Count; packed = packed[(Group * (first + Group + 1))..], first += Group)
        {
            for (int i = first; i < Math.Min(first + Group, whitener.Count); i++)
            {
                packed[i - first] = -VectorMath.Dot(whitener[i], mean);
                for (int j = 0; j <= i; j++)
                {
                    packed[(Group * (j + 1)) + i - first] = whitener[i][j];
                }
            }
        }
    }
}
