using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>A model's features among the columns of rows that nobody has checked yet.</summary>
/// <param name="Space">With those rows' own fields.</param>
/// <param name="Missing">What becomes of a gap.</param>
/// <param name="Means">Of the coordinates in the source's units, to fill gaps with.</param>
internal sealed record ModelFeatures(FeatureSpace Space, MissingValues Missing, double[] Means)
{
    public static FeatureSpace Bind(FeatureSpace space, Schema schema) => Unnamed(space, schema) ?? space.BoundTo(schema);

    public static string[] Review(FeatureSpace space, Schema schema) => Unnamed(space, schema) is { } read
        ? [$"The rows lack the features' names, so they are read from '{read.Fields[0].Name}'."]
        : [];

    /// <summary>Checks a shard's values, and says how to make its points.</summary>
    public FeatureSpace SpaceFor(IRowSource rows)
    {
        Moments moments = PointShard.Run(rows, Space.Plain, new MomentsPass(Means).Run);
        moments.Check(Space, Missing);
        return moments.RowsWithGaps > 0 ? PointTable.WithGaps(Space, Missing, Means) : Space;
    }

    /// <summary>Treats one row's coordinates as a shard, with the same checks.</summary>
    public T RunOnOne<T>(double[] coordinates, Func<PointShard, T> action)
    {
        // Under the features' own names, so that an error names the right one.
        FeaturePart[] parts = Space.Parts();
        Field[] fields = Array.ConvertAll(parts, part =>
            part.Encoder.Width == 1
                ? new Field(part.Name, ColumnType.Double)
                : new Field(part.Name, ColumnType.Vector, part.Encoder.Width));
        Column[] columns = Array.ConvertAll<FeaturePart, Column>(parts, part => part.Encoder.Width == 1
            ? new DoubleColumn(coordinates[part.Coordinates])
            : new VectorColumn(part.Encoder.Width, coordinates[part.Coordinates]));
        var rows = new MemoryRows(new Batch(new Schema(fields), columns, 1));
        return PointShard.Run(rows, (this with { Space = Space with { Fields = fields, Encoders = null } }).SpaceFor(rows), action);
    }

    /// <summary>Vectors from a .npy file have no names of their own.</summary>
    private static FeatureSpace? Unnamed(FeatureSpace space, Schema schema) => space.Fields.All(field => schema.IndexOf(field.Name) < 0)
        && Array.FindAll(schema.Fields, field => field.Type == ColumnType.Vector) is [Field sole] ? space.AsVector(sole) : null;
}
