using System.Globalization;
using System.Text.Json;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>The value of <c>$name</c> in a query, as a type and a text that SQL casts to it. A null text is NULL.</summary>
[Stored("QueryParameter")]
internal sealed record QueryParameter([Stored("Name")] string Name, [Stored("Type")] DataType Type, [Stored("Text")] string? Text)
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    public static QueryParameter Of(string name, object? value) => value switch
    {
        null or JsonElement { ValueKind: JsonValueKind.Null } => new(name, DataType.Text, null),
        string text => new(name, DataType.Text, text),
        bool truth => new(name, DataType.Boolean, truth ? "true" : "false"),
        long or int or short or sbyte or uint or ushort or byte => new(name, DataType.Integer, Convert.ToString(value, Plain)),
        decimal or ulong => new(name, DataType.Decimal, Convert.ToString(value, Plain)),
        double or float => new(name, DataType.Double, Convert.ToDouble(value, Plain).ToString("R", Plain)),
        DateOnly date => new(name, DataType.Date, date.ToString("O", Plain)),
        DateTime time => new(name, DataType.Timestamp, time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", Plain)),
        DateTimeOffset time => new(name, DataType.TimestampTz, time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFFzzz", Plain)),
        JsonElement { ValueKind: JsonValueKind.String } json => Of(name, json.GetString()),
        JsonElement { ValueKind: JsonValueKind.True or JsonValueKind.False } json => Of(name, json.GetBoolean()),
        JsonElement { ValueKind: JsonValueKind.Number } json => json.TryGetInt64(out long whole) ? Of(name, whole)
            : new(name, json.GetRawText().AsSpan().ContainsAny('e', 'E') ? DataType.Double : DataType.Decimal, json.GetRawText()),
        _ => throw MiningException.Usage($"The parameter '{name}' must be a text, a number, a boolean, a date, a timestamp or null."),
    };

    public object? ToValue() => Text is null ? null : Type switch
    {
        DataType.Boolean => Text == "true",
        DataType.Integer => long.Parse(Text, Plain),
        DataType.Decimal when decimal.TryParse(Text, Plain, out decimal exact) => exact,
        DataType.Decimal or DataType.Double => double.Parse(Text, Plain),
        DataType.Date => DateOnly.Parse(Text, Plain),
        DataType.Timestamp => DateTime.Parse(Text, Plain),
        DataType.TimestampTz => DateTimeOffset.Parse(Text, Plain),
        _ => Text,
    };
}
