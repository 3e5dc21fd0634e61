using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

[Stored("DistributedMining.Core.Tables.DoubleColumn,DistributedMining.Core")]
internal sealed class DoubleColumn(ReadOnlyMemory<double> values, ReadOnlyMemory<byte> validity = default)
    : Column(ColumnType.Double, values.Length, validity)
{
    [Stored("Values")]
    public ReadOnlyMemory<double> Values { get; } = values;

    public override long ByteCount => ((long)Values.Length * sizeof(double)) + Validity.Length;

    public double this[int row] => Values.Span[row];

    public static DoubleColumn Concat(ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        double[] joined = GC.AllocateUninitializedArray<double>(length);
        int offset = 0;
        foreach ((Column column, int start, int count) in runs)
        {
            ((DoubleColumn)column).Values.Span.Slice(start, count).CopyTo(joined.AsSpan(offset));
            offset += count;
        }

        return new DoubleColumn(joined, validity);
    }

    protected override object Box(int row) => this[row];

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) =>
        new DoubleColumn(PackedIntegers.Gather(Values.Span, rows), validity);
}
