using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Clustering.Mixtures;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Streams;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>A stream's mixture at one moment. It gives a row its cluster and an anomaly score.</summary>
[Stored("DistributedMining.StreamModel,DistributedMining.Core")]
public sealed class StreamModel : Model
{
    private const string KindName = "stream";

    internal StreamModel(FeatureSpace space, Mixture mixture, MissingValues missing, double[]? means)
    {
        double[] mean = new double[mixture.Means.Dimension];
        for (int c = 0; c < mixture.Count; c++)
        {
            Core.Vectors.VectorMath.AddScaled(mean, mixture.Means[c], mixture.Weights[c]);
        }

        Clusters = new ClusterModel(ClusterKinds.Mixture, space, missing, means ?? mean, mixture);
    }

    private StreamModel(ClusterModel clusters) => Clusters = clusters;

    /// <inheritdoc/>
    public override string Kind => KindName;

    internal override int FormatVersion => Clusters.FormatVersion;

    /// <summary>The mixture, which gives clusters and probabilities.</summary>
    [Stored("Clusters")]
    public ClusterModel Clusters { get; }

    /// <summary>The negated natural logarithm of the row's density: the greater, the stranger the row. NaN if it is dropped.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public double Anomaly(ReadOnlySpan<double> features) =>
        Clusters.Predict(features) < 0 ? double.NaN : new ModelFeatures(Clusters.Space, Clusters.Missing, Clusters.Means)
            .RunOnOne(features.ToArray(), shard => new EStep().Score((Mixture)Clusters.Rule, shard).LogLosses[0]);

    internal override object ToDocument() => Clusters.ToDocument();

    internal override IPredictor Bind(Schema schema, PredictionChoice choice) =>
        new Predictor((ClusterPredictor)Clusters.Bind(schema, choice));

    internal override string[] Review(TablePreview table, PredictionChoice choice) => Clusters.Review(table, choice);

    private sealed record Predictor(ClusterPredictor Clusters) : IPredictor
    {
        public Field[] Added => [.. Clusters.Added, new Field("_anomaly", ColumnType.Double)];

        public Column[] Predict(IRowSource rows)
        {
            FeatureSpace space = Clusters.Features.SpaceFor(rows);
            rows.Reserve(20L * rows.RowCount);
            Column scores = PointShard.Run(
                rows, space, shard => shard.Spread(new DoubleColumn(new EStep().Score((Mixture)Clusters.Rule, shard).LogLosses)));
            return [.. new ClusterLabeller(space, Clusters.Rule, Clusters.AllProbabilities, Clusters.Added).Predict(rows), scores];
        }
    }

    private sealed class Reader : IModelReader
    {
        public IReadOnlyList<string> Kinds { get; } = [KindName];

        public Model Read(string kind, JsonElement document) =>
            new StreamModel(document.Deserialize<ClusterDocument>(ModelJson.Options)!.ToModel(ClusterKinds.Mixture));
    }
}
