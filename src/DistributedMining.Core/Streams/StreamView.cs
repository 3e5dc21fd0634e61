using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>What to estimate the mean of, besides the features: a name, and its value for each of some rows, with NaN for NULL.</summary>
internal sealed record EstimatedExpression(string Name, Func<Batch, double[]> Evaluate);

/// <summary>Answers questions about a stream that has had rows, and changes nothing.</summary>
internal sealed class StreamView
{
    private readonly StreamMiner miner;
    private readonly ClusterTracker tracker;
    private readonly StreamEncoding? encoding;

    public StreamView(StreamMiner miner, CancellationToken cancellation = default) =>
        (this.miner, (tracker, encoding)) = (miner, miner.Current(cancellation));

    /// <summary>The columns that a sample adds, and no rows.</summary>
    public static Batch EmptySample { get; } =
        Batch.FromRows(
            new Schema([new("_row", ColumnType.Integer), new("_cluster", ColumnType.Integer), new("_weight", ColumnType.Double)]), []);

    public StreamModel Model => new(Space, Mixture, miner.Options.Missing, encoding?.Means);

    private FeatureSpace Space => encoding?.Space ?? new FeatureSpace(miner.Kept.Features);

    private Mixture Mixture => tracker.Components.Mixture;

    public Stretch[] History => miner.History;

    public StreamSnapshot Snapshot(EstimatedExpression? measure = null) => new()
    {
        RowCount = miner.RowCount,
        Phase = miner.Phase,
        Features = miner.Kept.FeatureNames,
        Coordinates = Space.Encoders is null ? null : Space.Names(),
        Weights = [.. Mixture.Weights],
        Means = Mixture.Means.ToRows(),
        Covariances = Mixture.Covariances,
        Estimate = Estimate(measure),
        Changes = [.. miner.Changes],
        ChangeCount = miner.ChangeCount,
        OutlierCount = miner.OutlierCount,
        Model = Model,
    };

    /// <summary>The sampled rows in order, with <c>_row</c>, <c>_cluster</c> and <c>_weight</c> in place of any namesakes.</summary>
    public Batch Sample()
    {
        (long Row, int Cluster)[] members = tracker.Sample.Members();
        Dictionary<int, int> counts = members.CountBy(member => member.Cluster).ToDictionary();
        Batch rows = miner.Kept.ToBatch(members.Select(member => member.Row));
        var added = Batch.FromRows(
            EmptySample.Schema,
            members.Select(member =>
                new object?[] { member.Row, member.Cluster, miner.RowCount * Mixture.Weights[member.Cluster] / counts[member.Cluster] }));
        int[] kept = [.. Enumerable.Range(0, rows.Schema.Count).Where(column => added.Schema.IndexOf(rows.Schema[column].Name) < 0)];
        var schema = new Schema([.. kept.Select(column => rows.Schema[column]), .. added.Schema.Fields]);
        return new Batch(schema, [.. kept.Select(column => rows.Columns[column]), .. added.Columns], rows.RowCount);
    }

    private StreamEstimate Estimate(EstimatedExpression? measure)
    {
        int count = (int)Math.Min(miner.RowCount, miner.Options.WindowRows), dimension = Space.Dimension;
        EncodedRows latest = miner.LatestPoints(count, encoding);
        double[] points = latest.Values.ToArray();
        long[] members = tracker.Detector.Members();
        bool stratified = miner.Phase == StreamPhase.Tracking && members.Sum() > count;
        int[] labels = points.Length == 0 ? [] : new EStep().Score(Mixture, points).Labels;
        IEnumerable<long> window = Enumerable.Range(0, labels.Length).Select(point => miner.RowCount - count + latest.RowOf(point));
        Series[] series = measure is not null
            ? [new(measure.Evaluate(miner.Kept.ToBatch(window)), c => StandIn(measure, c))]
            : [.. Enumerable.Range(0, dimension).Select(j =>
                new Series([.. Enumerable.Range(0, labels.Length).Select(row => points[(row * dimension) + j])], c => StandIn(j, c)))];
        PointEstimate[] plain = [.. series.Select(one => PointEstimate.MeanOf([.. one.Values.Where(value => !double.IsNaN(value))]))];
        PointEstimate[] best = stratified ? [.. series.Select(one => StratifiedMean.Of(one.Values, labels, members, one.StandIn))] : plain;
        return new StreamEstimate(
            measure is null ? Space.Names() : [measure.Name],
            [.. best.Select(guess => guess.Value)],
            [.. best.Select(guess => Math.Sqrt(guess.Variance))],
            [.. plain.Select(guess => guess.Value)],
            [.. plain.Select(guess => Math.Sqrt(guess.Variance))],
            labels.Length,
            stratified);
    }

    private PointEstimate StandIn(int feature, int cluster) => new(
        Mixture.Means[cluster][feature], Mixture.Covariances[cluster, feature, feature] / Math.Max(1, tracker.Components.Counts[cluster]));

    /// <summary>An expression's mean over the cluster's rows in the sample or, if it has none there, its value at the centre.</summary>
    private PointEstimate StandIn(EstimatedExpression measure, int cluster)
    {
        long[] rows = [.. tracker.Sample.Members().Where(member => member.Cluster == cluster).Select(member => member.Row)];
        Matrix? center = rows.Length == 0 ? Mixture.Means.Take([cluster]) : null;
        return PointEstimate.MeanOf([.. measure.Evaluate(miner.Kept.ToBatch(rows, center)).Where(value => !double.IsNaN(value))]);
    }

    /// <summary>A value for each row of the window, and one for a cluster that has no row there.</summary>
    private sealed record Series(double[] Values, Func<int, PointEstimate> StandIn);
}
