using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams.Watches;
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
internal sealed partial class StreamMiner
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

    // Null until there are normal rows to set them by.
    [Stored("watches")] private ColumnWatches? watches;
    [Stored("encoding")] private StreamEncoding? encoding;

    // The first of those rows. It is later than 0 in a stream that was stored before columns were watched.
    [Stored("firstNormal")] private long? firstNormal;

    [NonSerialized]
    private EStep? eStep;

    public StreamMiner(StreamOptions options, Field[] features, Field[]? encoded = null)
    {
        (Options, Kept) = (options, new KeptRows(features) { Encoded = encoded ?? [] });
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

    /// <summary>How many rows of a warm-up have held as much as one independent row.</summary>
    [Stored("Dependence", Default = 1.0)]
    public double Dependence { get; private set; } = 1;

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
        if (watches is null)
        {
            // A first warm-up can't end before its rows have settled the encoding.
            long end = (firstNormal ??= Tracker is null ? 0 : RowCount) + Options.WarmupRows;
            int count = (int)Math.Min(rows.Count, end - RowCount);
            foreach (SharedStep step in Advance(rows.Slice(0, count), learns: Tracker is not null, cancellation))
            {
                yield return step;
            }

            if (RowCount < end)
            {
                yield break;
            }

            LearnNormal(Kept.LatestRows(Options.WarmupRows));
            rows = rows.Slice(count, rows.Count - count);
        }

        foreach (SharedStep step in Advance(rows, learns: true, cancellation))
        {
            yield return step;
        }
    }

    public EncodedRows LatestPoints(int rows, StreamEncoding? under) =>
        under?.Encode(Kept.LatestRows(rows)) ?? new EncodedRows(Kept.Latest(rows));

    private int DimensionUnder(StreamEncoding? under) => under?.Means.Length ?? Kept.Dimension;

    /// <summary>The changes are listed as they would be found row by row, however the rows were cut into pieces.</summary>
    private IEnumerable<SharedStep> Advance(StreamRows rows, bool learns, CancellationToken cancellation)
    {
        var seen = new Queue<StreamChange>(rows.Count > 0 ? watches?.Add(rows, RowCount) ?? [] : []);
        for (int used = 0, waiting = (int)(RowCount - learnt); learns && (IsWarming ? Options.WarmupRows : Options.BatchRows) is var size
            && size - waiting <= rows.Count - used; (used, waiting) = (used + size - waiting, 0))
        {
            cancellation.ThrowIfCancellationRequested();
            EncodedRows points = PointsOf(waiting, rows, used, size - waiting);
            while (seen.TryPeek(out StreamChange? next) && next.Row <= learnt + size)
            {
                Record(seen.Dequeue(), rows);
            }

            if (!IsWarming && !points.Values.IsEmpty)
            {
                var step = new EStepInput(Tracker!.Components.Mixture, points.Values, Tracker.Components.IsDense, Tracker.Detector.Gate);
                SharedStep? shared = points.Values.Length > step.SliceValues ? new SharedStep(step.Slices()) : null;
                if (shared is not null)
                {
                    yield return shared;
                }

                Learn(step, shared is null ? (eStep ??= new EStep()).Run(step) : EStepResult.Join(shared.Results), points, rows);
            }
            else if (!points.Values.IsEmpty)
            {
                Settle(points, cancellation);
            }

            learnt += size;
            if (!points.Values.IsEmpty)
            {
                (history ??= new StreamHistory()).Add(
                    points.Values.Span, DimensionUnder(encoding), learnt, Tracker!.Components.Mixture.Weights);
            }
        }

        seen.ToList().ForEach(change => Record(change, rows));
        Keep(rows);
    }

    /// <summary>Of the rows that wait, and then of some new ones.</summary>
    private EncodedRows PointsOf(int waiting, StreamRows fresh, int start, int count)
    {
        EncodedRows later = encoding?.Encode(fresh.Slice(start, count))
            ?? new(fresh.Points.Slice(start * Kept.Dimension, count * Kept.Dimension));
        if (waiting == 0)
        {
            return later;
        }

        EncodedRows earlier = LatestPoints(waiting, encoding);
        return new EncodedRows((double[])[.. earlier.Values.Span, .. later.Values.Span], (earlier.Rows ?? later.Rows) is null ? null
            : [.. earlier.Rows ?? Enumerable.Range(0, waiting),
                .. (later.Rows ?? Enumerable.Range(0, count)).Select(row => waiting + row)]);
    }

    private void Keep(StreamRows rows)
    {
        long end = RowCount + rows.Count,
            latest = Math.Max(0, Math.Min(watches is null ? Math.Min(learnt, firstNormal!.Value) : learnt, end - Options.WindowRows));
        IEnumerable<long> sampled = Tracker?.Sample.Members().Select(member => member.Row).Where(row => row < latest) ?? [];
        Kept.Update([.. sampled, .. Enumerable.Range(0, (int)(end - latest)).Select(row => latest + row)], rows, RowCount);
        RowCount = end;
    }

    private void Record(StreamChange change, StreamRows fresh)
    {
        object? time = Options.TimeColumn is not { } column ? null
            : change.Row > RowCount ? fresh.ValueOf(column, (int)(change.Row - 1 - RowCount))
            : Kept.ValueOf(column, change.Row - 1);
        changes.Add(change with { Time = time });
        changes.RemoveRange(0, Math.Max(0, changes.Count - MaxChanges));
        ChangeCount++;
    }

    private void Learn(EStepInput step, EStepResult seen, EncodedRows points, StreamRows fresh)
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

            string? feature = alarm.Feature is { } place ? (encoding?.Space ?? new FeatureSpace(Kept.Features)).ColumnOf(place) : null;
            long row = learnt + points.RowOf(done - 1) + 1;
            Record(new(row, row - alarm.RowsAgo, alarm.Kind, alarm.Cluster, feature) { Before = alarm.Before, After = alarm.After }, fresh);
            if (Options is { OnChange: ChangeResponse.Refit, HasReference: false })
            {
                isRefitting = true;
                return;
            }
        }

        foreach (double logLoss in seen.LogLosses)
        {
            OutlierCount += logLoss <= step.Gate ? 0 : 1;
        }

        Tracker!.Sample.Offer(learnt, points.Spread(seen.Labels, Options.BatchRows), step.Mixture.Weights);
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
