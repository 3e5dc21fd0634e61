using System.Data.SqlTypes;
using System.Text.Json;

namespace DistributedMining.Datasets;

/// <summary>Gives a column's value another .NET type. Only <see cref="float"/> and <see cref="double"/> may round it.</summary>
internal static class MemberValues
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    /// <exception cref="InvalidCastException">The type can't hold the value. Parsers and narrowing throw their own errors.</exception>
    public static object? Convert(object? value, bool isJson, Type declared)
    {
        Type type = Nullable.GetUnderlyingType(declared) ?? declared;
        return value switch
        {
            null => type == declared && type.IsValueType ? throw new InvalidCastException() : null,
            _ when type.IsInstanceOfType(value) => value,
            string json when isJson => JsonSerializer.Deserialize(json, type, MemberTypes.Json),
            string text => FromText(text, type),
            long or double or float or decimal or SqlDecimal => FromNumber(value, type),
            double[] vector => FromVector(vector, type),
            _ => FromTime(value, type),
        };
    }

    /// <summary>The decimal with a double's shortest digits, where a cast would keep only 15. Null if none has them.</summary>
    public static decimal? ToDecimal(double value) =>
        decimal.TryParse(value.ToString(Plain), NumberStyles.Float, Plain, out decimal digits) && (digits != 0 || value == 0)
            ? digits
            : null;

    private static object FromText(string text, Type type) =>
        type.IsEnum ? (Enum.TryParse(type, text, ignoreCase: true, out object? member) ? member : throw new InvalidCastException())
        : type == typeof(Guid) ? Guid.Parse(text)
        : type == typeof(char) ? char.Parse(text)
        : type == typeof(ulong) ? ulong.Parse(text, Plain)
        : throw new InvalidCastException();

    private static object FromNumber(object value, Type type)
    {
        TypeCode code = Type.GetTypeCode(type);
        if (code is TypeCode.Double or TypeCode.Single)
        {
            return System.Convert.ChangeType(value is SqlDecimal wide ? wide.ToDouble() : value, code, Plain);
        }

        decimal exact = value switch
        {
            double real => ToDecimal(real) ?? throw new OverflowException(),
            SqlDecimal wide => wide.Value,
            _ => System.Convert.ToDecimal(value, Plain),
        };
        return code == TypeCode.Decimal ? exact
            : code is < TypeCode.SByte or > TypeCode.UInt64 || exact != decimal.Truncate(exact) ? throw new InvalidCastException()
            : type.IsEnum ? Enum.ToObject(type, System.Convert.ChangeType(exact, code, Plain))
            : System.Convert.ChangeType(exact, code, Plain);
    }

    private static object? FromVector(double[] vector, Type type) =>
        type == typeof(float[]) ? Array.ConvertAll(vector, number => (float)number)
        : type == typeof(ReadOnlyMemory<float>) ? new ReadOnlyMemory<float>(Array.ConvertAll(vector, number => (float)number))
        : JsonSerializer.SerializeToElement(vector, MemberTypes.Json).Deserialize(type, MemberTypes.Json);

    private static object FromTime(object value, Type type) => value switch
    {
        DateOnly date when type == typeof(DateTime) => date.ToDateTime(TimeOnly.MinValue),
        DateTimeOffset zoned when type == typeof(DateTime) => zoned.UtcDateTime,
        TimeInterval { Months: 0 } length when type == typeof(TimeSpan) =>
            TimeSpan.FromDays(length.Days) + TimeSpan.FromMicroseconds(length.Microseconds),
        _ => throw new InvalidCastException(),
    };
}
