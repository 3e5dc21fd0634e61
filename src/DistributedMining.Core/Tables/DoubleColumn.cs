using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

[Stored("DistributedMining.Core.Tables.DoubleColumn,DistributedMining.Core")]
internal sealed class DoubleColumn(ReadOnlyMemory<double> values, ReadOnlyMemory<byte> validity = default, DataType type = DataType.Double)
    : Column(type, values.Length, validity)
{
    [Stored("Values")]
    public ReadOnlyMemory<double> Values { get; } = values;

    protected override long ValueBytes => (long)Values.Length * sizeof(double);

    public double this[int row] => Values.Span[row];

    public static DoubleColumn Concat(DataType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        double[] joined = GC.AllocateUninitializedArray<double>(length);
        int offset = 0;
        foreach ((Column column, int start, int count) in runs)
        {
            ((DoubleColumn)column).Values.Span.Slice(start, count).CopyTo(joined.AsSpan(offset));
            offset += count;
        }

        return new DoubleColumn(joined, validity, type);
    }

    protected override object Box(int row) => this[row];

    protected override object BoxExact(int row) => Type == DataType.Float32 ? (float)this[row] : Box(row);

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) =>
        new DoubleColumn(PackedIntegers.Gather(Values.Span, rows), validity, Type);
}
