using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Formats.Values;

/// <summary>Writes values as text that reads back as the same value of the same type.</summary>
internal static class ValueText
{
    private const int MaxValueLength = 40;

    public static byte[] Of(Column column, int row)
    {
        var text = new ArrayBufferWriter<byte>(MaxValueLength);
        if (column is TextColumn texts)
        {
            return texts[row][..Math.Min(texts[row].Length, 256)].ToArray();
        }

        Write(column, row, text);
        return text.WrittenSpan.ToArray();
    }

    /// <summary>Writes a value that is not NULL, with no quotes around it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Write(Column column, int row, ArrayBufferWriter<byte> output, Zone? zone = null)
    {
        switch (column)
        {
            case IntegerColumn { Type: DataType.TimestampTz } instants when zone is not null:
                Encoding.ASCII.GetBytes(
                    zone.Show(instants[row]).ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFzzz", CultureInfo.InvariantCulture), output);
                break;
            case Int128Column { Type.IsDecimal: true } decimals:
                output.Advance(Decimals.Format(decimals[row], column.Type.Scale, output.GetSpan(Decimals.MaxTextLength)));
                break;
            case Int128Column intervals:
                Write(intervals.ToDouble(row), output);
                break;
            case DoubleColumn { Type: DataType.Float32 } floats:
                Write(double.Parse(((float)floats[row]).ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture), output);
                break;
            case IntegerColumn integers:
                Write(column.Type, integers[row], output);
                break;
            case DoubleColumn doubles:
                Write(doubles[row], output);
                break;
            case TextColumn texts:
                output.Write(texts[row]);
                break;
            case VectorColumn vectors:
                for (int i = 0, at = row * vectors.Dimension; i < vectors.Dimension; i++, at++)
                {
                    output.Write(i == 0 ? "["u8 : ","u8);
                    WriteJson(vectors.IsDouble ? vectors.Doubles.Span[at] : vectors.Float32s.Span[at], output, markFraction: false);
                }

                output.Write("]"u8);
                break;
        }
    }

    /// <summary>Writes an integer, a boolean, a date or a timestamp.</summary>
    public static void Write(DataType type, long value, ArrayBufferWriter<byte> output)
    {
        Span<byte> text = output.GetSpan(MaxValueLength);
        int length;
        switch (type)
        {
            case DataType.Boolean:
                output.Write(value != 0 ? "true"u8 : "false"u8);
                return;
            case DataType.Date:
                Epoch.ToDate(value).TryFormat(text, out length, "O", CultureInfo.InvariantCulture);
                break;
            case DataType.Timestamp or DataType.TimestampTz:
                Epoch.ToTime(value).TryFormat(text, out length, "O", CultureInfo.InvariantCulture);
                length = text[..length].TrimEnd((byte)'0').TrimEnd((byte)'.').Length;
                break;
            default:
                value.TryFormat(text, out length, default, CultureInfo.InvariantCulture);
                break;
        }

        output.Advance(length);
    }

    /// <summary>The shortest digits that read back the same. A whole number gets ".0", or it would come back as an integer.</summary>
    public static void Write(double value, ArrayBufferWriter<byte> output, bool markFraction = true)
    {
        Span<byte> text = output.GetSpan(MaxValueLength);
        value.TryFormat(text, out int length, default, CultureInfo.InvariantCulture);
        output.Advance(length);
        if (markFraction && double.IsInteger(value) && !text[..length].Contains((byte)'E'))
        {
            output.Write(".0"u8);
        }
    }

    /// <summary>JSON has no NaN and no infinities, so they become strings.</summary>
    public static void WriteJson(double value, ArrayBufferWriter<byte> output, bool markFraction = true)
    {
        ReadOnlySpan<byte> quote = double.IsFinite(value) ? default : "\""u8;
        output.Write(quote);
        Write(value, output, markFraction || Math.Abs(value) >= NumberText.LargestExactInteger);
        output.Write(quote);
    }
}
