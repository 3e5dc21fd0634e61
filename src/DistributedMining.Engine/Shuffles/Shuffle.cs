using DistributedMining.Core;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Engine.Shuffles;

/// <summary>
/// Says where the blocks lie that one stage wrote for a later one. It holds no block itself, so it is what a driver keeps, and what
/// travels with the tasks that write or read the blocks.
/// </summary>
internal abstract class Shuffle(int id)
{
    [NonSerialized]
    private int[]? partitions;

    /// <summary>Its number within its job.</summary>
    public int Id => id;

    /// <summary>They change when files are merged, or made again after a loss. The blocks in them do not.</summary>
    public ShuffleFile[] Files
    {
        get;
        set
        {
            field = value;
            partitions = null;
        }
    } = [];

    /// <summary>The partitions that have a block, rising.</summary>
    public int[] Partitions => partitions ??= [.. Files.SelectMany(file => file.Partitions).Distinct().Order()];

    public bool IsEmpty => Files.Length == 0;

    /// <summary>An input for each partition that has a block.</summary>
    public Partition[] ToInputs() => Array.ConvertAll(Partitions, index => new Partition(index));

    public bool Has(int partition) => Array.Exists(Files, file => Array.BinarySearch(file.Partitions, partition) >= 0);
}

/// <summary>
/// A shuffle whose blocks have one type. A reader gets a partition's blocks by sender, and each sender's in the order in which they
/// were written, wherever they lie.
/// </summary>
internal sealed class Shuffle<TBlock>(int id) : Shuffle(id)
    where TBlock : IBlock<TBlock>
{
    /// <param name="context">The task. Run again, it must write the same blocks in the same order.</param>
    /// <param name="sender">A number that no other task of the stage uses.</param>
    public ShuffleWriter<TBlock> OpenWriter(TaskContext context, int sender) => new(context, Id, sender);

    /// <summary>A partition's blocks, one at a time. Keep none beyond the next.</summary>
    public IEnumerable<Received<TBlock>> Stream(TaskContext context, int partition) =>
        ShuffleReader.Stream(context, Files, partition, partition + 1).Select(Receive);

    /// <summary>All of a partition's blocks. They are valid until the task ends.</summary>
    public Received<TBlock>[] Read(TaskContext context, int partition) =>
        Has(partition) ? [.. ShuffleReader.ReadAll(context, Files, partition).Select(Receive)] : [];

    private static Received<TBlock> Receive(ShuffleBlock block) => new(block.Order.Sender, TBlock.FromBytes(block.Bytes));
}

internal sealed record Received<TBlock>(int Sender, TBlock Block);

/// <summary>One task's way into a shuffle. Each type of block has a <c>Write</c> method in <see cref="BlockWriters"/>.</summary>
internal sealed class ShuffleWriter<TBlock>(TaskContext context, int shuffle, int sender)
{
    private int sequence;

    /// <summary>The bytes pass to the shuffle, and must not be changed.</summary>
    public void WriteBytes(int partition, ReadOnlyMemory<byte> bytes)
    {
        context.Cancellation.ThrowIfCancellationRequested();
        context.WriteBlock(shuffle, new ShuffleBlock(new BlockOrder(partition, sender, sequence), bytes));
        sequence++;
    }
}
