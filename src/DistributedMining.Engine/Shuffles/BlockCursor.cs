using System.Runtime.InteropServices;
using DistributedMining.Engine.Tasks;
using DistributedMining.Storage;

namespace DistributedMining.Engine.Shuffles;

/// <summary>Goes through a range of one file. A block's place is read first, so that a merge holds only one block at a time.</summary>
internal abstract class BlockCursor
{
    /// <summary>The next block's place, or null at the end.</summary>
    public abstract BlockOrder? ReadOrder();

    /// <summary>The block whose place was just read.</summary>
    public abstract ShuffleBlock ReadBlock();
}

/// <summary>Over a file in this silo's memory.</summary>
internal sealed class MemoryCursor(ArraySegment<ShuffleBlock> blocks) : BlockCursor
{
    private int next;

    public override BlockOrder? ReadOrder() => next < blocks.Count ? blocks[next].Order : null;

    public override ShuffleBlock ReadBlock() => blocks[next++];
}

/// <summary>Over a file in another silo's memory or in the store, a chunk at a time.</summary>
internal sealed class RangeCursor(TaskContext context, ShuffleFile range, int chunkBytes) : BlockCursor
{
    private readonly long end = range.Offsets[^1];
    private readonly long seed = Checksummed.SeedOf(range.Key);
    private string? holder = range.Silo == context.Runtime.Shuffles.OwnName ? null : range.Silo;
    private long fetched = range.Offsets[0];
    private ReadOnlyMemory<byte> buffered;
    private BlockHeader header;

    private long BytesLeft => buffered.Length + end - fetched;

    public override BlockOrder? ReadOrder()
    {
        if (BytesLeft == 0)
        {
            return null;
        }

        header = MemoryMarshal.Read<BlockHeader>(Take(BlockHeader.Bytes).Span);
        return header.Order;
    }

    public override ShuffleBlock ReadBlock()
    {
        if (header.Length < 0 || header.Length > Math.Min(BytesLeft, Array.MaxLength))
        {
            throw ShuffleLoss.Of(range.Key);
        }

        var block = new ShuffleBlock(header.Order, Take(ShuffleBlock.Padded(header.Length))[..header.Length]);
        return block.HeaderIn(seed) == header ? block : throw ShuffleLoss.Of(range.Key);
    }

    private ReadOnlyMemory<byte> Take(int length)
    {
        if (length > BytesLeft)
        {
            throw ShuffleLoss.Of(range.Key);
        }

        if (buffered.Length < length)
        {
            // Reading on past the next header saves a request for that alone.
            byte[] more = Fetch((int)Math.Min(end - fetched, Math.Max(chunkBytes, length - buffered.Length + BlockHeader.Bytes)));
            buffered = buffered.IsEmpty ? more : (byte[])[.. buffered.Span, .. more];
        }

        ReadOnlyMemory<byte> taken = buffered[..length];
        buffered = buffered[length..];
        return taken;
    }

    private byte[] Fetch(int length)
    {
        byte[]? bytes = FetchFromHolder(length) ?? FetchFromStore(length);
        fetched += length;
        return bytes?.Length == length ? bytes : throw ShuffleLoss.Of(range.Key);
    }

    private byte[]? FetchFromStore(int length) => range.Bytes <= ReadAheadCache.MaxRangeBytes
        ? context.Runtime.Shuffles.ReadAhead.Read(context.Store, range.Key, fetched, length)
        : context.Store.Read(range.Key, fetched, length);

    private byte[]? FetchFromHolder(int length)
    {
        if (holder is null || context.Runtime.Shuffles.Peers is not { } peers)
        {
            return null;
        }

        byte[]? bytes = null;
        for (int done = 0; done < length; done += peers.MaxReadBytes)
        {
            if (peers.Read(holder, range.Key, fetched + done, Math.Min(peers.MaxReadBytes, length - done)) is not { } chunk)
            {
                holder = null;
                return null;
            }

            context.Runtime.TrafficOf(context.Job).AddBetweenSilos(chunk.Length);
            if (chunk.Length == length)
            {
                return chunk;
            }

            chunk.CopyTo(bytes ??= GC.AllocateUninitializedArray<byte>(length), done);
        }

        return bytes;
    }
}

/// <summary>The error of a task that finds a shuffle file gone or damaged. The job answers it by making the file again.</summary>
internal static class ShuffleLoss
{
    public const string Code = "shuffle_lost";

    /// <summary>Its message is the file's key.</summary>
    public static MiningException Of(string key) => new(Code, key);
}
