using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams.Watches;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>A change, before its rows and its feature have their names.</summary>
internal sealed record Alarm(ChangeKind Kind, int? Cluster, int? Feature, int RowsAgo, double Before, double After);

/// <summary>
/// Counts events, and tests whether any has another rate in the latest rows than in all before them. The events are: a row is in a
/// cluster; it lies above, or below, its cluster's centre in a feature; its negative log-likelihood, or its distance from the
/// centre as first fitted, passes one of several thresholds.
/// For independent rows such counts are binomial whatever the distribution, so a mixture that fits
/// badly raises no more alarms than one that fits well. For rows that are not, the bars are raised.
/// </summary>
[Stored("ChangeDetector")]
internal sealed class ChangeDetector
{
    // A rate p may drift by MinDrift + RelativeDrift·p·(1 - p) without that counting as a change.
    private const double MinDrift = 0.001, RelativeDrift = 0.04;

    public const int BlockRows = 100;

    /// <summary>The tests are set for this many false alarms in a row, at most.</summary>
    private const double FalseAlarmRate = 2e-7;

    // In deviations from the centre. About a quarter of a normal cluster lies beyond each cut.
    private const double Cut = 0.7;
    private const int Remembered = 20;

    // Against a reference, evidence must be so many times the strongest that any of its own windows gave.
    private const double ReferenceMargin = 3;
    private static readonly int[] Windows = [1, 2, 4, 8, 13, Remembered - 1];
    private static readonly double[] ThresholdSteps = [2, 3, 4.5, 8, 16, 40, 100];

    [Stored("clusters")] private readonly int clusters;
    [Stored("dimension")] private readonly int dimension;
    [Stored("centers")] private readonly double[] centers;
    [Stored("precisions")] private readonly double[] precisions;

    // Of negative log-likelihoods, then of distances. A young model soon learns to expect a new cluster's rows, but distances stay.
    [Stored("rungs")] private readonly double[] thresholds;

    // For each cluster, and then for all: rows, rows above in each feature, rows below. Then the rows tested, and those past each
    // threshold.
    [Stored("counts")] private readonly long[] counts;

    // The counts at the ends of the latest blocks, in a ring.
    [Stored("history")] private readonly long[] history;
    [Stored("blocks")] private long blocks;
    [Stored("rowsInBlock")] private int rowsInBlock;

    // For each window, how many times the bar for independent rows it needs; null for once.
    [Stored("factors")] private double[]? factors;

    // The counts of the reference, which then stands for the past, and the rows since then that differ from it.
    [Stored("reference")] private long[]? reference;
    [Stored("differing")] private Episode? differing;

    /// <summary>Sets the cuts and the thresholds, and takes the warm-up's rows as the first of the past.</summary>
    public ChangeDetector(Mixture mixture, ReadOnlySpan<double> points, EStepResult fit)
    {
        (clusters, dimension) = (mixture.Count, mixture.Means.Dimension);
        centers = [.. mixture.Means.Values];
        precisions = [.. centers.Select((_, i) => 1 / Math.Sqrt(mixture.Covariances[i / dimension, i % dimension, i % dimension]))];
        double[] distances = new double[fit.Labels.Length], offsets = new double[dimension];
        for (int row = 0; row < distances.Length; row++)
        {
            distances[row] = Standardize(points.Slice(row * dimension, dimension), fit.Labels[row], offsets);
        }

        // The optimism of the training error (Akaike): it is below that of new rows by about the parameters over the rows.
        double optimism = (double)mixture.Parameters / distances.Length;
        thresholds = [.. ThresholdsOf(fit.LogLosses), .. ThresholdsOf(distances)];
        Gate = thresholds[ThresholdSteps.Length - 1] + (100 * optimism);
        counts = new long[ThresholdCountsAt + 1 + thresholds.Length];
        history = new long[Remembered * counts.Length];
        Count(points, fit.Labels, fit.LogLosses, 3 * optimism);
        counts.AsSpan(ThresholdCountsAt, optimism > 1 ? 1 + thresholds.Length : 0).Clear();
        CloseBlock();
    }

    /// <summary>The negative log-likelihood beyond which a row is no member of any cluster.</summary>
    [Stored("Gate")]
    public double Gate { get; }

    /// <summary>By Chernoff's bound a ratio passes h with a chance below 2·e^-h, and the bound is shared among all tests.</summary>
    private double Bar => Math.Log(2.0 * counts.Length * Windows.Length / (FalseAlarmRate * BlockRows));

    private int Stride => 1 + (2 * dimension);

    private int ThresholdCountsAt => (clusters + 1) * Stride;

    /// <summary>How many numbers a detector keeps.</summary>
    public static long Size(long clusters, long dimension) => (Remembered + 2) * (clusters + 1) * (1 + (2 * dimension));

    /// <summary>Raises every bar, for rows of which so many hold only as much as one independent row.</summary>
    public void AllowForDependence(double rows) => factors = [.. Windows.Select(_ => rows)];

    /// <summary>Takes normal rows in their order as the past for good, and sets the bars above what their own windows reach.</summary>
    public void Calibrate(ReadOnlySpan<double> points, EStepResult fit)
    {
        Restart();
        Count(points, fit.Labels, fit.LogLosses, 0);
        CloseBlock();
        (reference, differing) = ([.. counts], new Episode());
        double[] strongest = [.. Windows.Select(_ => 1.0)];
        Restart();
        for (int row = 0; row + BlockRows <= fit.Labels.Length; row += BlockRows)
        {
            Count(points[(row * dimension)..], fit.Labels.AsSpan(row, BlockRows), fit.LogLosses.AsSpan(row), 0);
            CloseBlock();
            for (int window = 0; window < Windows.Length; window++)
            {
                double evidence = Bar / ReferenceMargin;
                strongest[window] = Test(window, ref evidence) is null
                    ? strongest[window]
                    : Math.Max(strongest[window], ReferenceMargin * evidence / Bar);
            }
        }

        // A window that is longer than the reference gets the bar of a shorter one, in proportion.
        for (int window = 1; window < Windows.Length; window++)
        {
            strongest[window] = Windows[window] * 2 <= fit.Labels.Length / BlockRows
                ? strongest[window]
                : Math.Max(strongest[window], strongest[window - 1] * Windows[window] / Windows[window - 1]);
        }

        factors = strongest;
        Restart();
    }

    /// <summary>The rows that each cluster has had since the fit or the last change.</summary>
    public long[] Members() => [.. Enumerable.Range(0, clusters).Select(c => counts[c * Stride])];

    /// <summary>
    /// Takes rows up to the end of the block, and says how many. After an alarm it has forgotten any past but a reference.
    /// </summary>
    public int Add(ReadOnlySpan<double> points, ReadOnlySpan<int> labels, ReadOnlySpan<double> logLosses, out Alarm? alarm)
    {
        int taken = Math.Min(labels.Length, BlockRows - rowsInBlock);
        Count(points, labels[..taken], logLosses, 0);
        (rowsInBlock, alarm) = ((rowsInBlock + taken) % BlockRows, null);
        if (rowsInBlock == 0)
        {
            CloseBlock();
            alarm = Test();
            if (alarm is not null && differing is not null)
            {
                alarm = differing.Note(blocks * BlockRows) == 0 ? alarm : null;
            }
            else if (alarm is not null)
            {
                Array.Clear(counts);
                blocks = 0;
            }
        }

        return taken;
    }

    /// <summary>
    /// The log-likelihood ratio for two rates against one, or 0 if it is below the bar. The past is first moved toward the present by
    /// a margin, which covers the drift of a model that is still learning.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    private static double Evidence(double past, double pastRows, double recent, double recentRows, double bar)
    {
        // Pearson's statistic is never below the ratio, and needs no logarithm.
        double cross = (recent * pastRows) - (past * recentRows), all = past + recent, rows = pastRows + recentRows;
        return cross * cross * rows <= bar * pastRows * recentRows * all * (rows - all) ? 0 : Ratio(past, pastRows, recent, recentRows);
    }

    private static double Ratio(double past, double pastRows, double recent, double recentRows)
    {
        double before = past / pastRows, now = recent / recentRows, margin = MinDrift + (RelativeDrift * before * (1 - before));
        before += Math.Clamp(now - before, -margin, margin);
        double pooled = ((before * pastRows) + recent) / (pastRows + recentRows);
        return before == now ? 0 : (pastRows * Divergence(before)) + (recentRows * Divergence(now));

        double Divergence(double rate) =>
            (rate > 0 ? rate * Math.Log(rate / pooled) : 0) + (rate < 1 ? (1 - rate) * Math.Log((1 - rate) / (1 - pooled)) : 0);
    }

    private static IEnumerable<double> ThresholdsOf(double[] values)
    {
        double[] sorted = [.. values.Order()];
        double median = sorted[sorted.Length / 2], scale = Math.Max(1, sorted[sorted.Length * 9L / 10] - median);
        return ThresholdSteps.Select(threshold => median + (threshold * scale));
    }

    /// <summary>Writes a point's offsets from its centre, in deviations, and gives half their sum of squares.</summary>
    [MethodImpl(Lanes.Inline)]
    private double Standardize(ReadOnlySpan<double> point, int cluster, Span<double> offsets)
    {
        ReadOnlySpan<double> center = centers.AsSpan(cluster * point.Length, point.Length);
        ReadOnlySpan<double> precision = precisions.AsSpan(cluster * point.Length, point.Length);
        int j = 0;
        for (; j <= point.Length - Vector<double>.Count; j += Vector<double>.Count)
        {
            ((new Vector<double>(point[j..]) - new Vector<double>(center[j..])) * new Vector<double>(precision[j..])).CopyTo(offsets[j..]);
        }

        for (; j < point.Length; j++)
        {
            offsets[j] = (point[j] - center[j]) * precision[j];
        }

        return VectorMath.Dot(offsets, offsets) / 2;
    }

    [MethodImpl(Lanes.Hot)]
    private void Count(ReadOnlySpan<double> points, ReadOnlySpan<int> labels, ReadOnlySpan<double> logLosses, double offset)
    {
        (int width, int stride, int steps) = (dimension, Stride, ThresholdSteps.Length);
        Span<double> offsets = new double[width];
        Span<long> thresholdCountsAt = counts.AsSpan(ThresholdCountsAt);
        thresholdCountsAt[0] += labels.Length;
        for (int row = 0; row < labels.Length; row++)
        {
            double distance = Standardize(points.Slice(row * width, width), labels[row], offsets) + offset;
            Span<long> own = counts.AsSpan(labels[row] * stride, stride), above = own.Slice(1, width), below = own[(1 + width)..];
            own[0]++;
            int j = 0;
            for (; j <= width - Vector<double>.Count; j += Vector<double>.Count)
            {
                var values = new Vector<double>(offsets[j..]);
                (new Vector<long>(above[j..]) - Vector.GreaterThan(values, new Vector<double>(Cut))).CopyTo(above[j..]);
                (new Vector<long>(below[j..]) - Vector.LessThan(values, new Vector<double>(-Cut))).CopyTo(below[j..]);
            }

            for (; j < width; j++)
            {
                above[j] += offsets[j] > Cut ? 1 : 0;
                below[j] += offsets[j] < -Cut ? 1 : 0;
            }

            for (int threshold = 0; threshold < steps && logLosses[row] + offset > thresholds[threshold]; threshold++)
            {
                thresholdCountsAt[1 + threshold]++;
            }

            for (int threshold = steps; threshold < thresholds.Length && distance > thresholds[threshold]; threshold++)
            {
                thresholdCountsAt[1 + threshold]++;
            }
        }
    }

    private void CloseBlock()
    {
        // Over all clusters, the rows above and below compare the stratified estimate with the model's centre.
        Span<long> all = counts.AsSpan(clusters * Stride, Stride);
        all.Clear();
        for (int c = 0; c < clusters; c++)
        {
            System.Numerics.Tensors.TensorPrimitives.Add(all, counts.AsSpan(c * Stride, Stride), all);
        }

        counts.CopyTo(history, (int)(blocks++ % Remembered) * counts.Length);
    }

    private void Restart()
    {
        Array.Clear(counts);
        blocks = 0;
        CloseBlock();
    }

    /// <summary>The sign that passes its window's bar by the greatest factor.</summary>
    private Alarm? Test()
    {
        (Alarm? alarm, double strongest) = (null, Bar);
        for (int window = 0; window < Windows.Length; window++)
        {
            double factor = factors?[window] ?? 1, evidence = strongest * factor;
            (alarm, strongest) = Test(window, ref evidence) is { } found ? (found, evidence / factor) : (alarm, strongest);
        }

        return alarm;
    }

    /// <summary>The strongest sign in one window, if it passes a bar. The bar is then raised to it.</summary>
    [MethodImpl(Lanes.Hot)]
    private Alarm? Test(int windowIndex, ref double bar)
    {
        (Alarm? alarm, int window, int stride, int all, int thresholdCountsAt) =
            (null, Windows[windowIndex], Stride, clusters * Stride, ThresholdCountsAt);
        if (window >= blocks)
        {
            return null;
        }

        ReadOnlySpan<long> now = counts, then = history.AsSpan((int)((blocks - 1 - window) % Remembered) * now.Length, now.Length);
        ReadOnlySpan<long> past = reference is null ? then : reference;
        for (int first = 0; first <= thresholdCountsAt; first += stride)
        {
            for (int cell = first, end = first == thresholdCountsAt ? now.Length : first + stride; cell < end; cell++)
            {
                int among = cell == first && first < all ? all : first;
                double before = past[cell], pastRows = past[among];
                double recent = now[cell] - then[cell], recentRows = now[among] - then[among];
                double evidence = Evidence(before, pastRows, recent, recentRows, bar);

                // A model that learns gives its rows an ever higher likelihood, which is no change.
                if (evidence > bar && (first < thresholdCountsAt || recent * pastRows > before * recentRows))
                {
                    (bar, alarm) = (evidence, Describe(cell, window * BlockRows, before / pastRows, recent / recentRows));
                }
            }
        }

        return alarm;
    }

    private Alarm Describe(int cell, int rows, double before, double after) => Math.DivRem(cell, Stride) switch
    {
        _ when cell >= ThresholdCountsAt => new(ChangeKind.Likelihood, null, null, rows, before, after),
        (int c, 0) => new(ChangeKind.Weight, c, null, rows, before, after),
        (int c, int place) => new(ChangeKind.Position, c < clusters ? c : null, (place - 1) % dimension, rows, before, after),
    };
}
