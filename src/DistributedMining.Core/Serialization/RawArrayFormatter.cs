using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MessagePack;
using MessagePack.Formatters;

namespace DistributedMining.Core.Serialization;

/// <summary>An array of numbers, or of structs of numbers, as one block of little-endian bytes.</summary>
internal sealed class RawArrayFormatter<T> : IMessagePackFormatter<T[]?>
    where T : struct
{
    public void Serialize(ref MessagePackWriter writer, T[]? value, MessagePackSerializerOptions options)
    {
        if (value is null)
        {
            writer.WriteNil();
        }
        else
        {
            writer.Write(MemoryMarshal.AsBytes<T>(value));
        }
    }

    public T[]? Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options)
    {
        if (reader.ReadBytes() is not { } bytes)
        {
            return null;
        }

        T[] values = GC.AllocateUninitializedArray<T>((int)(bytes.Length / Unsafe.SizeOf<T>()));
        bytes.CopyTo(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }
}

internal sealed class RawMemoryFormatter<T> : IMessagePackFormatter<ReadOnlyMemory<T>>
    where T : struct
{
    private readonly RawArrayFormatter<T> arrays = new();

    public void Serialize(ref MessagePackWriter writer, ReadOnlyMemory<T> value, MessagePackSerializerOptions options) =>
        writer.Write(MemoryMarshal.AsBytes(value.Span));

    public ReadOnlyMemory<T> Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options) =>
        arrays.Deserialize(ref reader, options);
}
