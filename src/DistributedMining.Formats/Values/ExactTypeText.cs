using System.Text;

namespace DistributedMining.Formats.Values;

/// <summary>Reads decimals, 32-bit floats, intervals, times and bytes from text.</summary>
internal static class ExactTypeText
{
    /// <summary>False, with nothing appended, if the text is no value of the type.</summary>
    public static bool TryAppend(ColumnBuilder values, DataType type, ReadOnlySpan<byte> text, bool decimalComma, out bool wasRounded)
    {
        wasRounded = false;
        switch (type.Kind)
        {
            case DataType.Decimal when NumberText.TryDecimal(text, decimalComma, type, out Int128 number, out wasRounded):
                ((Int128Builder)values).Append(number);
                return true;
            case DataType.Float32 when NumberText.TryDouble(text, decimalComma, out double real)
                && float.IsFinite((float)real) == double.IsFinite(real):
                ((DoubleBuilder)values).Append((float)real);
                wasRounded = !NumberText.IsFloat32(real);
                return true;

            // Seconds, as they are written out.
            case DataType.Interval when NumberText.TryDecimal(
                text, decimalComma, DataTypes.DecimalOf(18, 6), out Int128 micros, out wasRounded):
                ((Int128Builder)values).Append(micros);
                return true;
            case DataType.Interval when TimeInterval.Parse(Encoding.UTF8.GetString(text)) is { } length:
                values.AppendValue(length);
                return true;
            case DataType.Time when TimeOfDay.Parse(Encoding.UTF8.GetString(text)) is { } time:
                values.AppendValue(TimeOfDay.Format(time));
                return true;
            case DataType.HexBytes when Encoding.UTF8.GetString(text) is var hex && hex.Length % 2 == 0 && hex.All(char.IsAsciiHexDigit):
                values.AppendValue(hex.ToLowerInvariant());
                return true;
            default:
                return false;
        }
    }
}
