using MessagePack;
using MessagePack.Formatters;

namespace DistributedMining.Core.Serialization;

/// <summary>A 128-bit integer as its two halves, so that no store depends on the names of the runtime's private fields.</summary>
internal sealed class Int128Formatter : IMessagePackFormatter<Int128>, IMessagePackFormatter<UInt128>
{
    private readonly FieldFormatter<Halves> halves = new();

    public void Serialize(ref MessagePackWriter writer, UInt128 value, MessagePackSerializerOptions options) =>
        halves.Serialize(ref writer, new Halves((ulong)value, (ulong)(value >> 64)), options);

    public void Serialize(ref MessagePackWriter writer, Int128 value, MessagePackSerializerOptions options) =>
        Serialize(ref writer, (UInt128)value, options);

    UInt128 IMessagePackFormatter<UInt128>.Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options) =>
        Read(ref reader, options);

    Int128 IMessagePackFormatter<Int128>.Deserialize(ref MessagePackReader reader, MessagePackSerializerOptions options) =>
        (Int128)Read(ref reader, options);

    private UInt128 Read(ref MessagePackReader reader, MessagePackSerializerOptions options)
    {
        Halves read = halves.Deserialize(ref reader, options);
        return new UInt128(read.Upper, read.Lower);
    }

    [Stored("Int128")]
    private readonly record struct Halves([Stored("_lower")] ulong Lower, [Stored("_upper")] ulong Upper);
}
