using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>Settled clusters, and what watches and samples the stream by them.</summary>
[Stored("Tracker")]
internal sealed record ClusterTracker(
    [Stored("Components")] Components Components,
    [Stored("Detector")] ChangeDetector Detector,
    [Stored("Sample")] RepresentativeSample Sample);

/// <summary>
/// All that a stream knows. Rows wait until they fill the warm-up or a batch, so the state depends on the rows and their order alone.
/// Its fields are the stored format.
/// </summary>
[Stored("StreamMiner")]
internal sealed class StreamMiner
{
    /// <summary>The whole state is written at each commit, so it has to stay modest.</summary>
    public const long MaxBytes = 80 << 20;
    public const int MaxChanges = 1000;

    [Stored("changes")] private readonly List<StreamChange> changes = [];

    // Rows before this one have been learnt from.
    [Stored("learnt")] private long learnt;
    [Stored("isRefitting")] private bool isRefitting;
    // Null in a stream that was stored before histories were kept.
    [Stored("history")] private StreamHistory? history;

    [NonSerialized]
    private EStep? eStep;

    public StreamMiner(StreamOptions options, Field[] features)
    {
        (Options, Kept) = (options, new KeptRows(features));
        CheckSize(options, Kept.Dimension);
    }

    [Stored("Options")]
    public StreamOptions Options { get; }

    [Stored("Kept")]
    public KeptRows Kept { get; }

    /// <summary>Null during the first warm-up.</summary>
    [Stored("Tracker")]
    public ClusterTracker? Tracker { get; private set; }

    [Stored("RowCount")]
    public long RowCount { get; private set; }

    [Stored("ChangeCount")]
    public long ChangeCount { get; private set; }

    [Stored("OutlierCount")]
    public long OutlierCount { get; private set; }

    public IReadOnlyList<StreamChange> Changes => changes;

    public Stretch[] History => history?.Stretches(learnt, Tracker!.Components.Mixture.Weights) ?? [];

    public StreamPhase Phase => RowCount == 0 ? StreamPhase.Empty
        : Tracker is null ? StreamPhase.Warmup
        : isRefitting ? StreamPhase.Refitting
        : StreamPhase.Tracking;

    private bool IsWarming => Tracker is null || isRefitting;

    /// <summary>The most that the features' part of the state can take.</summary>
    public static long Bytes(StreamOptions options, long dimension) => 8 * (ChangeDetector.Size(options.K, dimension)
        + (options.K * dimension * (options.IsDense((int)dimension) ? dimension + 1 : 2))
        + ((dimension + 2) * (Math.Max(Math.Max(options.WarmupRows, options.BatchRows), options.WindowRows) + (long)options.SampleSize)));

    public static void CheckSize(StreamOptions options, int dimension)
    {
        if (Bytes(options, dimension) > MaxBytes)
        {
            throw MiningException.Limit(
                $"With {dimension} features this stream's state would take {Sizes.Format(Bytes(options, dimension))}, and the limit is "
                + $"{Sizes.Format(MaxBytes)}. Create it with `Covariance = diagonal`, fewer clusters or features, or fewer `WarmupRows`, "
                + "`BatchRows`, `WindowRows` or `SampleSize`.");
        }
    }

    /// <summary>Takes rows, all on this thread.</summary>
    public void Add(StreamRows rows, CancellationToken cancellation = default)
    {
        foreach (SharedStep step in Take(rows, cancellation))
        {
            step.Results = [.. step.Slices.Select(slice => new EStep().Run(slice))];
        }
    }

    /// <summary>Takes rows, and pauses at each batch that is large enough to share out. Run it to its end, or drop the miner.</summary>
    public IEnumerable<SharedStep> Take(StreamRows rows, CancellationToken cancellation)
    {
        int dimension = Kept.Dimension;
        ReadOnlyMemory<double> waiting = Kept.Latest((int)(RowCount - learnt)), fresh = rows.Points;
        eStep ??= new EStep();
        while ((IsWarming ? Options.WarmupRows : Options.BatchRows) * dimension - waiting.Length is int needed && needed <= fresh.Length)
        {
            cancellation.ThrowIfCancellationRequested();
            ReadOnlyMemory<double> points = waiting.IsEmpty ? fresh[..needed] : (double[])[.. waiting.Span, .. fresh.Span[..needed]];
            (waiting, fresh) = (default, fresh[needed..]);
            if (IsWarming)
            {
                (Tracker, isRefitting) = (Initialize(points, cancellation), false);
            }
            else
            {
                var step = new EStepInput(Tracker!.Components.Mixture, points, Tracker.Components.IsDense, Tracker.Detector.Gate);
                SharedStep? shared = points.Length > step.SliceValues ? new SharedStep(step.Slices()) : null;
                if (shared is not null)
                {
                    yield return shared;
                }

                Learn(step, shared is null ? eStep.Run(step) : EStepResult.Join(shared.Results));
            }

            learnt += points.Length / dimension;
            (history ??= new StreamHistory()).Add(points.Span, dimension, learnt, Tracker.Components.Mixture.Weights);
        }

        long end = RowCount + rows.Count, latest = Math.Max(0, Math.Min(learnt, end - Options.WindowRows));
        IEnumerable<long> sampled = Tracker?.Sample.Members().Select(member => member.Row).Where(row => row < latest) ?? [];
        Kept.Update([.. sampled, .. Enumerable.Range(0, (int)(end - latest)).Select(row => latest + row)], rows, RowCount);
        RowCount = end;
    }

    /// <summary>The settled clusters or, in the first warm-up, those that its rows so far would give. It changes nothing.</summary>
    public ClusterTracker Current(CancellationToken cancellation) => Tracker ?? Initialize(Kept.Latest((int)RowCount), cancellation);

    private ClusterTracker Initialize(ReadOnlyMemory<double> points, CancellationToken cancellation)
    {
        Components components = new MixtureInitializer(Options, new RowRandom(Options.Seed, "stream hand-over").Fork(learnt), cancellation)
            .Fit(new Matrix(Kept.Dimension, points.ToArray()), Tracker?.Components.Mixture);
        Mixture mixture = components.Mixture;
        EStepResult fit = new EStep().Score(mixture, points);
        var sample = new RepresentativeSample(Options.SampleSize, mixture.Count, Options.Seed);
        sample.Offer(learnt, fit.Labels, mixture.Weights);
        return new ClusterTracker(components, new ChangeDetector(mixture, points.Span, fit), sample);
    }

    private void Learn(EStepInput step, EStepResult seen)
    {
        int dimension = step.Mixture.Means.Dimension;
        for (int done = 0; done < seen.Labels.Length;)
        {
            done += Tracker!.Detector.Add(
                step.Points.Span[(done * dimension)..], seen.Labels.AsSpan(done), seen.LogLosses.AsSpan(done), out Alarm? alarm);
            if (alarm is null)
            {
                continue;
            }

            string? feature = alarm.Feature is { } place ? new FeatureSpace(Kept.Features).Names()[place] : null;
            changes.Add(new StreamChange(learnt + done, learnt + done - alarm.RowsAgo, alarm.Kind, alarm.Cluster, feature));
            changes.RemoveRange(0, Math.Max(0, changes.Count - MaxChanges));
            ChangeCount++;
            if (Options.OnChange == ChangeResponse.Refit)
            {
                isRefitting = true;
                return;
            }
        }

        foreach (double logLoss in seen.LogLosses)
        {
            OutlierCount += logLoss <= step.Gate ? 0 : 1;
        }

        Tracker!.Sample.Offer(learnt, seen.Labels, step.Mixture.Weights);
        Tracker.Components.Add(step.Mixture, seen.Sums);
    }
}

/// <summary>A large batch's E-step, in slices that may run anywhere.</summary>
internal sealed class SharedStep(EStepInput[] slices)
{
    public EStepInput[] Slices { get; } = slices;

    /// <summary>To be set before the miner goes on, in the slices' order.</summary>
    public EStepResult[] Results { get; set; } = [];
}
