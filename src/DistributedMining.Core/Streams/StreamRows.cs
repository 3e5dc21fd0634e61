using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Streams;

/// <summary>Rows on their way into a stream, checked already.</summary>
/// <param name="Features">The stream's features.</param>
/// <param name="Points">The features' values, row after row.</param>
/// <param name="Others">The remaining columns.</param>
/// <param name="Order">The names of all columns, as the source had them.</param>
internal sealed record StreamRows(Field[] Features, ReadOnlyMemory<double> Points, Batch Others, string[] Order)
{
    public int Count => Others.RowCount;

    public int Dimension => Features.Sum(FeatureSpace.Width);

    public long Bytes => (8L * Points.Length) + Others.ByteCount;

    public static StreamRows Of(Field[] features, ReadOnlyMemory<double> points) => new(
        features,
        points,
        new Batch(new Schema([]), [], points.Length / features.Sum(FeatureSpace.Width)),
        [.. features.Select(field => field.Name)]);

    public StreamRows Slice(int start, int count) => count == Count ? this : this with
    {
        Points = Points.Slice(start * Dimension, count * Dimension),
        Others = Others.Columns.Length == 0 ? new Batch(Others.Schema, [], count) : Others.Take([.. Enumerable.Range(start, count)]),
    };
}
