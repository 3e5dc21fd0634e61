using System.Reflection;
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

    private static object? Choose(Type type)
    {
        Type? generic = type.IsGenericType ? type.GetGenericTypeDefinition() : null;
        Type? element = type.IsSZArray ? type.GetElementType() : generic == typeof(ReadOnlyMemory<>) ? type.GenericTypeArguments[0] : null;
        return type == typeof(object) ? new BoxedFormatter()
            : type == typeof(DateTime) ? NativeDateTimeFormatter.Instance
            : type.IsEnum ? Make(typeof(GenericEnumFormatter<>), type)
            : element is not null && element != typeof(byte) && IsPlainData(element)
                ? Make(type.IsArray ? typeof(RawArrayFormatter<>) : typeof(RawMemoryFormatter<>), element)
            : ProductTypes.Owns(type) || type == typeof(Int128) || type == typeof(UInt128)
                ? Make(type.IsValueType || type.IsSealed ? typeof(FieldFormatter<>) : typeof(SubtypeFormatter<>), type)
            : null;
    }

    private static object Make(Type formatter, Type argument) => Activator.CreateInstance(formatter.MakeGenericType(argument))!;

    private static bool IsPlainData(Type type) =>
        type.IsPrimitive || type.IsEnum || (type.IsValueType && Nullable.GetUnderlyingType(type) is null
            && type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
            .All(field => IsPlainData(field.FieldType)));

    private static class Cache<T>
    {
        public static readonly IMessagePackFormatter<T> Formatter = (IMessagePackFormatter<T>?)Choose(typeof(T))
            ?? BuiltinResolver.Instance.GetFormatter<T>()
            ?? DynamicGenericResolver.Instance.GetFormatter<T>()!;
    }
}
