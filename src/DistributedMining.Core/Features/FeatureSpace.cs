using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;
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

/// <summary>How a row becomes a point: its columns side by side, gaps filled, standardised, and prepared for the metric.</summary>
[Stored("FeatureSpace")]
internal sealed record FeatureSpace([Stored("Fields")] Field[] Fields)
{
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

    public int Dimension => Fields.Sum(Width);

    /// <summary>Whether points differ from the source's values, filled gaps aside.</summary>
    public bool Transforms => !IsPrepared && (Offsets is not null || Distance.IsAngular || Distance.ColumnWeights is not null);

    /// <summary>The same rows, in the source's units.</summary>
    public FeatureSpace InSourceUnits =>
        Transforms ? this with { Offsets = null, Scales = null, IsPrepared = true, IsCached = false } : this;

    public static int Width(Field field) => Math.Max(1, field.Dimension);

    /// <summary>A name for each coordinate.</summary>
    public string[] Names() => [.. Fields.SelectMany(field => field.Type == ColumnType.Vector
        ? Enumerable.Range(0, field.Dimension).Select(j => string.Create(CultureInfo.InvariantCulture, $"{field.Name}[{j}]"))
        : [field.Name])];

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
