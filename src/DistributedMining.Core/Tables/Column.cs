using System.Runtime.InteropServices;
using DistributedMining.Core.Clustering.KMeans;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Consecutive rows of a column.</summary>
internal readonly record struct ColumnRun(Column Column, int Start, int Count);

/// <summary>Immutable values in Arrow's layout, on the heap or in a mapped file. A NULL's slot holds zero, or an empty text.</summary>
internal abstract class Column(DataType type, int length, ReadOnlyMemory<byte> validity)
{
    [Stored("Type")]
    public DataType Type { get; private set; } = type;

    [Stored("Length")]
    public int Length { get; } = length;

    /// <summary>A bit for each row, lowest first, set where there is a value. Empty when no row is NULL.</summary>
    [Stored("Validity")]
    public ReadOnlyMemory<byte> Validity { get; } = validity;

    /// <summary>
    /// What a writer needs to give a value back as its file had it, where the value alone does not say: see <see cref="Original"/>.
    /// It follows the rows that are kept, and nothing computes with it.
    /// </summary>
    [Stored("Originals")]
    public TextColumn? Originals { get; private set; }

    public bool HasNulls => !Validity.IsEmpty;

    public int NullCount => HasNulls ? Length - Bitmap.CountSet(Validity.Span, Length) : 0;

    public long ByteCount => ValueBytes + Validity.Length + (Originals?.ByteCount ?? 0);

    /// <summary>The values as 64-bit integers that compare as they do, if they are held so.</summary>
    public virtual IntegerColumn? Integers => null;

    protected abstract long ValueBytes { get; }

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
        Column joined = field.DataType switch
        {
            { IsFloating: true } type => DoubleColumn.Concat(type, runs, length, validity),
            { IsHeldAsText: true } type => TextColumn.Concat(type, runs, length, validity),
            { IsHeldAsInt128: true } type => Int128Column.Concat(type, runs, length, validity),
            DataType.Vector => VectorColumn.Concat(field.Dimension, runs, length, validity),
            var type => IntegerColumn.Concat(type, runs, length, validity),
        };
        joined.Originals = Array.Exists(runs, run => run.Column.Originals is not null) ? Original.Concat(runs, length) : null;
        return joined;
    }

    /// <summary>A copy of some slots, none of them NULL, at the least width that holds them.</summary>
    public static Column OfSlots(DataType type, ReadOnlyMemory<long> slots)
    {
        if (type.IsFloating)
        {
            return new DoubleColumn(MemoryMarshal.Cast<long, double>(slots.Span).ToArray(), type: type);
        }

        PackedIntegers packed = PackedIntegers.Narrowest([PackedIntegers.Of(slots)], slots.Length);
        return type.IsHeldAsInt128 ? new Int128Column(type, packed) : new IntegerColumn(type, packed);
    }

    public bool IsNull(int row) => HasNulls && !Bitmap.IsSet(Validity.Span, row);

    /// <summary>The value boxed as its <see cref="ColumnType"/> says. Not for inner loops.</summary>
    public object? GetValue(int row) => IsNull(row) ? null : Box(row);

    /// <summary>The value in the .NET type that is nearest to its <see cref="DataType"/>.</summary>
    public object? GetExactValue(int row) => IsNull(row) ? null : BoxExact(row);

    /// <summary>A copy of the given rows, in that order, which shares no memory with this column. A negative row gives NULL.</summary>
    public Column Take(ReadOnlySpan<int> rows)
    {
        Column taken = Gather(rows, Bitmap.Take(Validity.Span, rows));
        taken.Originals = (TextColumn?)Originals?.Take(rows);
        return taken;
    }

    /// <summary>The values as one of the eight public types.</summary>
    public virtual Column ToPlain() => As(Type.Plain);

    /// <summary>The same values under another type that is held in the same way.</summary>
    public Column As(DataType other) => other == Type ? this : Copy(other, Originals);

    public Column WithOriginals(TextColumn? originals) => originals == Originals ? this : Copy(Type, originals);

    protected abstract object Box(int row);

    protected virtual object BoxExact(int row) => Box(row);

    protected abstract Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity);

    private Column Copy(DataType other, TextColumn? originals)
    {
        var copy = (Column)MemberwiseClone();
        (copy.Type, copy.Originals) = (other, originals);
        return copy;
    }
}
