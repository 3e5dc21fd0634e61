using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>Gives new rows their clusters.</summary>
[Stored("DistributedMining.ClusterModel,DistributedMining.Core")]
public sealed class ClusterModel : Model
{
    [NonSerialized]
    private RecordEncoder? forOneRow;

    /// <summary>Keeps how rows became points, but nothing of which rows had gaps or weights.</summary>
    internal ClusterModel(string kind, FeatureSpace space, MissingValues missing, double[] means, ClusterRule rule)
    {
        (Kind, Missing, Means, Rule) = (kind, missing, means, rule);
        Space = space.ForModel;
    }

    /// <inheritdoc/>
    [Stored("Kind")]
    public override string Kind { get; }

    /// <summary>The columns that it reads, in the order in which <see cref="Predict(ReadOnlySpan{double})"/> takes their values.</summary>
    public IReadOnlyList<Field> Features => Space.Fields;

    /// <summary>The number of clusters.</summary>
    public int ClusterCount => Rule.Count;

    [Stored("Space")]
    internal FeatureSpace Space { get; }

    [Stored("Missing")]
    internal MissingValues Missing { get; }

    /// <summary>Of the features in the source's units, to fill gaps with.</summary>
    [Stored("Means")]
    internal double[] Means { get; }

    [Stored("Rule")]
    internal ClusterRule Rule { get; }

    internal override int FormatVersion => Space.Encoders is null ? 1 : 2;

    private RecordEncoder OneRow => forOneRow ??= new RecordEncoder(Space);

    /// <summary>The cluster of one row, given in the source's units with NaN for a gap; -1 if it belongs to none or is dropped.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public int Predict(ReadOnlySpan<double> features)
    {
        Span<double> point = Means.Length <= RecordEncoder.MaxOnStack ? stackalloc double[Means.Length] : new double[Means.Length];
        OneRow.Read(features, point);
        return ClusterOf(point);
    }

    /// <summary>
    /// The cluster of one raw record; -1 if it belongs to none or is dropped. Its values are found by the features' names, in any case.
    /// </summary>
    /// <param name="record">A dictionary with keys of text, or any object with properties.</param>
    /// <exception cref="MiningException">The record lacks a feature, or has a value that the model can't take.</exception>
    [OverloadResolutionPriority(-1)]
    public int Predict(object record)
    {
        ArgumentNullException.ThrowIfNull(record);
        Span<double> point = Means.Length <= RecordEncoder.MaxOnStack ? stackalloc double[Means.Length] : new double[Means.Length];
        OneRow.Read(record, point);
        return ClusterOf(point);
    }

    /// <inheritdoc cref="Predict(ReadOnlySpan{double})"/>
    public int Predict(ReadOnlySpan<float> features)
    {
        Span<double> widened = features.Length <= RecordEncoder.MaxOnStack
            ? stackalloc double[features.Length]
            : new double[features.Length];
        TensorPrimitives.ConvertChecked(features, widened);
        return Predict(widened);
    }

    /// <summary>The row's probability or membership for each cluster. A model that is not soft gives its own cluster 1.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public double[] Probabilities(ReadOnlySpan<double> features)
    {
        double[] point = new double[Means.Length];
        OneRow.Read(features, point);
        Assignment assignment = Assign(point, AssignmentDetail.AllProbabilities);
        return [.. Enumerable.Range(0, ClusterCount).Select(cluster => assignment.Labels is not [int own] ? 0
            : Rule.IsSoft ? assignment.Probabilities[cluster + 1][0]
            : cluster == own ? 1 : 0)];
    }

    internal override object ToDocument() => ClusterDocument.Of(this);

    internal override IPredictor Bind(Schema schema, PredictionChoice choice)
    {
        MissingValues missing = choice.Missing ?? Missing;
        if (missing == MissingValues.Pairwise && Kind == ClusterKinds.Mixture)
        {
            throw MiningException.Usage("A mixture needs every feature. Choose `Missing = drop` or mean.");
        }

        var features = new ModelFeatures(ModelFeatures.Bind(Space, schema), missing, Means);
        return new ClusterPredictor(features, Rule, choice.AllProbabilities, Rule.OutputFields(choice.AllProbabilities));
    }

    internal override string[] Review(TablePreview table, PredictionChoice choice) => ModelFeatures.Review(Space, table.Schema);

    /// <summary>A row without gaps goes straight to the rule, which allocates next to nothing.</summary>
    private int ClusterOf(Span<double> point)
    {
        if (Space.Distance.HasGaps || point.ContainsAnyExceptInRange(-Moments.Largest, Moments.Largest))
        {
            return Assign(point.ToArray(), AssignmentDetail.OwnProbability).Labels is [int cluster] ? cluster : -1;
        }

        Space.Prepare(point);
        return Rule.ClusterOf(point);
    }

    private Assignment Assign(double[] point, AssignmentDetail detail) =>
        new ModelFeatures(Space, Missing, Means).RunOnOne(point, shard => Rule.Assign(shard, detail));
}

/// <summary>The values of <see cref="Model.Kind"/> for clusters.</summary>
internal static class ClusterKinds
{
    public const string KMeans = "kmeans", Mixture = "mixture", MeanShift = "meanshift", Hierarchy = "hierarchy";
    public const string KMedoids = "kmedoids", KCenter = "kcenter", Hdbscan = "hdbscan", Dbscan = "dbscan";
}

/// <summary>Applies a cluster model to rows that nobody has checked yet.</summary>
internal sealed record ClusterPredictor(ModelFeatures Features, ClusterRule Rule, bool AllProbabilities, Field[] Added) : IPredictor
{
    public Column[] Predict(IRowSource rows) => new ClusterLabeller(Features.SpaceFor(rows), Rule, AllProbabilities, Added).Predict(rows);
}
