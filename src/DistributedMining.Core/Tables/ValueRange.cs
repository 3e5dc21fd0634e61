using System.Buffers.Binary;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Clustering.KMeans;

namespace DistributedMining.Core.Tables;

/// <summary>
/// The least and the greatest key of some values. A key is an integer in the values' order, which several values may share, so a range
/// can rule a value out but never in.
/// </summary>
internal readonly record struct ValueRange(long Min, long Max)
{
    private const long NaN = 0x7FF8000000000000;

    /// <summary>That of NULLs alone.</summary>
    public static ValueRange Empty => new(long.MaxValue, long.MinValue);

    public bool IsEmpty => Min > Max;

    /// <summary>In SQL's order the two zeros are equal, and NaN equals itself and follows everything.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long KeyOf(double value) => double.IsNaN(value) ? NaN : Flip(BitConverter.DoubleToInt64Bits(value + 0.0));

    /// <summary>Turns the bits of a double into its key, and back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long Flip(long bits) => bits ^ ((bits >> 63) >>> 1);

    /// <summary>A text's first eight bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long KeyOf(ReadOnlySpan<byte> text)
    {
        long word = text.Length >= sizeof(long) ? BinaryPrimitives.ReadInt64BigEndian(text) : 0;
        for (int i = 0; text.Length < sizeof(long) && i < text.Length; i++)
        {
            word |= (long)text[i] << (56 - (8 * i));
        }

        return word ^ long.MinValue;
    }

    public static long KeyOf(DataType type, Int128 value) => type.IsDecimal ? long.CreateSaturating(value) : (long)value;

    /// <summary>The key of a value that is not NULL. All vectors have the same.</summary>
    public static long KeyOf(Column column, int row) => column switch
    {
        IntegerColumn integers => integers[row],
        DoubleColumn doubles => KeyOf(doubles[row]),
        TextColumn texts => KeyOf(texts[row]),
        Int128Column wide => KeyOf(wide.Type, wide[row]),
        _ => 0,
    };

    /// <summary>The range of some rows, of which there is at least one.</summary>
    public static ValueRange Of(Column column, int start, int count)
    {
        if (!column.HasNulls && column.Integers?.Values.Slice(start, count).Range() is var (min, max))
        {
            return new ValueRange(min, max);
        }

        if (column is DoubleColumn { HasNulls: false } doubles)
        {
            return Of(doubles.Values.Span.Slice(start, count));
        }

        return column is TextColumn texts ? OfTexts(texts, start, count) : OfRows(column, start, count);
    }

    public static ValueRange Of(ReadOnlySpan<double> values)
    {
        // The library's MinNumber is no help: like Min and Max, it gives NaN if any value is.
        double greatest = TensorPrimitives.Max(values), least = double.IsNaN(greatest) ? greatest : TensorPrimitives.Min(values);
        foreach (double value in double.IsNaN(greatest) ? values : default)
        {
            least = double.MinNumber(least, value);
        }

        return new ValueRange(KeyOf(least), KeyOf(greatest));
    }

    public bool Overlaps(ValueRange other) => Math.Max(Min, other.Min) <= Math.Min(Max, other.Max);

    public ValueRange Union(ValueRange other) => new(Math.Min(Min, other.Min), Math.Max(Max, other.Max));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ValueRange OfRows(Column column, int start, int count)
    {
        ValueRange range = Empty;
        ReadOnlySpan<byte> present = column.Validity.Span;
        for (int row = start; row < start + count; row++)
        {
            range = present.IsEmpty || Bitmap.IsSet(present, row) ? range.With(KeyOf(column, row)) : range;
        }

        return range;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ValueRange OfTexts(TextColumn texts, int start, int count)
    {
        // Entries are numbered as they first appear, so those between the least and the greatest code cover the rows without a pass.
        (long first, long last) = texts.Codes?.Slice(start, count).Range() ?? (start, start + count - 1);
        ReadOnlySpan<byte> bytes = texts.Bytes.Span, present = texts.Codes is null ? texts.Validity.Span : default;
        ReadOnlySpan<int> starts = texts.Offsets.Span;
        ValueRange range = Empty;
        for (int entry = (int)first; entry <= last && entry < texts.EntryCount; entry++)
        {
            range = present.IsEmpty || Bitmap.IsSet(present, entry) ? range.With(KeyOf(bytes[starts[entry]..starts[entry + 1]])) : range;
        }

        return range;
    }

    private ValueRange With(long key) => new(Math.Min(Min, key), Math.Max(Max, key));
}

/// <summary>A shard whose rows are cut into blocks, which can be read apart.</summary>
internal interface IBlockSource
{
    int BlockCount { get; }

    /// <summary>The range of each block of a column; null if they are not known.</summary>
    ValueRange[]? RangesOf(int column);

    /// <summary>The first row of some consecutive blocks, and their number of rows.</summary>
    (int Start, int Count) RowsOf(Range blocks);

    Column Column(int index, Range blocks);
}
