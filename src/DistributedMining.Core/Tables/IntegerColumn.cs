using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Integers, booleans (0 and 1), dates (days since 1970) or timestamps (microseconds since 1970).</summary>
[Stored("DistributedMining.Core.Tables.IntegerColumn,DistributedMining.Core")]
internal sealed class IntegerColumn(ColumnType type, PackedIntegers values, ReadOnlyMemory<byte> validity = default)
    : Column(type, values.Length, validity)
{
    public IntegerColumn(long[] values, ReadOnlyMemory<byte> validity = default)
        : this(ColumnType.Integer, PackedIntegers.Of<long>(values), validity)
    {
    }

    [Stored("Values")]
    public PackedIntegers Values { get; } = values;

    public override long ByteCount => Values.Bytes.Length + Validity.Length;

    public long this[int row] => Values[row];

    public static IntegerColumn Concat(ColumnType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        PackedIntegers[] parts = [.. runs.Select(run => ((IntegerColumn)run.Column).Values.Slice(run.Start, run.Count))];
        int width = type switch
        {
            ColumnType.Boolean => 1,
            ColumnType.Date => 4,
            ColumnType.Timestamp => 8,
            _ => parts.Select(part => part.Range()).Select(range => PackedIntegers.WidthFor(range.Min, range.Max)).DefaultIfEmpty(1).Max(),
        };
        return new IntegerColumn(type, PackedIntegers.Concat(parts, length, width), validity);
    }

    protected override object Box(int row) => Type switch
    {
        ColumnType.Boolean => this[row] != 0,
        ColumnType.Date => Epoch.ToDate(this[row]),
        ColumnType.Timestamp => Epoch.ToTime(this[row]),
        _ => this[row],
    };

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) =>
        new IntegerColumn(Type, Values.Take(rows), validity);
}
