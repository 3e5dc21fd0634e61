using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Exchanges;

/// <summary>One task's contribution to an exchange.</summary>
internal sealed record ExchangeFile(string Key, int Partitions, long Bytes);

/// <summary>
/// Moves what outgrows a summary from one stage to the next. Each task writes one file of numbered partitions behind an index,
/// and each reducer reads its own range of every file. Write many small partitions: a reducer can then take as many as suit it.
/// </summary>
internal static class Exchange
{
    // An index entry is a partition's offset, its length and its XXH3.
    private const int EntryBytes = 24;

    /// <summary>Writes the partitions to a scratch file, or to the given key.</summary>
    public static ExchangeFile Write(TaskContext context, IReadOnlyList<ReadOnlyMemory<byte>> partitions, string? key = null)
    {
        key ??= StoreLayout.NewKey(context.Job.ScratchFolder);
        byte[] index = new byte[partitions.Count * EntryBytes];
        long offset = index.Length;
        for (int partition = 0; partition < partitions.Count; offset += partitions[partition++].Length)
        {
            Span<byte> entry = index.AsSpan(partition * EntryBytes);
            BinaryPrimitives.WriteInt64LittleEndian(entry, offset);
            BinaryPrimitives.WriteInt64LittleEndian(entry[8..], partitions[partition].Length);
            BinaryPrimitives.WriteUInt64LittleEndian(entry[16..], ChecksumOf(partitions[partition].Span, key, partition));
        }

        context.Store.Put(key, stream =>
        {
            stream.Write(index);
            foreach (ReadOnlyMemory<byte> partition in partitions)
            {
                stream.Write(partition.Span);
            }
        });
        return new ExchangeFile(key, partitions.Count, offset - index.Length);
    }

    /// <summary>Writes each value, such as a batch of rows, as one partition. Null stands for an empty one.</summary>
    public static ExchangeFile WriteValues<T>(TaskContext context, IEnumerable<T?> values)
        where T : class =>
            Write(context, [.. values.Select(value => value is null ? default : new ReadOnlyMemory<byte>(Codec.Encode(value)))]);

    /// <summary>Deals records out to partitions, keeping their order within each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ExchangeFile Scatter<T>(
        TaskContext context, ReadOnlySpan<T> records, int partitions, Func<T, int> partitionOf, string? key = null)
        where T : unmanaged
    {
        int[] ends = new int[partitions + 1];
        foreach (T record in records)
        {
            ends[partitionOf(record) + 1]++;
        }

        for (int partition = 1; partition <= partitions; partition++)
        {
            ends[partition] += ends[partition - 1];
        }

        T[] sorted = GC.AllocateUninitializedArray<T>(records.Length);
        foreach (T record in records)
        {
            sorted[ends[partitionOf(record)]++] = record;
        }

        var parts = new ReadOnlyMemory<byte>[partitions];
        for (int partition = 0, start = 0; partition < partitions; start = ends[partition++])
        {
            parts[partition] = new ReadOnlyMemory<T>(sorted, start, ends[partition] - start).AsBytes();
        }

        return Write(context, parts, key);
    }

    /// <summary>The bytes of some consecutive partitions, end to end, and each one's length.</summary>
    public static (byte[] Bytes, int[] Lengths) Read(IStore store, ExchangeFile file, int first, int count = 1)
    {
        byte[] index = ReadExactly(store, file, (long)first * EntryBytes, count * EntryBytes);
        ReadOnlySpan<long> entries = MemoryMarshal.Cast<byte, long>(index);
        long start = entries[0], length = entries[^3] + entries[^2] - start;
        if (start < 0 || length < 0 || length > file.Bytes)
        {
            throw Checksummed.Damaged(file.Key, "its index is wrong");
        }

        byte[] bytes = length == 0 ? [] : ReadExactly(store, file, start, checked((int)length));
        int[] lengths = new int[count];
        for (int i = 0, done = 0; i < count; done += lengths[i++])
        {
            lengths[i] = (int)Math.Clamp(entries[(3 * i) + 1], 0, bytes.Length - done);
            if (ChecksumOf(bytes.AsSpan(done, lengths[i]), file.Key, first + i) != (ulong)entries[(3 * i) + 2])
            {
                throw Checksummed.Damaged(file.Key, "it fails its checksum");
            }
        }

        return (bytes, lengths);
    }

    /// <summary>One partition, read in place, so that it takes none of the task's memory.</summary>
    public static ReadOnlyMemory<byte> Map(TaskContext context, ExchangeFile file, int partition) =>
        Slice(context.MapFile(file.Key), file.Key, partition);

    /// <summary>One partition of a mapped file. Only that partition is read and checked.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ReadOnlyMemory<byte> Slice(ReadOnlyMemory<byte> file, string key, int partition)
    {
        ReadOnlySpan<byte> bytes = file.Span;
        ReadOnlySpan<ulong> entry = (partition + 1L) * EntryBytes <= bytes.Length
            ? MemoryMarshal.Cast<byte, ulong>(bytes.Slice(partition * EntryBytes, EntryBytes))
            : throw Checksummed.Damaged(key, "it is cut short");
        return entry[0] <= (ulong)bytes.Length && entry[1] <= (ulong)bytes.Length - entry[0]
            && HasChecksum(bytes.Slice((int)entry[0], (int)entry[1]), key, partition, entry[2])
            ? file.Slice((int)entry[0], (int)entry[1])
            : throw Checksummed.Damaged(key, "it fails its checksum");
    }

    /// <summary>The size of each of some consecutive partitions, from the index alone.</summary>
    public static long[] Sizes(IStore store, ExchangeFile file, int first, int count)
    {
        byte[] index = ReadExactly(store, file, (long)first * EntryBytes, count * EntryBytes);
        return [.. Enumerable.Range(0, count).Select(i => BinaryPrimitives.ReadInt64LittleEndian(index.AsSpan((i * EntryBytes) + 8)))];
    }

    /// <summary>The records of some consecutive partitions of every file, file after file. It reserves their memory.</summary>
    public static T[] Gather<T>(TaskContext context, IEnumerable<ExchangeFile> files, int first, int count = 1)
        where T : unmanaged
    {
        ExchangeFile[] filled = [.. files.Where(file => file.Bytes > 0)];
        long total = filled.Sum(file => Sizes(context.Store, file, first, count).Sum());
        context.Reserve(total);
        T[] records = GC.AllocateUninitializedArray<T>(checked((int)(total / Unsafe.SizeOf<T>())));
        Span<T> rest = records;
        foreach (ExchangeFile file in filled)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            ReadOnlySpan<T> part = MemoryMarshal.Cast<byte, T>(Read(context.Store, file, first, count).Bytes);
            part.CopyTo(rest);
            rest = rest[part.Length..];
        }

        return records;
    }

    /// <summary>What <see cref="WriteValues"/> wrote to one partition of every file, one at a time, empty ones left out.</summary>
    public static IEnumerable<T> Values<T>(TaskContext context, IEnumerable<ExchangeFile> files, int partition) => files
        .Where(file => file.Bytes > 0)
        .Select(file => Read(context.Store, file, partition).Bytes)
        .Where(bytes => bytes.Length > 0)
        .Select(bytes => Codec.Decode<T>(bytes));

    /// <summary>Seeded by the key and the partition, so that bytes in another's place fail it.</summary>
    private static ulong ChecksumOf(ReadOnlySpan<byte> bytes, string key, int partition) =>
        XxHash3.HashToUInt64(bytes, Checksummed.SeedOf(key) + partition);

    /// <summary>Bucket files of format version 1 seed their checksums by the partition alone.</summary>
    private static bool HasChecksum(ReadOnlySpan<byte> bytes, string key, int partition, ulong checksum) =>
        checksum == ChecksumOf(bytes, key, partition) || checksum == XxHash3.HashToUInt64(bytes, partition);

    private static byte[] ReadExactly(IStore store, ExchangeFile file, long offset, int length) =>
        store.Read(file.Key, offset, length) is not { } bytes ? throw Checksummed.Missing(file.Key)
        : bytes.Length == length ? bytes
        : throw Checksummed.Damaged(file.Key, "it is cut short");
}
