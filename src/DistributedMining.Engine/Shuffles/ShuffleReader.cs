using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Shuffles;

/// <summary>Merges ranges of shuffle files into one sequence of blocks in <see cref="BlockOrder"/>.</summary>
internal static class ShuffleReader
{
    /// <summary>The most files that a merge reads at once. Each reader's buffer is sized as if it read this many.</summary>
    public const int MaxFanIn = 64;
    private const int MinChunkBytes = 32 << 10, MaxChunkBytes = 4 << 20;

    /// <summary>The blocks of the partitions from one up to another.</summary>
    public static IEnumerable<ShuffleBlock> Stream(TaskContext context, ShuffleFile[] files, int firstPartition, int endPartition) =>
        Merge(context, files, firstPartition, endPartition).Select(each => each.Block);

    /// <summary>A partition's blocks, all at once. What the task's memory can't hold is mapped from a temporary file.</summary>
    public static List<ShuffleBlock> ReadAll(TaskContext context, ShuffleFile[] files, int partition)
    {
        List<ShuffleBlock> blocks = [];
        BlockSpool? spool = null;
        foreach ((ShuffleBlock block, bool isCopy) in Merge(context, files, partition, partition + 1))
        {
            if (spool is null && (!isCopy || context.TryReserve(block.Bytes.Length)))
            {
                blocks.Add(block);
            }
            else
            {
                spool ??= context.Own(new BlockSpool());
                spool.Add(block);
            }
        }

        blocks.AddRange(spool?.Map() ?? []);
        return blocks;
    }

    private static IEnumerable<(ShuffleBlock Block, bool IsCopy)> Merge(TaskContext context, ShuffleFile[] files, int first, int end)
    {
        int chunkBytes = (int)Math.Clamp(context.WorkingMemory / Math.Max(MaxFanIn, files.Length), MinChunkBytes, MaxChunkBytes);
        PriorityQueue<BlockCursor, BlockOrder> next = new();
        long bufferBytes = 0;
        foreach (ShuffleFile range in files.Select(file => file.Slice(first, end)).OfType<ShuffleFile>())
        {
            BlockCursor cursor;
            if (context.Runtime.Shuffles.Find(range.Key) is { } local)
            {
                cursor = new MemoryCursor(local.BlocksIn(range.Offsets[0], range.Offsets[^1]));
            }
            else
            {
                long buffer = Math.Min(chunkBytes, range.Bytes);
                context.Reserve(buffer);
                bufferBytes += buffer;
                cursor = new RangeCursor(context, range, chunkBytes);
            }

            Advance(cursor);
        }

        BlockOrder? previous = null;
        while (next.TryDequeue(out BlockCursor? cursor, out BlockOrder order))
        {
            context.Cancellation.ThrowIfCancellationRequested();
            ShuffleBlock block = cursor.ReadBlock();
            Advance(cursor);
            if (order != previous)
            {
                previous = order;
                yield return (block, cursor is RangeCursor);
            }
        }

        context.Release(bufferBytes);

        void Advance(BlockCursor cursor)
        {
            if (cursor.ReadOrder() is { } order)
            {
                next.Enqueue(cursor, order);
            }
        }
    }
}
