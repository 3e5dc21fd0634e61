using System.Reflection;
using DistributedMining.Core.Tables;
using MessagePack;
using MessagePack.Formatters;
using MessagePack.Resolvers;

namespace DistributedMining.Core.Serialization;

/// <summary>
/// Chooses a formatter for each type. MessagePack's own contractless resolver emits code for every type, which a
/// console pays for at each start, and writes numeric arrays element by element.
/// </summary>
internal sealed class FieldResolver : IFormatterResolver
{
    public IMessagePackFormatter<T> GetFormatter<T>() => Cache<T>.Formatter;

    /// <summary>Whether an array of this type is written as one block of bytes, which makes its layout part of the format.</summary>
    public static bool IsPlainData(Type type) =>
        type.IsPrimitive || type.IsEnum || (type.IsValueType && Nullable.GetUnderlyingType(type) is null
            && type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            .All(field => IsPlainData(field.FieldType)));

    /// <summary>Null where MessagePack's own formatter serves.</summary>
    private static object? Choose(Type type) => type switch
    {
        _ when type == typeof(object) => new BoxedFormatter(),
        _ when type == typeof(StoredTable) => new TableFormatter(),
        _ when type == typeof(DateTime) => NativeDateTimeFormatter.Instance,
        _ when type == typeof(Int128) || type == typeof(UInt128) => new Int128Formatter(),
        { IsEnum: true } => Make(typeof(GenericEnumFormatter<>), type),
        _ when ElementOf(type) is { } element && element != typeof(byte) && IsPlainData(element) =>
            Make(type.IsArray ? typeof(RawArrayFormatter<>) : typeof(RawMemoryFormatter<>), element),
        _ when ProductTypes.Owns(type) || UserTypes.Contains(type) =>
            Make(type.IsValueType || type.IsSealed ? typeof(FieldFormatter<>) : typeof(SubtypeFormatter<>), type),
        _ => null,
    };

    private static Type? ElementOf(Type type) => type switch
    {
        { IsSZArray: true } => type.GetElementType(),
        { IsGenericType: true } when type.GetGenericTypeDefinition() == typeof(ReadOnlyMemory<>) => type.GenericTypeArguments[0],
        _ => null,
    };

    private static object Make(Type formatter, Type argument) => Activator.CreateInstance(formatter.MakeGenericType(argument))!;

    private static class Cache<T>
    {
        public static readonly IMessagePackFormatter<T> Formatter = (IMessagePackFormatter<T>?)Choose(typeof(T))
            ?? BuiltinResolver.Instance.GetFormatter<T>()
            ?? DynamicGenericResolver.Instance.GetFormatter<T>()!;
    }
}
