using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;
using DistributedMining.Core.Features;
using DistributedMining.Core.Models;
using DistributedMining.Core.Reduction;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining;

/// <summary>Gives new rows their coordinates in a map: by principal components, or among their neighbours in UMAP's layout.</summary>
[Stored("DistributedMining.ReductionModel,DistributedMining.Core")]
public sealed class ReductionModel : Model
{
    private const string PcaKind = "pca", UmapKind = "umap";

    [Stored("space")] private readonly FeatureSpace space;
    [Stored("missing")] private readonly MissingValues missing;
    [Stored("means")] private readonly double[] means;
    [Stored("reducer")] private readonly Reducer reducer;

    [NonSerialized]
    private RecordEncoder? forOneRow;

    internal ReductionModel(FeatureSpace space, MissingValues missing, double[] means, Reducer reducer) =>
        (this.space, this.missing, this.means, this.reducer) = (space.ForModel, missing, means, reducer);

    /// <inheritdoc/>
    public override string Kind => reducer.Places is null ? PcaKind : UmapKind;

    /// <summary>
    /// The columns that it reads, in the order in which <see cref="Transform(ReadOnlySpan{double})"/> takes their values.
    /// </summary>
    public IReadOnlyList<Field> Features => space.Fields;

    /// <summary>How many coordinates it gives.</summary>
    public int Dimensions => reducer.Dimensions;

    internal override int FormatVersion => 2;

    /// <summary>The coordinates of one row, given in the source's units with NaN for a gap. They are NaN if the row is dropped.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public double[] Transform(ReadOnlySpan<double> features)
    {
        double[] point = new double[means.Length];
        (forOneRow ??= new RecordEncoder(space)).Read(features, point);
        return Place(point);
    }

    /// <summary>The same for a raw record, as <see cref="ClusterModel.Predict(object)"/> takes it.</summary>
    /// <exception cref="MiningException">The record lacks a feature, or has a value that the model can't take.</exception>
    [OverloadResolutionPriority(-1)]
    public double[] Transform(object record)
    {
        ArgumentNullException.ThrowIfNull(record);
        double[] point = new double[means.Length];
        (forOneRow ??= new RecordEncoder(space)).Read(record, point);
        return Place(point);
    }

    internal override object ToDocument() => new ReductionDocument
    {
        Points = reducer.Points.ToRows(),
        Center = reducer.Center,
        Places = reducer.Places?.ToRows(),
        Neighbors = reducer.Places is null ? null : reducer.Neighbors,
    }.With(space, missing, means);

    internal override IPredictor Bind(Schema schema, PredictionChoice choice) =>
        choice is { AllProbabilities: true } or { Missing: MissingValues.Pairwise }
        ? throw MiningException.Usage(
            "A reduction needs every feature, and gives no probabilities. Leave out `Probabilities` and `Missing`.")
        : new ReducingPredictor(new ModelFeatures(ModelFeatures.Bind(space, schema), choice.Missing ?? missing, means), reducer);

    internal override string[] Review(TablePreview table, PredictionChoice choice) => ModelFeatures.Review(space, table.Schema);

    private double[] Place(double[] point) => new ModelFeatures(space, missing, means).RunOnOne(point, shard =>
        shard.Points.Count == 0
            ? [.. Enumerable.Repeat(double.NaN, Dimensions)]
            : reducer.Apply(shard.Points, shard.Space, default).Values);

    internal sealed record ReductionDocument : FeaturesDocument
    {
        /// <summary>These four are those of <see cref="Reducer"/>.</summary>
        [JsonPropertyName("points")]
        public required double[][] Points { get; init; }

        [JsonPropertyName("center")]
        public double[]? Center { get; init; }

        [JsonPropertyName("places")]
        public double[][]? Places { get; init; }

        [JsonPropertyName("neighbors")]
        public int? Neighbors { get; init; }

        public ReductionModel ToModel(bool isPca)
        {
            (FeatureSpace space, int dimension) = (ToSpace(), FeatureMeans.Length);
            ModelJson.Require(UnrelatedDistance is null && Missing != MissingValues.Pairwise, "a reduction can't have gaps");
            ModelJson.Require(AreRows(Points, dimension), "each of 'points' must have a number for each feature");
            ModelJson.Require(!isPca || AreRows([Center!], dimension), "'center' must have a number for each feature");
            ModelJson.Require(
                isPca || (Places?.Length == Points.Length && Places[0] is [_, ..] && AreRows(Places, Places[0].Length)
                    && Neighbors >= 1 && Neighbors <= Points.Length),
                "'places' must have as many coordinates for each point, and 'neighbors' must be from 1 to their number");
            Matrix points = Matrix.Of(dimension, Points);
            return new ReductionModel(space, Missing, FeatureMeans, isPca
                ? new Reducer(points, Center)
                : new Reducer(points, null, Matrix.Of(Places![0].Length, Places), Neighbors!.Value));
        }

        private static bool AreRows(double[][] rows, int length) =>
            rows.Length > 0 && rows.All(row => row?.Length == length && row.All(IsUsable));
    }

    private sealed class Reader : IModelReader
    {
        public IReadOnlyList<string> Kinds { get; } = [PcaKind, UmapKind];

        public Model Read(string kind, JsonElement document) =>
            document.Deserialize<ReductionDocument>(ModelJson.Options)!.ToModel(kind == PcaKind);
    }
}
