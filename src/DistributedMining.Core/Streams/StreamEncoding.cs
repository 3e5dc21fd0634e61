using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>The points of some rows.</summary>
/// <param name="Values">End to end.</param>
/// <param name="Rows">The row of each; null if none was dropped.</param>
internal readonly record struct EncodedRows(ReadOnlyMemory<double> Values, int[]? Rows = null)
{
    public int RowOf(int point) => Rows?[point] ?? point;

    /// <summary>A label for each of so many rows, with -1 for those that were dropped.</summary>
    public int[] Spread(int[] labels, int rows)
    {
        int[] all = Rows is null ? labels : [.. Enumerable.Repeat(-1, rows)];
        for (int point = 0; point < Rows?.Length; point++)
        {
            all[Rows[point]] = labels[point];
        }

        return all;
    }
}

/// <summary>How a stream makes points of rows that have gaps, or features that are no numbers. Its normal rows settle it.</summary>
/// <param name="Space">The features of numbers, and then the others.</param>
/// <param name="Missing">What becomes of a gap.</param>
/// <param name="Means">Of the coordinates, to fill gaps with.</param>
[Stored("StreamEncoding")]
internal sealed record StreamEncoding(
    [Stored("Space")] FeatureSpace Space, [Stored("Missing")] MissingValues Missing, [Stored("Means")] double[] Means)
{
    public static bool IsNeeded(StreamOptions options, Field[] encoded) => encoded.Length > 0 || options.Missing != MissingValues.Error;

    public static StreamEncoding Fit(StreamRows normal, StreamOptions options)
    {
        Batch rows = normal.ToBatch();
        Field[] encoded = [.. normal.Encoded.Select(field => rows.Schema[rows.Schema.Require(field.Name)])];
        string[] said = [.. (options.Encode ?? []).Where(entry => normal.Encoded.Any(field =>
            Names.Fold(field.Name) == Names.Fold(FeatureKinds.Parse([entry])[0].Column)))];
        FeatureColumns[] others = FeatureKinds.Of(new FeatureChoice { Encode = said }, encoded, TablePreview.Of(rows));
        var space = new FeatureSpace([.. normal.Features, .. others.SelectMany(columns => columns.Fields)])
        {
            Encoders = others is [] ? null
                : [.. normal.Features.Select(field => new NumberEncoder(field.Dimension)),
                    .. others.Select(columns => EncoderOf(columns, rows, options))],
        };
        var raw = new Matrix(space.Dimension, new StreamEncoding(space, MissingValues.Error, []).Coordinates(normal));
        double[] means = [.. raw.Transpose().ToRows().Select(values => values.Where(double.IsFinite).DefaultIfEmpty().Average())];
        return new StreamEncoding(space, options.Missing, means);
    }

    public EncodedRows Encode(StreamRows rows)
    {
        (var points, List<int> kept) = (new Matrix(Means.Length, Coordinates(rows)), []);
        FeatureSpace filling =
            Space with { Fill = Means, Dropped = Missing == MissingValues.Drop ? RowExclusion.WithAGap : RowExclusion.None };
        for (int row = 0; row < points.Count; row++)
        {
            if (!filling.Drops(points[row]))
            {
                filling.Prepare(points[row]);
                kept.Add(row);
            }
        }

        return kept.Count == points.Count ? new EncodedRows(points.Values) : new EncodedRows(points.Take([.. kept]).Values, [.. kept]);
    }

    /// <summary>A time gives its hour and its weekday, as the instant would never stop changing.</summary>
    private static FeatureEncoder EncoderOf(FeatureColumns columns, Batch rows, StreamOptions options)
    {
        int[] places = Array.ConvertAll(columns.Fields, field => rows.Schema.Require(field.Name));
        return columns.Kind == FeatureKind.Time ? TimeEncoder.For(columns.Fields[0], null, hasInstant: false)
            : columns.FixedEncoder(null) ?? (columns.IsText
                ? TextEncoder.Fit(new MemoryRows(rows), places, columns.Kind == FeatureKind.Html, options.Seed)
                : CategoryEncoder.Fit(CategoryCounts.Of(rows.Columns[places[0]]), options.Missing));
    }

    /// <summary>Value by value, since the pieces of a feed may have a column in different types, or lack it.</summary>
    private double[] Coordinates(StreamRows rows)
    {
        (var points, int numbers) = (new Matrix(rows.Count, Space.Dimension), rows.Dimension);
        FeaturePart[] encoded = Space.Parts()[rows.Features.Length..];
        for (int row = 0; row < rows.Count; row++)
        {
            rows.Points.Span.Slice(row * numbers, numbers).CopyTo(points[row]);
            foreach (FeaturePart part in encoded)
            {
                object?[] values = Array.ConvertAll(part.Fields, field => rows.ValueOf(field.Name, row));
                if (!part.Encoder.TryEncode(values, points[row][part.Coordinates]) && part.Encoder is not TextEncoder)
                {
                    points[row][part.Coordinates].Fill(double.NaN);
                }
            }
        }

        return points.Values;
    }
}
