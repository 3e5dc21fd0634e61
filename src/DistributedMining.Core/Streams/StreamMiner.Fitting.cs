using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams.Watches;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

// Fits clusters and watches anew: to a reference, or to the rows of a warm-up.
internal sealed partial class StreamMiner
{
    public static void RequireReferenceRows(long usable)
    {
        if (usable < ColumnWatches.WindowRows)
        {
            throw MiningException.BadInput($"The reference has {Display.Count(usable, "usable row")}, and needs at least "
                + $"{ColumnWatches.WindowRows}. It should cover every season that is normal.");
        }
    }

    /// <summary>Sets the clusters and the watches by normal rows, which are not the stream's own.</summary>
    public void TakeReference(StreamRows rows, CancellationToken cancellation)
    {
        LearnNormal(rows);
        var points = new Matrix(DimensionUnder(encoding), (encoding?.Encode(rows).Values ?? rows.Points).ToArray());
        RequireReferenceRows(points.Count);
        int count = Math.Min(points.Count, Options.WarmupRows);
        var random = new RowRandom(Options.Seed, "reference");
        Matrix sample = points.Take([.. Enumerable.Range(0, points.Count).OrderBy(point => random.Bits(point)).Take(count)]);
        Components components = Initialize(new EncodedRows(sample.Values), sample.Dimension, cancellation).Components;

        // One step over all of it, so that a season of the stream's own rows hardly moves the clusters.
        var step = new EStepInput(components.Mixture, points.Values, components.IsDense, double.MaxValue);
        Mixture mixture = components.Add(step.Mixture, new EStep().Run(step).Sums).Mixture;
        EStepResult fit = new EStep().Score(mixture, points.Values);
        Tracker = new ClusterTracker(
            components, new ChangeDetector(mixture, points.Values, fit), new(Options.SampleSize, mixture.Count, Options.Seed));
        Tracker.Detector.Calibrate(points.Values, fit);
    }

    /// <summary>The settled clusters or, in the first warm-up, those that its rows so far would give. It changes nothing.</summary>
    public (ClusterTracker Tracker, StreamEncoding? Encoding) Current(CancellationToken cancellation)
    {
        if (Tracker is not null)
        {
            return (Tracker, encoding);
        }

        int count = (int)(RowCount - learnt);
        StreamEncoding? provisional =
            encoding ?? (StreamEncoding.IsNeeded(Options, Kept.Encoded) ? StreamEncoding.Fit(Kept.LatestRows(count), Options) : null);
        EncodedRows points = LatestPoints(count, provisional);
        return points.Values.IsEmpty
            ? throw MiningException.BadInput("Every row so far has a missing value, so the stream has no clusters yet. Feed it whole rows.")
            : (Initialize(points, DimensionUnder(provisional), cancellation, count), provisional);
    }

    private void LearnNormal(StreamRows rows)
    {
        watches = ColumnWatches.Of(rows, Options);
        encoding = StreamEncoding.IsNeeded(Options, Kept.Encoded) ? StreamEncoding.Fit(rows, Options) : null;
        CheckSize(Options, DimensionUnder(encoding));
    }

    /// <summary>Ends a warm-up.</summary>
    private void Settle(EncodedRows points, CancellationToken cancellation)
    {
        (Tracker, isRefitting) = (Initialize(points, DimensionUnder(encoding), cancellation, Options.WarmupRows), false);
        Dependence = Math.Max(Dependence, Streams.Dependence.Of(new Matrix(DimensionUnder(encoding), points.Values.ToArray())));
        if (Dependence > 1)
        {
            Tracker.Detector.AllowForDependence(Dependence);
        }
    }

    private ClusterTracker Initialize(EncodedRows points, int dimension, CancellationToken cancellation, int rows = 0)
    {
        Components components = new MixtureInitializer(Options, new RowRandom(Options.Seed, "stream hand-over").Fork(learnt), cancellation)
            .Fit(new Matrix(dimension, points.Values.ToArray()), Tracker?.Components.Mixture);
        Mixture mixture = components.Mixture;
        EStepResult fit = new EStep().Score(mixture, points.Values);
        var sample = new RepresentativeSample(Options.SampleSize, mixture.Count, Options.Seed);
        sample.Offer(learnt, points.Spread(fit.Labels, rows), mixture.Weights);
        return new ClusterTracker(components, new ChangeDetector(mixture, points.Values.Span, fit), sample);
    }
}
