using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Mixtures;

/// <summary>A mixture after some rounds.</summary>
/// <param name="Mixture">The parameters.</param>
/// <param name="Collapsed">The components that have no rows, or no spread along a direction in which the rows differ.</param>
/// <param name="LogLikelihood">The mean, before the last round's update.</param>
/// <param name="Iterations">The rounds so far.</param>
/// <param name="Converged">Whether the last one gained less than the tolerance.</param>
internal sealed record MixtureFit(Mixture Mixture, int[] Collapsed, double LogLikelihood, int Iterations, bool Converged)
{
    public FitRound[]? History { get; init; }

    public static MixtureFit Start(Mixture mixture) => new(mixture, [], double.NegativeInfinity, 0, false);

    /// <summary>A collapsed component has any likelihood it likes, so a fit without one comes first.</summary>
    public static MixtureFit Better(MixtureFit a, MixtureFit b) => (a.Collapsed.Length == 0, b.Collapsed.Length == 0) switch
    {
        (true, false) => a,
        (false, true) => b,
        _ => b.LogLikelihood > a.LogLikelihood + Tolerances.Tie ? b : a,
    };
}

/// <summary>EM (Dempster, Laird and Rubin, 1977), until the mean log-likelihood changes by less than the tolerance.</summary>
internal sealed record ExpectationMaximization(CovarianceForm Form, double Ridge, int MaxIterations, double Tolerance)
{
    // A component with less weight has no rows.
    private const double EmptyWeight = 1e-100;

    // Without a ridge, the least variance is this share of the feature's, or of 1 if the feature is constant.
    private const double MinVarianceShare = 1e-20, ConstantVariance = 1e-200;

    // A diagonal that can't be factorised is raised by these shares of itself, in steps of ten.
    private const double MinJitter = 1e-12, MaxJitter = 1e6;

    public async Task<MixtureFit> RunAsync(PointTable table, MixtureFit fit, Action<MixtureFit>? afterRound = null)
    {
        while (!fit.Converged && fit.Iterations < MaxIterations)
        {
            bool isDense = fit.Mixture.Family == MixtureFamily.Gaussian && Form is CovarianceForm.Full or CovarianceForm.Tied;
            double[] sums = (await table.ReduceAsync(new StatisticsPass(fit.Mixture, isDense))).ToArray();
            double logLikelihood = sums[^1] / table.Profile.Weight;
            var layout = new StatisticsLayout(Lanes.RoundUp(table.Dimension, Densities.Group), isDense);
            (Mixture next, int[] collapsed) = Maximize(fit.Mixture, sums, layout, table.Profile);
            fit = new(next, collapsed, logLikelihood, fit.Iterations + 1, Math.Abs(logLikelihood - fit.LogLikelihood) < Tolerance)
            {
                History = new FitRound(logLikelihood).After(fit.History),
            };
            afterRound?.Invoke(fit);
        }

        return fit;
    }

    private (Mixture Mixture, int[] Collapsed) Maximize(Mixture old, double[] sums, StatisticsLayout layout, FeatureProfile profile)
    {
        int dimension = old.Means.Dimension;
        Matrix means = old.Means.Copy();
        double[] weights = new double[old.Count], shift = new double[dimension];
        var spreads =
            new Matrix(Form == CovarianceForm.Tied && layout.IsDense ? 1 : old.Count, layout.IsDense ? dimension * dimension : dimension);
        SortedSet<int> collapsed = [];
        for (int c = 0; c < old.Count; c++)
        {
            ReadOnlySpan<double> own = sums.AsSpan(c * layout.Length, layout.Length);
            weights[c] = Math.Max(own[0] / profile.Weight, Tolerances.MinComponentWeight);
            if (weights[c] < EmptyWeight)
            {
                collapsed.Add(c);
                continue;
            }

            Span<double> spread = spreads[Math.Min(c, spreads.Count - 1)];
            double share = spreads.Count < old.Count ? weights[c] : 1;
            for (int i = 0; i < dimension; i++)
            {
                means[c][i] += shift[i] = own[1 + i] / own[0];
                for (int j = layout.IsDense ? 0 : i; j <= i; j++)
                {
                    double product = share * ((own[layout.Product(i, j)] / own[0]) - (shift[i] * shift[j]));
                    int at = layout.IsDense ? (i * dimension) + j : i;
                    spread[layout.IsDense ? (j * dimension) + i : i] = spread[at] += i == j ? Math.Max(0, product) : product;
                }
            }
        }

        if (old.Family == MixtureFamily.Poisson)
        {
            return (Mixture.Poisson(weights, means), [.. collapsed]);
        }

        spreads = Form == CovarianceForm.Spherical
            ? new Matrix(1, [.. spreads.ToRows().Select(variances => variances.Average())])
            : spreads;
        double[] overall = Form == CovarianceForm.Spherical ? [profile.Variances.Average()] : profile.Variances;
        for (int c = 0; c < spreads.Count; c++)
        {
            if (layout.IsDense ? RegularizeMatrix(spreads[c], overall) : RegularizeVariances(spreads[c], overall))
            {
                collapsed.UnionWith(spreads.Count < old.Count ? Enumerable.Range(0, old.Count) : [c]);
            }
        }

        return (new Mixture(old.Family, weights, means, new Covariances(Form, dimension, spreads.Values)), [.. collapsed]);
    }

    /// <summary>The least variance: without a ridge, one that is still far below any in the data.</summary>
    private double Floor(double overall) => Ridge > 0 ? Ridge : MinVarianceShare * (overall > ConstantVariance ? overall : 1);

    /// <summary>Adds the ridge, and says whether it outweighs a variance.</summary>
    private bool RegularizeVariances(Span<double> variances, double[] overall)
    {
        bool isCollapsed = false;
        for (int j = 0; j < variances.Length; j++)
        {
            isCollapsed |= overall[j] > 0 && variances[j] < Floor(overall[j]);
            variances[j] = Math.Max(variances[j] + Ridge, Floor(overall[j]));
        }

        return isCollapsed;
    }

    private bool RegularizeMatrix(Span<double> matrix, double[] overall)
    {
        int dimension = overall.Length;
        for (int j = 0; j < dimension; j++)
        {
            matrix[j * (dimension + 1)] = Math.Max(matrix[j * (dimension + 1)] + Ridge, Floor(overall[j]));
        }

        // Beside large variances, rounding swallows the ridge.
        for (double jitter = MinJitter; jitter < MaxJitter; jitter *= 10)
        {
            if (Cholesky.Factor(matrix, dimension) is { } lower)
            {
                return jitter > MinJitter || Enumerable.Range(0, dimension)
                    .Any(j => overall[j] > 0 && lower[j][j] * lower[j][j] < 3 * Floor(overall[j]));
            }

            for (int j = 0; j < dimension; j++)
            {
                matrix[j * (dimension + 1)] *= 1 + jitter;
            }
        }

        throw MiningException.BadInput("A covariance overflowed. Rescale the features, as with `Standardize`.");
    }
}
