using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A stored file of a corpus's buckets: an index, then small blocks that are read and checked one at a time.</summary>
internal static class BucketFile
{
    // An index entry is a block's offset, its length and its XXH3.
    private const int EntryBytes = 24;

    /// <summary>Stores blocks behind their index.</summary>
    public static void Write(IStore store, string key, IReadOnlyList<ReadOnlyMemory<byte>> blocks)
    {
        byte[] index = new byte[blocks.Count * EntryBytes];
        long offset = index.Length;
        for (int block = 0; block < blocks.Count; block++)
        {
            Span<byte> entry = index.AsSpan(block * EntryBytes);
            BinaryPrimitives.WriteInt64LittleEndian(entry, offset);
            BinaryPrimitives.WriteInt64LittleEndian(entry[8..], blocks[block].Length);
            BinaryPrimitives.WriteUInt64LittleEndian(entry[16..], ChecksumOf(blocks[block].Span, key, block));
            offset += blocks[block].Length;
        }

        store.Put(key, stream =>
        {
            stream.Write(index);
            foreach (ReadOnlyMemory<byte> block in blocks)
            {
                stream.Write(block.Span);
            }
        });
    }

    /// <summary>One block of a mapped file. Only that block is read and checked.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ReadOnlyMemory<byte> Slice(ReadOnlyMemory<byte> file, string key, int block)
    {
        ReadOnlySpan<byte> bytes = file.Span;
        ReadOnlySpan<ulong> entry = (block + 1L) * EntryBytes <= bytes.Length
            ? MemoryMarshal.Cast<byte, ulong>(bytes.Slice(block * EntryBytes, EntryBytes))
            : throw Checksummed.Damaged(key, "it is cut short");
        return entry[0] <= (ulong)bytes.Length && entry[1] <= (ulong)bytes.Length - entry[0]
            && HasChecksum(bytes.Slice((int)entry[0], (int)entry[1]), key, block, entry[2])
            ? file.Slice((int)entry[0], (int)entry[1])
            : throw Checksummed.Damaged(key, "it fails its checksum");
    }

    /// <summary>Seeded by the key and the block, so that bytes in another's place fail it.</summary>
    private static ulong ChecksumOf(ReadOnlySpan<byte> bytes, string key, int block) =>
        XxHash3.HashToUInt64(bytes, Checksummed.SeedOf(key) + block);

    /// <summary>Bucket files of format version 1 seed their checksums by the block alone.</summary>
    private static bool HasChecksum(ReadOnlySpan<byte> bytes, string key, int block, ulong checksum) =>
        checksum == ChecksumOf(bytes, key, block) || checksum == XxHash3.HashToUInt64(bytes, block);
}
