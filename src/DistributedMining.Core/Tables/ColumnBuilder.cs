using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Core.Tables;

/// <summary>Collects one column's values. <see cref="Build()"/> hands over its memory, so a builder serves once.</summary>
internal abstract class ColumnBuilder
{
    private readonly List<int> nullRows = [];

    public abstract int Count { get; }

    public static ColumnBuilder For(Field field, int capacity = 16) => field.Type switch
    {
        ColumnType.Double => new DoubleBuilder(capacity),
        ColumnType.Text or ColumnType.Json => new TextBuilder(field.Type, capacity),
        ColumnType.Vector => new VectorBuilder(field.Dimension, capacity),
        _ => new IntegerBuilder(field.Type, capacity),
    };

    public void AppendNull()
    {
        nullRows.Add(Count);
        AppendZero();
    }

    /// <summary>Takes a value boxed as its <see cref="ColumnType"/> says, or a narrower number.</summary>
    public void AppendValue(object? value)
    {
        if (value is null)
        {
            AppendNull();
        }
        else
        {
            AppendBoxed(value);
        }
    }

    public Column Build()
    {
        byte[]? validity = nullRows.Count == 0 ? null : Bitmap.AllSet(Count);
        nullRows.ForEach(row => Bitmap.Clear(validity, row));
        return Build(validity);
    }

    protected abstract void AppendZero();

    protected abstract void AppendBoxed(object value);

    protected abstract Column Build(ReadOnlyMemory<byte> validity);
}

internal abstract class FixedWidthBuilder<T>(int capacity) : ColumnBuilder
    where T : unmanaged
{
    private T[] values = GC.AllocateUninitializedArray<T>(Math.Max(1, capacity));
    private int count;

    public override int Count => count;

    protected ReadOnlyMemory<T> Values => values.AsMemory(0, count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Append(T value)
    {
        if (count == values.Length)
        {
            Array.Resize(ref values, count * 2);
        }

        values[count++] = value;
    }

    protected override void AppendZero() => Append(default);
}

internal sealed class IntegerBuilder(ColumnType type = ColumnType.Integer, int capacity = 16) : FixedWidthBuilder<long>(capacity)
{
    protected override void AppendBoxed(object value) => Append(value switch
    {
        DateOnly date => Epoch.Days(date),
        DateTime time => Epoch.Microseconds(time),
        _ => Convert.ToInt64(value, CultureInfo.InvariantCulture),
    });

    protected override Column Build(ReadOnlyMemory<byte> validity) => new IntegerColumn(type, PackedIntegers.Of(Values), validity);
}

internal sealed class DoubleBuilder(int capacity = 16) : FixedWidthBuilder<double>(capacity)
{
    protected override void AppendBoxed(object value) => Append(Convert.ToDouble(value, CultureInfo.InvariantCulture));

    protected override Column Build(ReadOnlyMemory<byte> validity) => new DoubleColumn(Values, validity);
}

internal sealed class VectorBuilder(int dimension, int capacity = 16) : ColumnBuilder
{
    private readonly System.Buffers.ArrayBufferWriter<double> values = new(Math.Max(1, capacity) * dimension);

    public override int Count => values.WrittenCount / dimension;

    public void Append(ReadOnlySpan<double> vector)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(vector.Length, dimension);
        vector.CopyTo(values.GetSpan(dimension));
        values.Advance(dimension);
    }

    protected override void AppendZero() => values.Advance(values.GetSpan(dimension)[..dimension].Length);

    protected override void AppendBoxed(object value) =>
        Append(value is float[] float32s ? Array.ConvertAll(float32s, single => (double)single) : (double[])value);

    protected override Column Build(ReadOnlyMemory<byte> validity) => new VectorColumn(dimension, values.WrittenMemory, validity);
}

internal sealed class TextBuilder(ColumnType type = ColumnType.Text, int capacity = 16, int byteCapacity = 256) : ColumnBuilder
{
    private readonly TextList texts = new(capacity, byteCapacity);

    public override int Count => texts.Count;

    public void Append(ReadOnlySpan<byte> utf8) => texts.Add(utf8);

    public void Append(string text) => texts.Add(Encoding.UTF8.GetBytes(text));

    protected override void AppendZero() => texts.Add(default);

    protected override void AppendBoxed(object value) => Append((string)value);

    protected override Column Build(ReadOnlyMemory<byte> validity) => new TextColumn(type, texts.Offsets, texts.Bytes, null, validity);
}
