using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Shuffles;

/// <summary>A block's place in its shuffle. A task that ran twice leaves two equal blocks in one place, and readers take one.</summary>
/// <param name="Partition">Who reads it.</param>
/// <param name="Sender">Who wrote it.</param>
/// <param name="Sequence">How many blocks the sender wrote before it.</param>
internal readonly record struct BlockOrder(int Partition, int Sender, int Sequence) : IComparable<BlockOrder>
{
    public int CompareTo(BlockOrder other)
    {
        if (Partition != other.Partition)
        {
            return Partition.CompareTo(other.Partition);
        }

        return Sender != other.Sender ? Sender.CompareTo(other.Sender) : Sequence.CompareTo(other.Sequence);
    }
}

/// <summary>What stands before each block in a file.</summary>
[StructLayout(LayoutKind.Sequential, Size = Bytes)]
internal readonly record struct BlockHeader(BlockOrder Order, int Length, ulong Checksum)
{
    public const int Bytes = 24;
}

internal readonly record struct ShuffleBlock(BlockOrder Order, ReadOnlyMemory<byte> Bytes)
{
    /// <summary>What it takes in a file: its header, and its bytes padded so that the next block is aligned.</summary>
    public long FileBytes => BlockHeader.Bytes + Padded(Bytes.Length);

    public static int Padded(int length) => (length + 7) & ~7;

    /// <param name="fileSeed">Comes from the file's key, so that a block in another's place fails its checksum.</param>
    public BlockHeader HeaderIn(long fileSeed)
    {
        ulong place = RowRandom.Mix(((ulong)(uint)Order.Partition << 32) | (uint)Order.Sender) + (ulong)Order.Sequence;
        return new BlockHeader(Order, Bytes.Length, XxHash3.HashToUInt64(Bytes.Span, fileSeed ^ (long)place));
    }
}

/// <summary>Blocks of many tasks in <see cref="BlockOrder"/>, and the index by which a reader finds a partition's range.</summary>
/// <param name="Key">Its key in the store, where it lies or may come to lie.</param>
/// <param name="Silo">The silo that holds it in memory, unless it has spilled it since; null if it lies in the store.</param>
/// <param name="Partitions">Those that have a block in it, rising.</param>
/// <param name="Offsets">Where each of them starts, and where the last one ends.</param>
internal sealed record ShuffleFile(string Key, string? Silo, int[] Partitions, long[] Offsets)
{
    /// <summary>Files grow to about this size.</summary>
    public const long MaxBytes = 1L << 30;

    public long Bytes => Offsets[^1] - Offsets[0];

    /// <summary>The part that holds the partitions from one up to another; null if it has none of them.</summary>
    public ShuffleFile? Slice(int firstPartition, int endPartition)
    {
        int first = PlaceOf(firstPartition), end = PlaceOf(endPartition);
        return first == end ? null : this with { Partitions = Partitions[first..end], Offsets = Offsets[first..(end + 1)] };
    }

    /// <summary>Indexes blocks that are in order.</summary>
    public static ShuffleFile Index(string key, string? silo, IEnumerable<ShuffleBlock> blocks)
    {
        List<int> partitions = [];
        List<long> offsets = [];
        long offset = 0;
        foreach (ShuffleBlock block in blocks)
        {
            if (partitions.Count == 0 || partitions[^1] != block.Order.Partition)
            {
                partitions.Add(block.Order.Partition);
                offsets.Add(offset);
            }

            offset += block.FileBytes;
        }

        return new ShuffleFile(key, silo, [.. partitions], [.. offsets, offset]);
    }

    /// <summary>Writes blocks that are in order to the store. After a passing fault they are enumerated again.</summary>
    public static ShuffleFile Write(IStore store, string key, IEnumerable<ShuffleBlock> blocks)
    {
        ShuffleFile? file = null;
        store.Put(key, stream =>
        {
            var buffered = new BufferedStream(stream, 1 << 16);
            long seed = Checksummed.SeedOf(key);
            file = Index(key, silo: null, blocks.Select(block => WriteBlock(buffered, block, seed)));
            buffered.Flush();
        });
        return file!;
    }

    private static ShuffleBlock WriteBlock(Stream stream, ShuffleBlock block, long seed)
    {
        ReadOnlySpan<byte> padding = [0, 0, 0, 0, 0, 0, 0];
        stream.Write(MemoryMarshal.AsBytes([block.HeaderIn(seed)]));
        stream.Write(block.Bytes.Span);
        stream.Write(padding[..(ShuffleBlock.Padded(block.Bytes.Length) - block.Bytes.Length)]);
        return block;
    }

    private int PlaceOf(int partition)
    {
        int place = Array.BinarySearch(Partitions, partition);
        return place < 0 ? ~place : place;
    }
}

/// <summary>A file as the silo that made it reports it.</summary>
/// <param name="Shuffle">The id of its shuffle.</param>
/// <param name="File">The file.</param>
/// <param name="Places">The inputs whose tasks wrote to it, and so must run again if it is lost.</param>
internal sealed record WrittenFile(int Shuffle, ShuffleFile File, int[] Places);
