using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>
/// The sufficient statistics of stepwise EM (Liang and Klein, 2009).
/// Pooling a batch with the t + 1 before it blends Σr, Σr·x and Σr·x·xᵀ
/// toward the batch's by 1/(t + 2). They are kept as counts, means and scatter about the means, which large offsets can't spoil.
/// </summary>
[Stored("Components")]
internal sealed class Components(
    [Stored("family")] MixtureFamily family,
    [Stored("isDense")] bool isDense,
    [Stored("counts")] double[] counts,
    [Stored("means")] Matrix means,
    [Stored("scatters")] Matrix scatters)
{
    // A cluster whose responsibilities add up to less has no rows in a batch.
    private const double MinResponsibility = 1e-9;

    // Keeps a matrix with perfect correlations positive definite.
    private const double DiagonalJitter = 1 + 1e-9;

    // Values of size m carry errors of about 100ε·m, so a variance below (1e-14·m)² is rounding. The floor is a hundred times that.
    private const double RoundingVariance = 1e-28, RoundingFloor = 1e-26;

    // The floor's other parts: as shares of the variance within and between clusters, and for a constant feature.
    private const double WithinFloor = 1e-6, BetweenFloor = 1e-14, ConstantFloor = 1e-6;

    [NonSerialized]
    private Mixture? mixture;

    public Components(MixtureFamily family, bool isDense, int count, int dimension)
        : this(family, isDense, new double[count], new(count, dimension), new(count, isDense ? dimension * (dimension + 1) / 2 : dimension))
    {
    }

    /// <summary>The rows that each cluster has learnt from.</summary>
    public double[] Counts => counts;

    public bool IsDense => isDense;

    public Mixture Mixture => mixture ??= Solve();

    public Components Take(int[] kept) =>
        new(family, isDense, Array.ConvertAll(kept, c => counts[c]), means.Take(kept), scatters.Take(kept));

    /// <summary>Pools an E-step's sums, which are about the means of the mixture that it ran under.</summary>
    [MethodImpl(Lanes.Hot)]
    public Components Add(Mixture under, double[] sums)
    {
        int dimension = means.Dimension;
        var layout = new StatisticsLayout(under.Densities.Padded, isDense);
        double[] shift = new double[dimension], gap = new double[dimension];
        for (int c = 0; c < counts.Length; c++)
        {
            ReadOnlySpan<double> own = sums.AsSpan(c * layout.Length, layout.Length), about = under.Means[c];
            if (!(own[0] > MinResponsibility))
            {
                continue;
            }

            Span<double> mean = means[c], scatter = scatters[c];
            double share = own[0] / (counts[c] + own[0]), between = counts[c] * share;
            for (int i = 0, at = 0; i < dimension; i++)
            {
                shift[i] = own[1 + i] / own[0];
                gap[i] = about[i] - mean[i] + shift[i];
                mean[i] += share * gap[i];
                for (int j = isDense ? 0 : i; j <= i; j++)
                {
                    scatter[at++] += own[layout.Product(i, j)] - (own[1 + i] * shift[j]) + (between * gap[i] * gap[j]);
                }
            }

            counts[c] += own[0];
        }

        mixture = null;
        return this;
    }

    /// <summary>
    /// The M-step. A cluster of few rows borrows from the variance that all have in common, and its correlations are shrunk by
    /// n/(n + d), so that a matrix in more dimensions than it has rows is still positive definite.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    private Mixture Solve()
    {
        int dimension = means.Dimension, size = isDense ? dimension * dimension : dimension;
        double total = 0;
        foreach (double count in counts)
        {
            total += count;
        }

        double[] weights = Array.ConvertAll(counts, count => Math.Max(count / total, Tolerances.MinComponentWeight));
        if (family == MixtureFamily.Poisson)
        {
            // A count that has been 0 so far is rare, not impossible.
            return Mixture.Poisson(
                weights, new(dimension, [.. means.Values.Select((rate, i) => Math.Max(rate, 0.5 / (1 + counts[i / dimension])))]));
        }

        double[] values = new double[counts.Length * size];
        for (int i = 0; i < dimension; i++)
        {
            int diagonal = isDense ? (i * (i + 3)) / 2 : i;
            (double pooled, double floor) = Spread(i, diagonal, weights, total);
            for (int c = 0; c < counts.Length; c++)
            {
                ReadOnlySpan<double> scatter = scatters[c];
                Span<double> own = values.AsSpan(c * size, size);
                double borrowed = 4 / (4 + counts[c]), scale = 1 / (counts[c] + borrowed);
                own[isDense ? i * (dimension + 1) : i] =
                    ((Math.Max(0, scatter[diagonal]) + (borrowed * pooled)) * scale * DiagonalJitter) + floor;
                scale *= counts[c] / (counts[c] + dimension);
                for (int j = 0; j < i && isDense; j++)
                {
                    own[(i * dimension) + j] = own[(j * dimension) + i] = scatter[diagonal - i + j] * scale;
                }
            }
        }

        return new Mixture(
            family, weights, means.Copy(), new Covariances(isDense ? CovarianceForm.Full : CovarianceForm.Diagonal, dimension, values));
    }

    /// <summary>A feature's variance within clusters, and a least variance that follows its units and outweighs rounding.</summary>
    [MethodImpl(Lanes.Hot)]
    private (double Pooled, double Floor) Spread(int feature, int diagonal, double[] weights, double total)
    {
        double pooled = 0, between = 0, first = means.Values[feature], size = 0;
        for (int c = 0; c < counts.Length; c++)
        {
            double mean = means.Values[(c * means.Dimension) + feature];
            pooled += Math.Max(0, scatters.Values[(c * scatters.Dimension) + diagonal]) / total;
            between += weights[c] * (mean - first) * (mean - first);
            size = Math.Max(size, mean * mean);
        }

        bool isConstant = pooled + between <= (RoundingVariance * size) + Tolerances.MinVariance;
        return (pooled, (RoundingFloor * size) + (isConstant ? ConstantFloor : (WithinFloor * pooled) + (BetweenFloor * between)));
    }
}
