using System.Runtime.CompilerServices;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Features;

/// <summary>Which rows are left out.</summary>
[Stored("RowFilter")]
internal enum RowExclusion
{
    None,
    WithAGap,
    WithNoValue,
}

/// <summary>An encoder, the columns that it reads, and where its coordinates lie in a point.</summary>
internal sealed record FeaturePart(FeatureEncoder Encoder, Field[] Fields, Range Coordinates)
{
    public string Name => Fields is [var sole] ? sole.Name : string.Join(',', Fields.Select(column => column.Name));

    public int[] ColumnsIn(Schema schema) => Array.ConvertAll(Fields, field => schema.Require(field.Name));
}

/// <summary>
/// How a row becomes a point: its columns encoded and side by side, gaps filled, standardised, and prepared for the metric.
/// </summary>
[Stored("FeatureSpace")]
internal sealed record FeatureSpace([Stored("Fields")] Field[] Fields)
{
    /// <summary>They take the fields in turn. Null if every field holds numbers, which are its coordinates.</summary>
    [Stored("Encoders")]
    public FeatureEncoder[]? Encoders { get; init; }

    /// <summary>Whether the points are places, whose distances are reported along the Earth's surface.</summary>
    [Stored("IsGeodesic", Default = false)]
    public bool IsGeodesic { get; init; }

    [Stored("WeightColumn")]
    public string? WeightColumn { get; init; }

    [Stored("Dropped")]
    public RowExclusion Dropped { get; init; }

    /// <summary>What takes the place of a gap in each feature; null leaves it NaN.</summary>
    [Stored("Fill")]
    public double[]? Fill { get; init; }

    /// <summary>Subtracted from each feature, which is then divided by its <see cref="Scales"/>; null for neither.</summary>
    [Stored("Offsets")]
    public double[]? Offsets { get; init; }

    [Stored("Scales")]
    public double[]? Scales { get; init; }

    [Stored("Distance")]
    public Distance Distance { get; init; } = Distance.Euclidean;

    /// <summary>Whether the columns hold prepared points already, as a sample's do.</summary>
    [Stored("IsPrepared")]
    public bool IsPrepared { get; init; }

    /// <summary>Whether shards keep the points between passes. A job may have one such space.</summary>
    [Stored("IsCached")]
    public bool IsCached { get; init; }

    public int Dimension => Encoders?.Sum(encoder => encoder.Width) ?? Fields.Sum(Width);

    /// <summary>The coordinates as the encoders give them, for every row.</summary>
    public FeatureSpace Plain => new(Fields) { Encoders = Encoders, IsGeodesic = IsGeodesic };

    /// <summary>How rows became points, without anything of which had gaps or weights.</summary>
    public FeatureSpace ForModel => Plain with { Offsets = Offsets, Scales = Scales, Distance = Distance };

    /// <summary>The part that encodes text, if there is one.</summary>
    public FeaturePart? Text => Encoders is [.., TextEncoder] ? Parts()[^1] : null;

    /// <summary>Whether rows are compared by their words, and have no coordinates.</summary>
    public bool IsSparse => Encoders is [TextEncoder { IsSparse: true }];

    /// <summary>Whether points differ from the source's values, filled gaps aside.</summary>
    public bool Transforms => !IsPrepared && (Offsets is not null || Distance.IsAngular || Distance.ColumnWeights is not null);

    /// <summary>The same rows, in the source's units.</summary>
    public FeatureSpace InSourceUnits =>
        Transforms ? this with { Offsets = null, Scales = null, IsPrepared = true, IsCached = false } : this;

    public static int Width(Field field) => Math.Max(1, field.Dimension);

    /// <summary>What a column holds, for an error.</summary>
    public static string Describe(Field field) =>
        FeatureChoice.CanBeFeature(field) ? new NumberEncoder(field.Dimension).Needs : field.TypeName;

    public FeaturePart[] Parts()
    {
        List<FeaturePart> parts = [];
        (int column, int at) = (0, 0);
        foreach (FeatureEncoder encoder in Encoders ?? [.. Fields.Select(field => new NumberEncoder(field.Dimension))])
        {
            parts.Add(new FeaturePart(encoder, Fields[column..(column += encoder.Inputs)], at..(at += encoder.Width)));
        }

        return [.. parts];
    }

    /// <summary>A name for each coordinate.</summary>
    public string[] Names() => [.. Parts().SelectMany(part => part.Encoder.Names(part.Name))];

    /// <summary>How an error names a coordinate: as a vector's element, or else by its column.</summary>
    public string ColumnOf(int coordinate) => Array.Find(Parts(), part => coordinate < part.Coordinates.End.Value) is
    { Encoder: not NumberEncoder } encoded ? encoded.Name : Names()[coordinate];

    /// <summary>The coordinates that are numbers, or the shares of categories.</summary>
    public int[] PlainCoordinates() => [.. Parts().Where(part => part.Encoder.HasPlainCoordinates)
        .SelectMany(part => Enumerable.Range(part.Coordinates.Start.Value, part.Encoder.Width))];

    /// <summary>The same features among another table's columns, by name.</summary>
    public FeatureSpace BoundTo(Schema schema) => this with
    {
        Fields = [.. Parts().SelectMany(part => part.ColumnsIn(schema).Select(column => part.Encoder.Accepts(schema[column])
            ? schema[column]
            : throw MiningException.BadInput(
                $"The model needs {part.Encoder.Needs} in the column '{schema[column].Name}', which holds {Describe(schema[column])}. "
                + "Check the source, or `Types`.")))],
    };

    /// <summary>The same features read from one column of vectors, or null if they are not all numbers, or are more or fewer.</summary>
    public FeatureSpace? AsVector(Field vector) => Encoders is null && vector.Dimension == Dimension ? this with { Fields = [vector] }
        : IsGeodesic && vector.Dimension == 2 ? this with { Fields = [vector], Encoders = [new PlaceEncoder(1)] }
        : null;

    /// <summary>The TF-IDF weights of a shard's rows, for a space that has text.</summary>
    public TermVectors TermsOf(IRowSource rows) => ((TextEncoder)Encoders![^1]).Terms(rows, Text!.ColumnsIn(rows.Schema));

    /// <summary>A distance between points, as the user is told it.</summary>
    public double Reported(double distance) => IsGeodesic ? PlaceEncoder.ArcOf(distance) : distance;

    /// <summary>The inverse of <see cref="Reported"/>.</summary>
    public double Measured(double reported) => IsGeodesic ? PlaceEncoder.ChordOf(reported) : reported;

    /// <summary>As <see cref="Restore"/>, but places get their latitude and longitude back.</summary>
    public double[][] Present(Matrix points) => Array.ConvertAll(Restore(points).ToRows(), point =>
        IsGeodesic && PlaceEncoder.Degrees(point) is var (latitude, longitude) ? [latitude, longitude] : point);

    [MethodImpl(Lanes.Hot)]
    public bool Drops(ReadOnlySpan<double> row)
    {
        int gaps = 0;
        foreach (double value in row)
        {
            gaps += double.IsNaN(value) ? 1 : 0;
        }

        return Dropped == RowExclusion.WithAGap ? gaps > 0 : Dropped == RowExclusion.WithNoValue && gaps == row.Length;
    }

    /// <summary>Turns one row's values into its point.</summary>
    [MethodImpl(Lanes.Hot)]
    public void Prepare(Span<double> row)
    {
        for (int j = 0; Fill is not null && j < row.Length; j++)
        {
            row[j] = double.IsNaN(row[j]) ? Fill[j] : row[j];
        }

        for (int j = 0; Offsets is not null && j < row.Length; j++)
        {
            row[j] = (row[j] - Offsets[j]) / Scales![j];
        }

        if (!IsPrepared)
        {
            Distance.Prepare(row);
        }
    }

    /// <summary>Points in the source's units. Under an angular metric they keep the length that they have.</summary>
    public Matrix Restore(Matrix points)
    {
        Matrix restored = points.Copy();
        for (int i = 0; Transforms && i < restored.Values.Length; i++)
        {
            int j = i % points.Dimension;
            double value = restored.Values[i] / Distance.Stretch(j);
            restored.Values[i] = Offsets is null ? value : (value * Scales![j]) + Offsets[j];
        }

        return restored;
    }
}
