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
    private ClusterPredictor? forOneRow;

    /// <summary>Keeps how rows became points, but nothing of which rows had gaps or weights.</summary>
    internal ClusterModel(string kind, FeatureSpace space, MissingValues missing, double[] means, ClusterRule rule)
    {
        (Kind, Missing, Means, Rule) = (kind, missing, means, rule);
        Space = new FeatureSpace(space.Fields) { Offsets = space.Offsets, Scales = space.Scales, Distance = space.Distance };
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

    /// <summary>The cluster of one row, given in the source's units with NaN for a gap; -1 if it belongs to none or is dropped.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public int Predict(ReadOnlySpan<double> features) =>
        Assign(features, AssignmentDetail.OwnProbability).Labels is [int cluster] ? cluster : -1;

    /// <inheritdoc cref="Predict(ReadOnlySpan{double})"/>
    public int Predict(ReadOnlySpan<float> features) => Predict(Array.ConvertAll(features.ToArray(), value => (double)value));

    /// <summary>The row's probability or membership for each cluster. A model that is not soft gives its own cluster 1.</summary>
    /// <exception cref="MiningException">The row has the wrong length, or a value that the model can't take.</exception>
    public double[] Probabilities(ReadOnlySpan<double> features)
    {
        Assignment assignment = Assign(features, AssignmentDetail.AllProbabilities);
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

        Field[] fields = UnnamedVectorIn(schema) is { } sole
            ? [sole]
            : [.. Space.Fields.Select(field => Match(field, schema[schema.Require(field.Name)]))];
        return new ClusterPredictor(
            Space with { Fields = fields }, missing, Means, Rule, choice.AllProbabilities, Rule.OutputFields(choice.AllProbabilities));
    }

    internal override string[] Review(TablePreview table, PredictionChoice choice) =>
        UnnamedVectorIn(table.Schema) is { } sole ? [$"The rows lack the features' names, so they are read from '{sole.Name}'."] : [];

    private static Field Match(Field wanted, Field found) =>
        FeatureChoice.CanBeFeature(found) && FeatureSpace.Width(found) == FeatureSpace.Width(wanted)
            ? found
            : throw MiningException.BadInput(
            $"The model needs {Describe(wanted)} in the column '{found.Name}', which holds {Describe(found)}. Check the source, "
                + "or `Types`.");

    private static string Describe(Field field) =>
        field.Type == ColumnType.Vector ? $"vectors of {field.Dimension}" : FeatureChoice.CanBeFeature(field) ? "numbers" : field.TypeName;

    /// <summary>Vectors from a .npy file have no names of their own.</summary>
    private Field? UnnamedVectorIn(Schema schema)
    {
        Field[] vectors = [.. schema.Fields.Where(field => field.Type == ColumnType.Vector)];
        bool lacksNames = Space.Fields.All(field => schema.IndexOf(field.Name) < 0);
        return lacksNames && vectors is [Field sole] && sole.Dimension == Means.Length ? sole : null;
    }

    private Assignment Assign(ReadOnlySpan<double> features, AssignmentDetail detail)
    {
        if (features.Length != Means.Length)
        {
            throw MiningException.BadInput($"The model takes {Means.Length} features, and was given {features.Length}.");
        }

        Field[] row = [new Field("features", ColumnType.Vector, Means.Length)];
        ClusterPredictor predictor = forOneRow ??= new ClusterPredictor(Space with { Fields = row }, Missing, Means, Rule, false, []);
        var rows = new MemoryRows(new Batch(new Schema(row), [new VectorColumn(Means.Length, features.ToArray())], 1));
        bool isPlain = !features.ContainsAnyExceptInRange(-Moments.Largest, Moments.Largest);
        return PointShard.Run(rows, isPlain ? predictor.Space : predictor.SpaceFor(rows), shard => Rule.Assign(shard, detail));
    }
}

/// <summary>The values of <see cref="Model.Kind"/> for clusters.</summary>
internal static class ClusterKinds
{
    public const string KMeans = "kmeans", Mixture = "mixture", MeanShift = "meanshift", Hierarchy = "hierarchy";
    public const string KMedoids = "kmedoids", KCenter = "kcenter";
}

/// <summary>Applies a cluster model to rows that nobody has checked yet.</summary>
internal sealed record ClusterPredictor(
    FeatureSpace Space, MissingValues Missing, double[] Means, ClusterRule Rule, bool AllProbabilities, Field[] Added) : IPredictor
{
    public Column[] Predict(IRowSource rows) => new ClusterLabeller(SpaceFor(rows), Rule, AllProbabilities, Added).Predict(rows);

    public FeatureSpace SpaceFor(IRowSource rows)
    {
        Moments moments = PointShard.Run(rows, new FeatureSpace(Space.Fields), new MomentsPass(Means).Run);
        moments.Check(Space, Missing);
        return moments.RowsWithGaps > 0 ? PointTable.WithGaps(Space, Missing, Means) : Space;
    }
}
