using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Integers, booleans (0 and 1), dates (days since 1970) or timestamps (microseconds since 1970).</summary>
[Stored("DistributedMining.Core.Tables.IntegerColumn,DistributedMining.Core")]
internal sealed class IntegerColumn(DataType type, PackedIntegers values, ReadOnlyMemory<byte> validity = default)
    : Column(type, values.Length, validity)
{
    [NonSerialized]
    private Tuple<long, long>? range;

    public IntegerColumn(long[] values, ReadOnlyMemory<byte> validity = default)
        : this(DataType.Integer, PackedIntegers.Of<long>(values), validity)
    {
    }

    [Stored("Values")]
    public PackedIntegers Values { get; } = values;

    /// <summary>Bounds on the values that are not NULL. They are found at first need, unless the store has set them.</summary>
    public (long Min, long Max) Range
    {
        get => (range ??= Values.Range().ToTuple()).ToValueTuple();
        set => range = value.ToTuple();
    }

    public override IntegerColumn Integers => this;

    protected override long ValueBytes => Values.Bytes.Length;

    public long this[int row] => Values[row];

    public static IntegerColumn Concat(DataType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        PackedIntegers[] parts = [.. runs.Select(run => ((IntegerColumn)run.Column).Values.Slice(run.Start, run.Count))];
        return new IntegerColumn(type, PackedIntegers.Narrowest(parts, length), validity);
    }

    protected override object Box(int row) => Type switch
    {
        DataType.Boolean => this[row] != 0,
        DataType.Date => Epoch.ToDate(this[row]),
        DataType.Timestamp or DataType.TimestampTz => Epoch.ToTime(this[row]),
        _ => this[row],
    };

    protected override object BoxExact(int row) => Type == DataType.TimestampTz ? Zone.Utc.Show(this[row]) : Box(row);

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) =>
        new IntegerColumn(Type, Values.Take(rows), validity);
}
