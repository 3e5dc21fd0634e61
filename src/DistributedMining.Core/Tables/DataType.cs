using System.Text.RegularExpressions;
using DistributedMining.Core.Serialization;
using static System.FormattableString;

namespace DistributedMining.Core.Tables;

/// <summary>
/// The exact type of a column or an expression. The first eight are the public <see cref="ColumnType"/>, and each of the others is
/// shown to programs as one of those. A decimal also holds its precision and its scale, in the second and the third byte.
/// </summary>
[Stored("DataType")]
internal enum DataType
{
    Boolean = 0,
    Integer = 1,
    Double = 2,
    Date = 3,
    Timestamp = 4,
    Text = 5,
    Vector = 6,

    /// <summary>Lists, structs and maps too. Their members are in the field's <see cref="FileType"/>.</summary>
    Json = 7,

    /// <summary>Held as doubles.</summary>
    Float32 = 8,

    /// <summary>An instant, held as a timestamp in UTC.</summary>
    TimestampTz = 9,

    /// <summary>A time of day, held as the text of <see cref="TimeOfDay"/>.</summary>
    Time = 10,

    /// <summary>See <see cref="TimeInterval"/>.</summary>
    Interval = 11,

    /// <summary>Byte strings that are all UTF-8, held as text.</summary>
    Bytes = 12,

    /// <summary>Any byte strings, held as text in hexadecimal.</summary>
    HexBytes = 13,

    /// <summary>Alone, it stands for any decimal. See <see cref="DataTypes.DecimalOf"/>.</summary>
    Decimal = 14,
}

internal static partial class DataTypes
{
    public static DataType DecimalOf(int precision, int scale) => (DataType)((int)DataType.Decimal | (precision << 8) | (scale << 16));

    /// <summary>The decimal that holds the values of two others; null if that would take too many digits.</summary>
    public static DataType? CommonDecimal(DataType a, DataType b)
    {
        int scale = Math.Max(a.Scale, b.Scale), precision = Math.Max(a.WholeDigits, b.WholeDigits) + scale;
        return precision <= Decimals.MaxPrecision ? DecimalOf(precision, scale) : null;
    }

    /// <summary>The type that <c>exact_type</c> calls so, unless it is nested; or null.</summary>
    public static DataType? Named(string name)
    {
        if (DecimalName().Match(name) is { Success: true, Groups: var parts })
        {
            int precision = int.Parse(parts[1].Value, CultureInfo.InvariantCulture);
            int scale = parts[2].Success ? int.Parse(parts[2].Value, CultureInfo.InvariantCulture) : 0;
            return precision is >= 1 and <= Decimals.MaxPrecision && scale <= precision ? DecimalOf(precision, scale) : null;
        }

        return Enum.GetValues<DataType>().Where(type => type != DataType.Decimal && type.Name == name).Cast<DataType?>().FirstOrDefault();
    }

    [GeneratedRegex(@"^decimal\s*\(\s*([0-9]{1,2})\s*(?:,\s*([0-9]{1,2})\s*)?\)$")]
    private static partial Regex DecimalName();

    extension(DataType type)
    {
        /// <summary>The type without a precision or a scale.</summary>
        public DataType Kind => (DataType)(byte)type;

        public int Precision => (byte)((int)type >> 8);

        public int Scale => (byte)((int)type >> 16);

        /// <summary>The digits that a decimal or an integer may have before the point.</summary>
        public int WholeDigits => type == DataType.Integer ? Decimals.IntegerDigits : type.Precision - type.Scale;

        /// <summary>A size below which any double can be stored in a column of numbers of this type.</summary>
        public double Limit => type == DataType.Integer ? 9e18
            : type.IsDecimal ? Math.BitDecrement(Decimals.ToDouble(Decimals.PowerOfTen(type.Precision) - 1, type.Scale))
            : double.PositiveInfinity;

        public bool IsDecimal => type.Kind == DataType.Decimal;

        public bool IsFloating => type is DataType.Double or DataType.Float32;

        public bool IsNumber => type == DataType.Integer || type.IsFloating || type.IsDecimal;

        public bool IsBytes => type is DataType.Bytes or DataType.HexBytes;

        /// <summary>Whether its values lie in a <see cref="TextColumn"/>.</summary>
        public bool IsHeldAsText => type is DataType.Text or DataType.Json or DataType.Time or DataType.Bytes or DataType.HexBytes;

        /// <summary>Whether its values lie in an <see cref="Int128Column"/>.</summary>
        public bool IsHeldAsInt128 => type.Kind is DataType.Decimal or DataType.Interval;

        /// <summary>The one of the first eight types as which programs see it.</summary>
        public DataType Plain => type.Kind switch
        {
            DataType.Float32 or DataType.Decimal or DataType.Interval => DataType.Double,
            DataType.TimestampTz => DataType.Timestamp,
            DataType.Time or DataType.Bytes or DataType.HexBytes => DataType.Text,
            _ => type,
        };

        public string Name => type.IsBytes ? "bytes"
            : type.Precision > 0 ? Invariant($"decimal({type.Precision},{type.Scale})")
            : type.ToString().ToLowerInvariant();
    }
}
