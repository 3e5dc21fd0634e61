using System.Numerics.Tensors;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>A number, a boolean or a vector, as it is.</summary>
[Stored("NumberEncoder")]
internal sealed class NumberEncoder([Stored("dimension")] int dimension) : FeatureEncoder
{
    public override int Width => Math.Max(1, dimension);

    public override bool HasPlainCoordinates => true;

    public override string Needs => dimension == 0 ? "numbers" : FormattableString.Invariant($"vectors of {dimension}");

    public override bool Accepts(Field field) => FeatureChoice.CanBeFeature(field) && FeatureSpace.Width(field) == Width;

    public override IEnumerable<string> Names(string column) =>
        dimension == 0 ? [column] : Enumerable.Range(0, dimension).Select(j => FormattableString.Invariant($"{column}[{j}]"));

    public override RowEncoder Open(IRowSource rows, int[] columns)
    {
        Column column = rows.Column(columns[0]);
        return (row, coordinates) => DecodedPoints.ReadColumn(column, row, coordinates);
    }

    public override bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates)
    {
        switch (values[0])
        {
            case double[] vector when vector.Length == Width:
                vector.CopyTo(coordinates);
                return true;
            case float[] vector when vector.Length == Width:
                TensorPrimitives.ConvertChecked<float, double>(vector, coordinates);
                return true;
            case var value when NumberOf(value) is { } number && (Width == 1 || value is null):
                coordinates.Fill(number);
                return true;
            default:
                return false;
        }
    }

    public override string? Describe(ReadOnlySpan<double> mean) => Width == 1 ? Display.Number(mean[0]) : null;

    public override EncoderDocument ToDocument() => new() { Kind = FeatureKind.Number, Dimension = dimension };
}
