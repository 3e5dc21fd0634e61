using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>
/// Turns the warm-up's rows into the first clusters. Stepwise EM never leaves a bad start, so this one is searched with care.
/// </summary>
internal sealed class MixtureInitializer(StreamOptions options, RowRandom random, CancellationToken cancellation)
{
    // If fewer rows than this share would be left, the far ones are a cluster and no outliers.
    private const double MinKeptShare = 0.9;

    // In rows: a component with less is dropped.
    private const double MinComponentCount = 0.25;

    // EM has converged when the log-likelihood of a row gains less.
    private const double Tolerance = 2e-5;

    // Two clusters overlap if the squared distance of their means, in pooled deviations, is below this and what noise adds to it.
    private const double MaxOverlapSeparation = 9, NoisePerFeature = 0.1;
    private const int MinRowsForRareCluster = 200;

    private const int MaxRounds = 60, MaxRepairs = 3, LoneRows = 2;

    // Among how many of the worst-explained rows a rare cluster is looked for.
    private static readonly int[] WorstRowCounts = [6, 24];

    private readonly EStep eStep = new();

    /// <param name="points">The rows, at least one.</param>
    /// <param name="before">The clusters that these replace, whose numbers pass to the nearest new ones.</param>
    public Components Fit(Matrix points, Mixture? before)
    {
        points = WithoutOutliers(points);
        Fitted best = Search(points);
        for (int repair = 0; repair < MaxRepairs && WithoutLoneRows(points, best) is { } rest; repair++)
        {
            // A centre that is stranded on a stray row or two is kept only if the other rows have no use for it.
            Fitted other = Search(rest);
            if (other.LogLoss > eStep.Score(best.Mixture, rest.Values).LogLosses.Sum() - Chance(rest))
            {
                break;
            }

            (points, best) = (rest, other);
        }

        for (int repair = 0; repair < MaxRepairs && MergeAndSplit(points, best) is { } moved; repair++)
        {
            // A cluster of a handful of rows gains by overfitting them, so it has to gain more.
            if (moved.LogLoss > best.LogLoss - (moved.Components.Counts.Min() > LoneRows + points.Dimension ? 1 : Chance(points)))
            {
                break;
            }

            best = moved;
        }

        return best.Components.Take(Order(best, before));
    }

    private static double[] Column(Matrix points, int feature)
    {
        double[] values = new double[points.Count];
        for (int row = 0; row < values.Length; row++)
        {
            values[row] = points.Values[(row * points.Dimension) + feature];
        }

        return values;
    }

    /// <summary>Leaves out rows that lie beyond the range of nearly all by ten times that range, such as a sensor's error code.</summary>
    private static Matrix WithoutOutliers(Matrix points)
    {
        int tail = (points.Count + 400) / 500;
        bool[] isOutlier = new bool[points.Count];
        for (int feature = 0; feature < points.Dimension && tail > 0; feature++)
        {
            double[] values = Column(points, feature), sorted = [.. values];
            Array.Sort(sorted);
            (double low, double high) = (sorted[tail], sorted[^(tail + 1)]);
            for (int row = 0; row < values.Length && high > low; row++)
            {
                isOutlier[row] |= Math.Max(low - values[row], values[row] - high) > 10 * (high - low);
            }
        }

        int[] kept = [.. Enumerable.Range(0, points.Count).Where(row => !isOutlier[row])];
        return kept.Length < MinKeptShare * points.Count ? points : points.Take(kept);
    }

    private static int[] Order(Fitted fit, Mixture? before)
    {
        int[] live = [.. Enumerable.Range(0, fit.Mixture.Count).Where(c => fit.Components.Counts[c] >= MinComponentCount)
            .OrderByDescending(c => fit.Components.Counts[c])];
        int[] order = [.. live.Select(_ => -1)];
        var pairs = live.SelectMany(c => Enumerable.Range(0, Math.Min(live.Length, before?.Count ?? 0)).Select(old => (New: c, Old: old)));
        foreach ((int c, int old) in pairs.OrderBy(
            pair => VectorMath.SquaredDistance(fit.Mixture.Means[pair.New], before!.Means[pair.Old])))
        {
            order[old] = order[old] < 0 && !order.Contains(c) ? c : order[old];
        }

        return [.. order.Where(c => c >= 0).Union(live)];
    }

    private Matrix? WithoutLoneRows(Matrix points, Fitted fit)
    {
        int[] kept = [.. Enumerable.Range(0, points.Count).Where(row => fit.Components.Counts[fit.Labels[row]] > LoneRows + 0.5)];
        return kept.Length < points.Count && points.Count >= 20 * options.K ? points.Take(kept) : null;
    }

    /// <summary>The log-likelihood that one more cluster may gain by fitting noise.</summary>
    private double Chance(Matrix points) => 5 + (points.Dimension * (options.IsDense(points.Dimension) ? (points.Dimension + 3) / 2.0 : 2));

    /// <summary>Starts from the rows as they are and, if the features' units differ, from standardised rows too.</summary>
    private Fitted Search(Matrix points)
    {
        // Square roots give counts one variance.
        Matrix even = options.Family == MixtureFamily.Poisson ? new(points.Dimension, Array.ConvertAll(points.Values, Math.Sqrt)) : points;
        var table = PointTable.InMemory(even, null, Distance.Euclidean, 0, null);
        Fitted best = Converge(points, Partition(even, table));
        double[] variances = [.. table.Profile.Variances.Where(variance => variance > Tolerances.MinVariance)];
        if (options.Family == MixtureFamily.Gaussian && variances.Length > 1 && variances.Max() > 9 * variances.Min())
        {
            Matrix scaled = points.Scaled(
                [.. table.Profile.Variances.Select(variance => variance > Tolerances.MinVariance ? 1 / Math.Sqrt(variance) : 0)]);
            Fitted other = Converge(points, Partition(scaled, PointTable.InMemory(scaled, null, Distance.Euclidean, 0, null)));
            best = other.LogLoss < best.LogLoss - 1 ? other : best;
        }

        return best;
    }

    /// <summary>Online k-means, after which centres that it left stranded or doubled move to where the error is greatest.</summary>
    private int[] Partition(Matrix points, PointTable table)
    {
        var sample = new PointSample(points, [.. Enumerable.Repeat(1.0, points.Count)], new long[points.Count]);
        Matrix centers = InverseWeightedKMeans.Run(points, options.K);
        centers = new Breathing(sample, table, new RandomChoices(random), cancellation).Improve(centers).Centers;
        return CenterSet.For(table, centers).Index.Nearest(PointSet.Of(points), cancellation);
    }

    /// <summary>EM from a partition, until it gains nothing.</summary>
    private Fitted Converge(Matrix points, int[] labels)
    {
        bool isDense = options.IsDense(points.Dimension);
        Mixture mixture = Start(points, labels);
        for ((int round, double last) = (1, double.PositiveInfinity); ; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            EStepResult step = eStep.Run(new EStepInput(mixture, points.Values, isDense));
            Components next = new Components(options.Family, isDense, mixture.Count, points.Dimension).Add(mixture, step.Sums);
            double logLoss = step.LogLosses.Sum();
            if (round == MaxRounds || Math.Abs(last - logLoss) < Tolerance * points.Count)
            {
                return new Fitted(next, step.Labels, logLoss);
            }

            (mixture, last) = (next.Mixture, logLoss);
        }
    }

    /// <summary>Each part's share, mean and variances.</summary>
    private Mixture Start(Matrix points, int[] labels)
    {
        int dimension = points.Dimension;
        int[][] parts = [.. Enumerable.Range(0, labels.Length).GroupBy(row => labels[row]).Select(part => part.ToArray())];
        Matrix means = new(parts.Length, dimension), scatters = new(parts.Length, dimension);
        for (int c = 0; c < parts.Length; c++)
        {
            Span<double> mean = means[c], scatter = scatters[c];
            for (int n = 0; n < parts[c].Length; n++)
            {
                ReadOnlySpan<double> point = points[parts[c][n]];
                for (int j = 0; j < dimension; j++)
                {
                    double gap = point[j] - mean[j];
                    mean[j] += gap / (n + 1);
                    scatter[j] += gap * (point[j] - mean[j]);
                }
            }
        }

        return new Components(options.Family, false, [.. parts.Select(part => (double)part.Length)], means, scatters).Mixture;
    }

    /// <summary>
    /// k-means would rather halve a large cluster than spend a centre on a rare one. This joins the two clusters that overlap most,
    /// and gives the free centre to the rows that are explained worst.
    /// </summary>
    private Fitted? MergeAndSplit(Matrix points, Fitted fit)
    {
        Mixture mixture = fit.Mixture;
        var (separation, kept, freed) = Enumerable.Range(0, mixture.Count)
            .SelectMany(a => Enumerable.Range(0, a).Select(b => (Separation(a, b), b, a)))
            .DefaultIfEmpty((double.PositiveInfinity, 0, 0))
            .Min();
        if (separation > MaxOverlapSeparation + (NoisePerFeature * points.Dimension) || points.Count < MinRowsForRareCluster)
        {
            return null;
        }

        int[] joined = Array.ConvertAll(fit.Labels, label => label == freed ? kept : label);
        double[] logLosses = new EStep().Score(Start(points, joined), points.Values).LogLosses;
        int[] ranked = [.. Enumerable.Range(0, points.Count).OrderByDescending(row => logLosses[row])];
        return WorstRowCounts.Select(count => ranked[..count]).Select(worst =>
        {
            int[] tightest = worst.Select(row => worst.OrderBy(other => Gap(row, other)).Take((worst.Length / 4) + 2).ToArray())
                .MinBy(near => Gap(near[0], near[^1]))!;
            int[] labels = [.. joined];
            Array.ForEach(tightest, row => labels[row] = freed);
            return Converge(points, labels);
        }).MinBy(moved => moved.LogLoss);

        double Gap(int a, int b) => VectorMath.SquaredDistance(points[a], points[b]);

        double Separation(int a, int b) => Enumerable.Range(0, points.Dimension).Sum(j =>
            Math.Pow(mixture.Means[a][j] - mixture.Means[b][j], 2) / (mixture.Covariances[a, j, j] + mixture.Covariances[b, j, j]));
    }

    private sealed record Fitted(Components Components, int[] Labels, double LogLoss)
    {
        public Mixture Mixture => Components.Mixture;
    }
}
