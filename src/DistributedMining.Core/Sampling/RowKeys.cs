using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Sampling;

/// <summary>Encodes some columns of a row as bytes that are equal when the values are. NULLs are equal, and so are NaNs.</summary>
internal sealed class RowKeys(Column[] columns)
{
    /// <summary>The length of one number's key.</summary>
    public const int NumberLength = sizeof(int) + sizeof(long);

    private readonly ArrayBufferWriter<byte> bytes = new();

    /// <summary>The key of one NULL, whose length is -1.</summary>
    public static ReadOnlySpan<byte> Null => [0xFF, 0xFF, 0xFF, 0xFF];

    /// <summary>The key, valid until the next call.</summary>
    public ReadOnlySpan<byte> this[int row]
    {
        get
        {
            bytes.ResetWrittenCount();
            foreach (Column column in columns)
            {
                Append(column, row);
            }

            return bytes.WrittenSpan;
        }
    }

    /// <summary>The length of the first column's share of a key.</summary>
    public static int FirstLength(ReadOnlySpan<byte> key) => sizeof(int) + Math.Max(0, BinaryPrimitives.ReadInt32BigEndian(key));

    /// <summary>The bytes of the value in a key of one column; none for NULL.</summary>
    public static ReadOnlySpan<byte> ValueOf(ReadOnlySpan<byte> key) => key[sizeof(int)..];

    public static long NumberOf(ReadOnlySpan<byte> key) => BinaryPrimitives.ReadInt64BigEndian(ValueOf(key));

    /// <summary>Writes the key of one number to a buffer of <see cref="NumberLength"/> bytes.</summary>
    public static ReadOnlySpan<byte> Of(long number, Span<byte> buffer)
    {
        BinaryPrimitives.WriteInt32BigEndian(buffer, sizeof(long));
        BinaryPrimitives.WriteInt64BigEndian(buffer[sizeof(int)..], number);
        return buffer;
    }

    public static byte[] OfText(ReadOnlySpan<byte> text)
    {
        byte[] key = new byte[sizeof(int) + text.Length];
        BinaryPrimitives.WriteInt32BigEndian(key, text.Length);
        text.CopyTo(key.AsSpan(sizeof(int)));
        return key;
    }

    /// <summary>A uniform key that depends on the values and the seed alone, so that related tables draw the same ones.</summary>
    public static ulong Hash(ReadOnlySpan<byte> key, long seed) => Randomness.RowRandom.Mix(XxHash3.HashToUInt64(key, seed));

    private void Append(Column column, int row)
    {
        Span<byte> number = stackalloc byte[2 * sizeof(long)];
        bool isNull = column.IsNull(row);
        ReadOnlySpan<byte> value = isNull ? default : column switch
        {
            TextColumn texts => texts[row],
            IntegerColumn integers => Encode(integers[row], number),
            DoubleColumn doubles => Encode(Canonical(doubles[row]), number),
            Int128Column wide => Encode(wide, row, number),
            _ => MemoryMarshal.AsBytes<double>((double[])column.GetValue(row)!),
        };
        Span<byte> target = bytes.GetSpan(sizeof(int) + value.Length);
        BinaryPrimitives.WriteInt32BigEndian(target, isNull ? -1 : value.Length);
        value.CopyTo(target[sizeof(int)..]);
        bytes.Advance(sizeof(int) + value.Length);
    }

    /// <summary>A whole number is encoded as an integer, so that a key column draws the same keys as either type.</summary>
    public static long Canonical(double value) =>
        double.IsInteger(value) && Math.Abs(value) < 1L << 53
            ? (long)value
            : BitConverter.DoubleToInt64Bits(double.IsNaN(value) ? double.NaN : value);

    private static Span<byte> Encode(long value, Span<byte> target)
    {
        BinaryPrimitives.WriteInt64BigEndian(target, value);
        return target[..sizeof(long)];
    }

    /// <summary>A decimal has the key of the same integer or double, where there is one.</summary>
    private static Span<byte> Encode(Int128Column column, int row, Span<byte> target)
    {
        if (!column.Type.IsDecimal || Decimals.Fits(column[row], Decimals.DigitsOfDouble))
        {
            return Encode(Canonical(column.ToDouble(row)), target);
        }

        (Int128 whole, Int128 rest) = Int128.DivRem(column[row], Decimals.PowerOfTen(column.Type.Scale));
        if (rest == 0 && whole == (long)whole)
        {
            return Encode((long)whole, target);
        }

        Int128 digits = column[row];
        while (digits % 10 == 0)
        {
            digits /= 10;
        }

        BinaryPrimitives.WriteInt128BigEndian(target, column[row]);
        return Decimals.Fits(digits, Decimals.DigitsOfDouble) && rest != 0 ? Encode(Canonical(column.ToDouble(row)), target) : target;
    }
}
