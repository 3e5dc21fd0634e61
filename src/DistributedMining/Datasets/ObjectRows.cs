using System.Reflection;
using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Datasets;

/// <summary>Turns a program's own objects into rows.</summary>
internal static class ObjectRows<T>
{
    private static readonly (string Name, Type Type, Func<object, object?> Get)[] Members = TypeOf(typeof(T)) is { } plain
        ? [(plain == DataType.Vector ? "vector" : plain == DataType.Text ? "text" : "value", typeof(T), row => row)]
        : [.. typeof(T).GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(property => property.CanRead && property.GetIndexParameters().Length == 0)
            .Select(property => (property.Name, property.PropertyType, (Func<object, object?>)property.GetValue)),
            .. typeof(T).GetFields(BindingFlags.Instance | BindingFlags.Public)
            .Select(field => (field.Name, field.FieldType, (Func<object, object?>)field.GetValue))];

    /// <param name="options">Its <see cref="ReadOptions.ExactTypes"/> may give members of numbers a decimal type.</param>
    public static Schema EmptySchema(ReadOptions? options) => SchemaOf(null, options);

    public static IEnumerable<Batch> ToBatches(IEnumerable<T> rows, int batchValues, ReadOptions? options)
    {
        Schema? schema = null;
        List<object?[]> pending = [];
        long done = 0, width = 0;
        foreach (T row in rows)
        {
            object?[] values = [.. Members.Select(member => row is null ? null : Cell(member.Get(row), member.Name, done))];
            schema ??= SchemaOf(values, options);
            width = width > 0 ? width : schema.Fields.Sum(field => Math.Max(16, field.Dimension));
            foreach ((Field field, object? value) in schema.Fields.Zip(values)
                .Where(cell => cell.Second is Array vector and not byte[] && vector.Length != cell.First.Dimension))
            {
                throw MiningException.BadInput(
                    $"Row {done} has {((Array)value!).Length} numbers in '{field.Name}', and the first row {field.Dimension}. "
                    + "Give every vector one length.");
            }

            pending.Add(values);
            done++;
            if (pending.Count * width >= batchValues)
            {
                yield return Batch.FromRows(schema, pending);
                pending.Clear();
            }
        }

        if (schema is not null)
        {
            yield return Batch.FromRows(schema, pending);
        }
    }

    private static Schema SchemaOf(object?[]? first, ReadOptions? options)
    {
        if (Members.Length == 0 || Members.DistinctBy(member => Names.Fold(member.Name)).Count() < Members.Length)
        {
            throw MiningException.Usage($"{typeof(T).Name} needs public properties whose names differ in more than case.");
        }

        return new Schema(Members.Select((member, column) => TypeOf(member.Type) switch
        {
            null => throw MiningException.Usage(
                $"'{member.Name}' is a {member.Type.Name}, which no column can hold. Project the rows without it."),
            DataType.Vector when first is not null && first[column] is not Array { Length: > 0 } =>
                throw MiningException.BadInput(
                    $"The first row has no vector in '{member.Name}', so its length is unknown. Start with a row that has one."),
            DataType.Vector => new Field(member.Name, DataType.Vector, (first?[column] as Array)?.Length ?? 1)
            {
                FileType = member.Type == typeof(double[])
                    ? null
                    : FileType.ListOf(FileType.Of(DataType.Float32), (first?[column] as Array)?.Length ?? 1),
            },
            { IsNumber: true } when options?.AskedTypes().FirstOrDefault(asked => Names.Fold(asked.Key) == Names.Fold(member.Name)).Value
                is { DataType.IsDecimal: true } exact => exact with { Name = member.Name },
            DataType type => new Field(member.Name, type),
        }));
    }

    private static DataType? TypeOf(Type declared) => (Nullable.GetUnderlyingType(declared) ?? declared) switch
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

    private static object? Cell(object? value, string column, long row) => value switch
    {
        Enum or Guid or char => value.ToString(),
        DateTimeOffset zoned => zoned.UtcDateTime,
        DateTime { Kind: DateTimeKind.Local } local => local.ToUniversalTime(),
        // Copies, as a producer may fill one array again for each row.
        ReadOnlyMemory<float> vector => vector.ToArray(),
        Array vector => vector.Clone(),
        ulong and > long.MaxValue =>
            throw MiningException.BadInput($"Row {row} has {value} in '{column}', which is too large for an integer. Use a text."),
        _ => value,
    };
}
