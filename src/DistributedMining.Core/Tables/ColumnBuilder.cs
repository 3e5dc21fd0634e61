using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace DistributedMining.Core.Tables;

/// <summary>Collects one column's values. <see cref="Build()"/> hands over its memory, so a builder serves once.</summary>
internal abstract class ColumnBuilder
{
    private readonly List<int> nullRows = [];

    public abstract int Count { get; }

    public static ColumnBuilder For(Field field, int capacity = 16) => field.DataType switch
    {
        { IsFloating: true } type => new DoubleBuilder(capacity, type),
        { IsHeldAsText: true } type => new TextBuilder(type, capacity),
        { IsHeldAsInt128: true } type => new Int128Builder(type, capacity),
        DataType.Vector => new VectorBuilder(field.Dimension, capacity),
        var type => new IntegerBuilder(type, capacity),
    };

    public void AppendNull()
    {
        nullRows.Add(Count);
        AppendZero();
    }

    /// <summary>
    /// Takes a value as <see cref="Column.GetValue"/> or <see cref="Column.GetExactValue"/> gives it, or a narrower number.
    /// </summary>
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

    /// <summary>Takes an integer, the bits of a double, or the two words of a value of 128 bits.</summary>
    public virtual void AppendSlot(long slot, long high = 0) => throw new NotSupportedException("Texts and vectors have no slots.");

    /// <summary>Takes slots without high words all at once, if its values have slots.</summary>
    public virtual bool TryAppendSlots(ReadOnlySpan<long> slots) => false;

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

    public override bool TryAppendSlots(ReadOnlySpan<long> slots)
    {
        if (count + slots.Length > values.Length)
        {
            Array.Resize(ref values, Math.Max(count + slots.Length, count * 2));
        }

        MemoryMarshal.Cast<long, T>(slots).CopyTo(values.AsSpan(count));
        count += slots.Length;
        return true;
    }

    protected override void AppendZero() => Append(default);
}

internal sealed class IntegerBuilder(DataType type = DataType.Integer, int capacity = 16) : FixedWidthBuilder<long>(capacity)
{
    public override void AppendSlot(long slot, long high = 0) => Append(slot);

    protected override void AppendBoxed(object value) => Append(value switch
    {
        DateOnly date => Epoch.Days(date),
        DateTimeOffset instant => Epoch.Microseconds(instant.UtcDateTime),
        DateTime time => Epoch.Microseconds(time),
        _ => Convert.ToInt64(value, CultureInfo.InvariantCulture),
    });

    protected override Column Build(ReadOnlyMemory<byte> validity) => new IntegerColumn(type, PackedIntegers.Of(Values), validity);
}

internal sealed class DoubleBuilder(int capacity = 16, DataType type = DataType.Double) : FixedWidthBuilder<double>(capacity)
{
    public override void AppendSlot(long slot, long high = 0) => Append(BitConverter.Int64BitsToDouble(slot));

    protected override void AppendBoxed(object value) => Append(type == DataType.Float32
        ? Convert.ToSingle(value, CultureInfo.InvariantCulture)
        : Convert.ToDouble(value, CultureInfo.InvariantCulture));

    protected override Column Build(ReadOnlyMemory<byte> validity) => new DoubleColumn(Values, validity, type);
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

internal sealed class TextBuilder(DataType type = DataType.Text, int capacity = 16, int byteCapacity = 256) : ColumnBuilder
{
    private readonly TextList texts = new(capacity, byteCapacity);

    public override int Count => texts.Count;

    public void Append(ReadOnlySpan<byte> utf8) => texts.Add(utf8);

    public void Append(string text) => texts.Add(Encoding.UTF8.GetBytes(text));

    protected override void AppendZero() => texts.Add(default);

    protected override void AppendBoxed(object value) => Append(value switch
    {
        TimeOnly time => TimeOfDay.Format(time.Ticks * TimeSpan.NanosecondsPerTick),
        byte[] bytes => type == DataType.HexBytes ? Convert.ToHexStringLower(bytes) : Encoding.UTF8.GetString(bytes),
        _ => (string)value,
    });

    protected override Column Build(ReadOnlyMemory<byte> validity) => new TextColumn(type, texts.Offsets, texts.Bytes, null, validity);
}
