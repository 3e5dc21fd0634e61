using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Consecutive rows of a column.</summary>
internal readonly record struct ColumnRun(Column Column, int Start, int Count);

/// <summary>Immutable values in Arrow's layout, on the heap or in a mapped file. A NULL's slot holds zero, or an empty text.</summary>
internal abstract class Column(ColumnType type, int length, ReadOnlyMemory<byte> validity)
{
    [Stored("Type")]
    public ColumnType Type { get; } = type;

    [Stored("Length")]
    public int Length { get; } = length;

    /// <summary>A bit for each row, lowest first, set where there is a value. Empty when no row is NULL.</summary>
    [Stored("Validity")]
    public ReadOnlyMemory<byte> Validity { get; } = validity;

    public bool HasNulls => !Validity.IsEmpty;

    public int NullCount => HasNulls ? Length - Bitmap.CountSet(Validity.Span, Length) : 0;

    public abstract long ByteCount { get; }

    public static Column AllNull(Field field, int length)
    {
        ColumnBuilder builder = ColumnBuilder.For(field, length);
        for (int row = 0; row < length; row++)
        {
            builder.AppendNull();
        }

        return builder.Build();
    }

    /// <summary>Joins runs into one column: integers at the least width that holds them, repeated texts under a dictionary.</summary>
    public static Column Concat(Field field, ColumnRun[] runs)
    {
        int length = runs.Sum(run => run.Count);
        ReadOnlyMemory<byte> validity = Bitmap.Concat(runs, length);
        return field.Type switch
        {
            ColumnType.Double => DoubleColumn.Concat(runs, length, validity),
            ColumnType.Text or ColumnType.Json => TextColumn.Concat(field.Type, runs, length, validity),
            ColumnType.Vector => VectorColumn.Concat(field.Dimension, runs, length, validity),
            _ => IntegerColumn.Concat(field.Type, runs, length, validity),
        };
    }

    public bool IsNull(int row) => HasNulls && !Bitmap.IsSet(Validity.Span, row);

    /// <summary>The value boxed as its <see cref="ColumnType"/> says. Not for inner loops.</summary>
    public object? GetValue(int row) => IsNull(row) ? null : Box(row);

    /// <summary>A copy of the given rows, in that order, which shares no memory with this column. A negative row gives NULL.</summary>
    public Column Take(ReadOnlySpan<int> rows) => Gather(rows, Bitmap.Take(Validity.Span, rows));

    protected abstract object Box(int row);

    protected abstract Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity);
}
