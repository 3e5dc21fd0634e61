using System.Reflection;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Tests.Storage;

/// <summary>Every type that can be reached from some stored ones, and a description of how each is stored.</summary>
internal sealed class StoredSchema
{
    private readonly Type[] all = [.. ProductTypes.Assemblies().SelectMany(assembly => assembly.GetTypes())];

    public StoredSchema(IEnumerable<Type> roots)
    {
        foreach (Type root in roots)
        {
            Visit(root);
        }
    }

    /// <summary>The classes and structs.</summary>
    public HashSet<Type> Types { get; } = [];

    /// <summary>Those that stand behind a base class or an interface, so that their name is stored too.</summary>
    public HashSet<Type> Subtypes { get; } = [];

    public HashSet<Type> Enums { get; } = [];

    /// <summary>A line for each type and each field, by their stored names.</summary>
    public IEnumerable<string> Describe() =>
        Enums.Select(DescribeEnum).Concat(Types.SelectMany(DescribeFields)).Order(StringComparer.Ordinal);

    private static string NameOf(Type type) => type.GetCustomAttribute<StoredAttribute>().Name;

    private static bool IsOpen(Type type) => !type.IsSealed && !type.IsValueType;

    private static Type ElementOf(Type type) =>
        type.IsArray ? type.GetElementType() : type.Name == typeof(ReadOnlyMemory<>).Name ? type.GenericTypeArguments[0] : null;

    private static string DescribeEnum(Type type) =>
        $"{NameOf(type)}: {string.Join(' ', Enum.GetValues(type).Cast<Enum>().Select(value => $"{value}={value:D}"))}";

    private static IEnumerable<string> DescribeFields(Type type)
    {
        SerializedField[] fields = SerializedField.Of(type);
        // An array of such structs is one block of bytes.
        string layout = FieldResolver.IsPlainData(type) ? $" in the order {string.Join(' ', fields.Select(field => field.Name))}" : "";
        return fields.Select(field => $"{NameOf(type)}: {field.Name} {DescribeType(field.Info.FieldType)}{DescribeDefault(field)}")
            .Prepend($"{NameOf(type)}:{layout}");
    }

    private static string DescribeDefault(SerializedField field) => field switch
    {
        { Default: Array { Length: 0 } } => " = []",
        { Default: { } value } => $" = {Convert.ToString(value, CultureInfo.InvariantCulture)}",
        { IsNullable: true } => " = null",
        _ => "",
    };

    private static string DescribeType(Type type) => type switch
    {
        _ when Nullable.GetUnderlyingType(type) is { } inner => DescribeType(inner),
        _ when ElementOf(type) is { } element => $"{(FieldResolver.IsPlainData(element) ? "block" : "list")}<{DescribeType(element)}>",
        _ when ProductTypes.Owns(type) => IsOpen(type) ? "subtype" : NameOf(type).Split(',')[0].Split('.')[^1],
        { IsGenericType: true } => $"{type.Name.Split('`')[0]}<{string.Join(',', type.GenericTypeArguments.Select(DescribeType))}>",
        _ => type.Name,
    };

    private void Visit(Type type)
    {
        if (!ProductTypes.Owns(type))
        {
            Array.ForEach(type.IsArray ? [type.GetElementType()] : type.GenericTypeArguments, Visit);
        }
        else if (type.IsEnum)
        {
            Enums.Add(type);
        }
        else
        {
            Type[] concrete = IsOpen(type) ? [.. all.Where(other => !other.IsAbstract && other.IsAssignableTo(type))] : [type];
            Subtypes.UnionWith(IsOpen(type) ? concrete : []);
            foreach (Type found in concrete.Where(Types.Add))
            {
                Array.ForEach(SerializedField.Of(found), field => Visit(field.Info.FieldType));
            }
        }
    }
}
