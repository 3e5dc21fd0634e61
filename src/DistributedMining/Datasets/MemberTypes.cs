using System.Collections;
using System.Reflection;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using DistributedMining.Core.Tables;

namespace DistributedMining.Datasets;

/// <summary>The column types of a program's own .NET types. Collections and records inside a row are held as JSON.</summary>
internal static class MemberTypes
{
    private const int MaxDepth = 8;

    public static JsonSerializerOptions Json { get; } = new()
    {
        IncludeFields = true,
        PropertyNameCaseInsensitive = true,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        Converters = { new JsonStringEnumConverter() },
        TypeInfoResolver = new DefaultJsonTypeInfoResolver(),
    };

    /// <summary>Whether a row of this type is one value, and not a record of them.</summary>
    public static bool IsCell(Type type) => ScalarOf(type) is not null || type.IsAssignableTo(typeof(IEnumerable));

    /// <summary>Null for a type that is no data, such as a delegate or a stream.</summary>
    public static DataType? Of(Type type) => ScalarOf(type)
        ?? (type.IsPointer || type.IsPrimitive
            || Array.Exists([typeof(Delegate), typeof(Stream), typeof(Task), typeof(MemberInfo)], type.IsAssignableTo)
            ? null
            : DataType.Json);

    /// <summary>The list or struct that Parquet and SQL see. Null if a part has no such form, and then it is plain JSON.</summary>
    public static FileType? NestedOf(Type declared, int depth = 0)
    {
        Type type = Nullable.GetUnderlyingType(declared) ?? declared;
        if (ScalarOf(type) is { } scalar and not DataType.Vector)
        {
            // JSON spells the others in another way than a column does, or with more digits.
            bool isAlike = scalar is DataType.Boolean or DataType.Integer or DataType.Double or DataType.Float32 or DataType.Text
                or DataType.Date && type != typeof(decimal) && type != typeof(ulong);
            return isAlike ? FileType.Of(scalar) : null;
        }

        JsonTypeInfo? shape = depth < MaxDepth && Of(type) is not null ? Json.GetTypeInfo(type) : null;
        if (shape?.Kind == JsonTypeInfoKind.Enumerable)
        {
            return NestedOf(shape.ElementType!, depth + 1) is { } item ? FileType.ListOf(item) : null;
        }

        List<FileType> members = [];
        foreach (JsonPropertyInfo member in shape?.Properties.Where(member => member.Get is not null) ?? [])
        {
            if (NestedOf(member.PropertyType, depth + 1) is not { } inner)
            {
                return null;
            }

            members.Add(inner with { Name = member.Name });
        }

        return members.Count == 0 ? null : new FileType("+s") { Children = [.. members] };
    }

    private static DataType? ScalarOf(Type declared) => (Nullable.GetUnderlyingType(declared) ?? declared) switch
    {
        var type when type == typeof(float[]) || type == typeof(double[]) || type == typeof(ReadOnlyMemory<float>) => DataType.Vector,
        var type when type.IsEnum || type == typeof(Guid) => DataType.Text,
        var type when type == typeof(DateOnly) => DataType.Date,
        var type when type == typeof(DateTimeOffset) => DataType.TimestampTz,
        var type when type == typeof(TimeOnly) => DataType.Time,
        var type when type == typeof(TimeSpan) || type == typeof(TimeInterval) => DataType.Interval,
        var type when type == typeof(byte[]) => DataType.HexBytes,
        var type => Type.GetTypeCode(type) switch
        {
            TypeCode.Boolean => DataType.Boolean,
            >= TypeCode.SByte and <= TypeCode.UInt64 => DataType.Integer,
            TypeCode.Single => DataType.Float32,
            TypeCode.Double or TypeCode.Decimal => DataType.Double,
            TypeCode.DateTime => DataType.Timestamp,
            TypeCode.String or TypeCode.Char => DataType.Text,
            _ => null,
        },
    };
}
