using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Engine.Shuffles;

/// <summary>What a task sends to a partition at one time.</summary>
internal interface IBlock<TSelf>
    where TSelf : IBlock<TSelf>
{
    static abstract TSelf FromBytes(ReadOnlyMemory<byte> bytes);
}

/// <summary>An array of plain records, read in place.</summary>
internal sealed class Records<T>(ReadOnlyMemory<byte> bytes) : IBlock<Records<T>>
    where T : unmanaged
{
    public ReadOnlySpan<T> Span => MemoryMarshal.Cast<byte, T>(bytes.Span);

    public ReadOnlyMemory<T> Memory => bytes.As<T>();

    public static Records<T> FromBytes(ReadOnlyMemory<byte> bytes) => new(bytes);
}

/// <summary>An array of plain records, and a second array that goes with it. Both are read in place.</summary>
internal sealed class Records<T, TExtra>(ReadOnlyMemory<byte> records, ReadOnlyMemory<byte> extra) : IBlock<Records<T, TExtra>>
    where T : unmanaged
    where TExtra : unmanaged
{
    public ReadOnlySpan<T> Span => MemoryMarshal.Cast<byte, T>(records.Span);

    public ReadOnlyMemory<T> Memory => records.As<T>();

    public ReadOnlyMemory<TExtra> Extra => extra.As<TExtra>();

    /// <summary>The layout is the first array's length in bytes, that array padded to eight bytes, and the second.</summary>
    public static Records<T, TExtra> FromBytes(ReadOnlyMemory<byte> bytes)
    {
        int length = (int)MemoryMarshal.Read<long>(bytes.Span);
        return new(bytes.Slice(sizeof(long), length), bytes[(sizeof(long) + ShuffleBlock.Padded(length))..]);
    }
}

/// <summary>Any value, such as a batch of rows, in MessagePack.</summary>
internal sealed class Encoded<T>(T value) : IBlock<Encoded<T>>
{
    public T Value => value;

    public static Encoded<T> FromBytes(ReadOnlyMemory<byte> bytes) => new(Codec.Decode<T>(bytes));
}

/// <summary>Writes each type of block. A block without records is left out.</summary>
internal static class BlockWriters
{
    public static void Write<T>(this ShuffleWriter<Records<T>> writer, int partition, ReadOnlySpan<T> records)
        where T : unmanaged
    {
        if (!records.IsEmpty)
        {
            writer.WriteBytes(partition, MemoryMarshal.AsBytes(records).ToArray());
        }
    }

    public static void Write<T, TExtra>(
        this ShuffleWriter<Records<T, TExtra>> writer, int partition, ReadOnlySpan<T> records, ReadOnlySpan<TExtra> extra)
        where T : unmanaged
        where TExtra : unmanaged
    {
        if (records.IsEmpty)
        {
            return;
        }

        ReadOnlySpan<byte> first = MemoryMarshal.AsBytes(records), second = MemoryMarshal.AsBytes(extra);
        int secondStart = sizeof(long) + ShuffleBlock.Padded(first.Length);
        byte[] bytes = new byte[checked(secondStart + second.Length)];
        MemoryMarshal.Write(bytes, (long)first.Length);
        first.CopyTo(bytes.AsSpan(sizeof(long)));
        second.CopyTo(bytes.AsSpan(secondStart));
        writer.WriteBytes(partition, bytes);
    }

    public static void Write<T>(this ShuffleWriter<Encoded<T>> writer, int partition, T value) =>
        writer.WriteBytes(partition, Codec.Encode(value));
}
