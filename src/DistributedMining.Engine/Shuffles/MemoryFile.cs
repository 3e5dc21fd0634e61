using System.Runtime.InteropServices;
using DistributedMining.Storage;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Shuffles;

/// <summary>A shuffle file that a silo holds in memory. It keeps the tasks' own arrays, and lays them out only for another silo.</summary>
internal sealed class MemoryFile
{
    private readonly long[] starts;

    /// <param name="key">Its key.</param>
    /// <param name="store">Where it goes if it is spilled.</param>
    /// <param name="blocks">In any order. They are sorted in place.</param>
    /// <param name="heldBytes">Its share of the memory budget.</param>
    public MemoryFile(string key, IStore store, ShuffleBlock[] blocks, long heldBytes)
    {
        Array.Sort(blocks, (a, b) => a.Order.CompareTo(b.Order));
        Key = key;
        Store = store;
        Blocks = blocks;
        HeldBytes = heldBytes;
        starts = new long[blocks.Length + 1];
        for (int block = 0; block < blocks.Length; block++)
        {
            starts[block + 1] = starts[block] + blocks[block].FileBytes;
        }
    }

    public string Key { get; }

    public IStore Store { get; }

    public ShuffleBlock[] Blocks { get; }

    public long HeldBytes { get; }

    public long Created { get; } = Environment.TickCount64;

    /// <summary>Whether the store has a copy.</summary>
    public bool IsStored { get; set; }

    /// <summary>The blocks between two offsets of its index.</summary>
    public ArraySegment<ShuffleBlock> BlocksIn(long start, long end) => new(Blocks, BlockAt(start), BlockAt(end) - BlockAt(start));

    /// <summary>The bytes that the stored file would have in a range.</summary>
    public byte[] Read(long offset, int length)
    {
        // Zeroed, for the padding between blocks.
        byte[] bytes = new byte[length];
        long seed = Checksummed.SeedOf(Key);
        for (int block = BlockAt(offset); block < Blocks.Length && starts[block] < offset + length; block++)
        {
            long headerStart = starts[block] - offset;
            if (headerStart > -BlockHeader.Bytes)
            {
                CopyOverlap(MemoryMarshal.AsBytes([Blocks[block].HeaderIn(seed)]), headerStart, bytes);
            }

            CopyOverlap(Blocks[block].Bytes.Span, headerStart + BlockHeader.Bytes, bytes);
        }

        return bytes;
    }

    /// <summary>Copies to a position that may lie before the destination's start, and leaves out what falls outside.</summary>
    private static void CopyOverlap(ReadOnlySpan<byte> source, long position, Span<byte> destination)
    {
        long first = Math.Max(0, position), end = Math.Min(destination.Length, position + source.Length);
        if (first < end)
        {
            source[(int)(first - position)..(int)(end - position)].CopyTo(destination[(int)first..]);
        }
    }

    private int BlockAt(long offset)
    {
        int block = Array.BinarySearch(starts, offset);
        return block < 0 ? ~block - 1 : block;
    }
}
