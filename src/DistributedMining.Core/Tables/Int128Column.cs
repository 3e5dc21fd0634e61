using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>
/// An integer of 128 bits as two signed words, whose value is <c>low + high · 2⁶⁴</c>. The high word of any value that fits 64 bits is
/// zero, so most columns and blocks need none. Values are in the order of their high words, and then of their low ones.
/// </summary>
internal static class Int128Words
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Int128 Join(long low, long high) => new((ulong)(high + (low >> 63)), (ulong)low);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long HighOf(Int128 value) => (long)(value >> 64) - ((long)value >> 63);
}

/// <summary>Decimals or intervals, as <see cref="Int128Words"/>.</summary>
[Stored("Int128Column")]
internal sealed class Int128Column(
    DataType type, PackedIntegers lows, PackedIntegers? highs = null, ReadOnlyMemory<byte> validity = default)
    : Column(type, lows.Length, validity)
{
    [NonSerialized]
    private IntegerColumn? integers;

    [Stored("Lows")]
    public PackedIntegers Lows { get; } = lows;

    /// <summary>Null if all are zero.</summary>
    [Stored("Highs")]
    public PackedIntegers? Highs { get; } = highs;

    public override IntegerColumn? Integers => Highs is null ? integers ??= new IntegerColumn(DataType.Integer, Lows, Validity) : null;

    protected override long ValueBytes => Lows.Bytes.Length + (Highs?.Bytes.Length ?? 0L);

    public Int128 this[int row] => Int128Words.Join(Lows[row], Highs?[row] ?? 0);

    public static Int128Column Concat(DataType type, ColumnRun[] runs, int length, ReadOnlyMemory<byte> validity)
    {
        PackedIntegers Join(Func<Int128Column, PackedIntegers?> words) => PackedIntegers.Narrowest(
            [.. runs.Select(run => words((Int128Column)run.Column)?.Slice(run.Start, run.Count) ?? new(new byte[run.Count], 1))], length);

        PackedIntegers? highs = runs.Any(run => ((Int128Column)run.Column).Highs is not null) ? Join(column => column.Highs) : null;
        return new Int128Column(type, Join(column => column.Lows), highs?.Range() is (0, 0) ? null : highs, validity);
    }

    /// <summary>A decimal's nearest double, or an interval's seconds.</summary>
    public double ToDouble(int row) =>
        Type.IsDecimal ? Decimals.ToDouble(this[row], Type.Scale) : TimeInterval.Unpack(this[row]).TotalSeconds;

    /// <summary>Fills the destination with <see cref="ToDouble"/> from a row on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CopyTo(int start, Span<double> destination)
    {
        if (Type.IsDecimal && Highs is null && Lows.Width < sizeof(long) && Type.Scale <= Decimals.DigitsOfDouble)
        {
            Lows.CopyTo(start, destination);
            TensorPrimitives.Divide(destination, Decimals.DoublePowerOfTen(Type.Scale), destination);
            return;
        }

        for (int i = 0; i < destination.Length; i++)
        {
            destination[i] = ToDouble(start + i);
        }
    }

    public override Column ToPlain()
    {
        double[] doubles = GC.AllocateUninitializedArray<double>(Length);
        CopyTo(0, doubles);
        return new DoubleColumn(doubles, Validity).WithOriginals(Originals);
    }

    protected override object Box(int row) => ToDouble(row);

    protected override object BoxExact(int row) => Type.IsDecimal ? Decimals.Box(this[row], Type) : TimeInterval.Unpack(this[row]);

    protected override Column Gather(ReadOnlySpan<int> rows, ReadOnlyMemory<byte> validity) =>
        new Int128Column(Type, Lows.Take(rows), Highs?.Take(rows), validity);
}

internal sealed class Int128Builder(DataType type, int capacity = 16) : FixedWidthBuilder<long>(capacity)
{
    private List<long>? highs;

    public void Append(Int128 value) => AppendSlot((long)value, Int128Words.HighOf(value));

    public override void AppendSlot(long slot, long high = 0)
    {
        if (high != 0)
        {
            (highs ??= []).AddRange(Enumerable.Repeat(0L, Count - highs.Count));
            highs.Add(high);
        }

        base.Append(slot);
    }

    protected override void AppendBoxed(object value) => Append(value switch
    {
        TimeInterval interval => interval.Packed,
        TimeSpan length => length.Ticks / TimeSpan.TicksPerMicrosecond,
        _ when type == DataType.Interval => checked((long)Math.Round(Convert.ToDouble(value, CultureInfo.InvariantCulture) * 1e6)),
        _ => ToDecimal(Convert.ToString(value, CultureInfo.InvariantCulture)!),
    });

    protected override Column Build(ReadOnlyMemory<byte> validity)
    {
        long[]? all = highs is null ? null : new long[Count];
        highs?.CopyTo(all!);
        return new Int128Column(type, PackedIntegers.Of(Values), all is null ? null : PackedIntegers.Of<long>(all), validity);
    }

    private Int128 ToDecimal(string number) => Decimals.TryParse(Encoding.UTF8.GetBytes(number), type, out Int128 value, out _)
        ? value
        : throw MiningException.BadInput($"{Display.Cut(number, 60)} does not fit a column of {type.Name}. Use a wider type.");
}
