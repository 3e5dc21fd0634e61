using System.Runtime.CompilerServices;
using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>Rows on their way into a stream, checked already.</summary>
/// <param name="Features">The stream's features.</param>
/// <param name="Points">The features' values, row after row.</param>
/// <param name="Others">The remaining columns.</param>
/// <param name="Order">The names of all columns, as the source had them.</param>
internal sealed record StreamRows(Field[] Features, ReadOnlyMemory<double> Points, Batch Others, string[] Order)
{
    /// <summary>Those of the other columns that are features too, and must be encoded.</summary>
    public Field[] Encoded { get; init; } = [];

    public int Count => Others.RowCount;

    public int Dimension => Features.Sum(FeatureSpace.Width);

    public long Bytes => (8L * Points.Length) + Others.ByteCount;

    public static StreamRows Of(Field[] features, ReadOnlyMemory<double> points) => new(
        features,
        points,
        new Batch(new Schema([]), [], points.Length / features.Sum(FeatureSpace.Width)),
        [.. features.Select(field => field.Name)]);

    /// <summary>Pieces of one source, end to end.</summary>
    public static StreamRows Concat(StreamRows[] pieces) => pieces[0] with
    {
        Points = pieces.SelectMany(piece => piece.Points.ToArray()).ToArray(),
        Others = pieces[0].Others.Columns.Length == 0
            ? new Batch(pieces[0].Others.Schema, [], pieces.Sum(piece => piece.Count))
            : Batch.Concat(pieces[0].Others.Schema, pieces.Select(piece => piece.Others)),
    };

    /// <summary>All the columns, the features of numbers first.</summary>
    [MethodImpl(Lanes.Hot)]
    public Batch ToBatch()
    {
        (List<Column> columns, int dimension, int offset) = ([], Dimension, 0);
        ReadOnlySpan<double> points = Points.Span;
        foreach (Field field in Features)
        {
            int width = FeatureSpace.Width(field);
            double[] values = new double[width == dimension ? 0 : Count * width];
            for (int j = 0; j < width && width < dimension; j++, offset++)
            {
                for (int from = offset, to = j; to < values.Length; from += dimension, to += width)
                {
                    values[to] = points[from];
                }
            }

            ReadOnlyMemory<double> own = width == dimension ? Points : values;
            columns.Add(field.Dimension > 0 ? new VectorColumn(width, own) : new DoubleColumn(own));
        }

        return new Batch(new Schema([.. Features, .. Others.Schema.Fields]), [.. columns, .. Others.Columns], Count);
    }

    /// <summary>The rows that no gap in their numbers drops.</summary>
    public int CountUsable(MissingValues missing) => missing != MissingValues.Drop ? Count
        : Enumerable.Range(0, Count).Count(row => !Points.Span.Slice(row * Dimension, Dimension).Contains(double.NaN));

    /// <summary>The value of another column; null if these rows lack it.</summary>
    public object? ValueOf(string name, int row) =>
        Others.Schema.IndexOf(name) is int column and >= 0 ? Others.Columns[column].GetValue(row) : null;

    public StreamRows Slice(int start, int count) => count == Count ? this : this with
    {
        Points = Points.Slice(start * Dimension, count * Dimension),
        Others = Others.Columns.Length == 0 ? new Batch(Others.Schema, [], count) : Others.Take([.. Enumerable.Range(start, count)]),
    };
}
