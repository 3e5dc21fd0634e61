using System.Reflection;
using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Datasets;

/// <summary>Turns a program's own objects into rows.</summary>
internal static class ObjectRows<T>
{
    private static readonly (string Name, Type Type, Func<object, object?> Get)[] Members = MemberTypes.IsCell(typeof(T))
        ? [(MemberTypes.Of(typeof(T)) switch { DataType.Vector => "vector", DataType.Text => "text", _ => "value" }, typeof(T), row => row)]
        : [.. typeof(T).GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(property => property.CanRead && property.GetIndexParameters().Length == 0)
            .Select(property => (property.Name, property.PropertyType, (Func<object, object?>)property.GetValue)),
            .. typeof(T).GetFields(BindingFlags.Instance | BindingFlags.Public)
            .Select(field => (field.Name, field.FieldType, (Func<object, object?>)field.GetValue))];

    private static readonly bool[] AreJson = Array.ConvertAll(Members, member => MemberTypes.Of(member.Type) == DataType.Json);

    /// <param name="options">Its <see cref="ReadOptions.ExactTypes"/> may give members of numbers a decimal type.</param>
    public static Schema EmptySchema(ReadOptions? options) => SchemaOf(null, options);

    public static IEnumerable<Batch> ToBatches(IEnumerable<T> rows, int batchValues, ReadOptions? options, Action<string>? warn = null)
    {
        HashSet<string> rounded = [];
        Schema? schema = null;
        List<object?[]> pending = [];
        long done = 0, width = 0;
        foreach (T row in rows)
        {
            object?[] values = [.. Members.Select((_, column) => row is null ? null : Cell(row, column, done))];
            schema ??= SchemaOf(values, options);
            width = width > 0 ? width : schema.Fields.Sum(field => Math.Max(16, field.Dimension));
            foreach ((Field field, object? value) in schema.Fields.Zip(values)
                .Where(cell => cell.Second is Array vector and not byte[] && vector.Length != cell.First.Dimension))
            {
                throw MiningException.BadInput(
                    $"Row {done} has {((Array)value!).Length} numbers in '{field.Name}', and the first row {field.Dimension}. "
                    + "Give every vector one length.");
            }

            for (int column = 0; column < values.Length; column++)
            {
                if (values[column] is decimal exact && !schema[column].DataType.IsDecimal && !FitsDouble(exact)
                    && rounded.Add(schema[column].Name))
                {
                    warn?.Invoke($"'{schema[column].Name}' has decimals with more digits than a double keeps, as in row {done}. "
                        + $"To keep them all, give `ExactTypes = {schema[column].Name}=decimal(38,{exact.Scale})`.");
                }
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

        return new Schema(Members.Select((member, column) => MemberTypes.Of(member.Type) switch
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
            DataType.Json => new Field(member.Name, DataType.Json) { FileType = MemberTypes.NestedOf(member.Type) },
            DataType type => new Field(member.Name, type),
        }));
    }

    private static bool FitsDouble(decimal value) => MemberValues.ToDecimal((double)value) == value;

    private static object? Cell(object row, int column, long number)
    {
        (string name, Type type, Func<object, object?> get) = Members[column];
        object? value = get(row);
        try
        {
            return AreJson[column] && value is not null
                ? JsonSerializer.Serialize(value, type, MemberTypes.Json)
                : Scalar(value, name, number);
        }
        catch (Exception error) when (error is JsonException or NotSupportedException)
        {
            throw MiningException.BadInput(
                $"Row {number} has a value in '{name}' that can't be held as JSON. Project the rows without it. {error.Message}", error);
        }
    }

    private static object? Scalar(object? value, string column, long row) => value switch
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
