using MessagePack;
using MessagePack.Formatters;

namespace DistributedMining.Core.Serialization;

/// <summary>An interface or an open class: the name of the actual type, then its fields.</summary>
internal sealed class SubtypeFormatter<T> : IMessagePackFormatter<T?>
    where T : class
{
    public void Serialize(ref MessagePackWriter writer, T? value, MessagePackSerializerOptions options)
    {
        if (value is null)
        {
            writer.WriteNil();
            return;
        }

        writer.WriteArrayHeader(2);
        writer.Write(ProductTypes.NameOf(value.GetType()));
        UntypedFormatter.ForExact(value.GetType()).Write(ref writer, value, options);
    }

    public T? Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options)
    {
        if (reader.TryReadNil())
        {
            return null;
        }

        Type? type = reader.ReadArrayHeader() == 2 ? ProductTypes.Find(reader.ReadString() ?? "") : null;
        return type is not null && type.IsAssignableTo(typeof(T))
            ? (T?)UntypedFormatter.ForExact(type).Read(ref reader, options)
            : throw new MessagePackSerializationException($"The data names no known kind of {typeof(T).Name}.");
    }
}

/// <summary>A cell's value, as <see cref="ColumnType"/> boxes it, in a field of type <see cref="object"/>.</summary>
internal sealed class BoxedFormatter : IMessagePackFormatter<object?>
{
    // A value's place in this list is its tag in stored data: only append.
    private static readonly Type[] Kinds =
        [typeof(bool), typeof(long), typeof(double), typeof(DateOnly), typeof(DateTime), typeof(string), typeof(double[]), typeof(int)];

    public void Serialize(ref MessagePackWriter writer, object? value, MessagePackSerializerOptions options)
    {
        if (value is null)
        {
            writer.WriteNil();
            return;
        }

        int kind = Array.IndexOf(Kinds, value.GetType());
        writer.WriteArrayHeader(2);
        writer.Write(kind >= 0 ? kind : throw new MessagePackSerializationException($"{value.GetType()} is not a cell's type."));
        UntypedFormatter.ForDeclared(Kinds[kind]).Write(ref writer, value, options);
    }

    public object? Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options) => reader.TryReadNil() ? null
        : reader.ReadArrayHeader() == 2 ? UntypedFormatter.ForDeclared(Kinds[reader.ReadInt32()]).Read(ref reader, options)
        : throw new MessagePackSerializationException("A cell must be a tag and a value.");
}
