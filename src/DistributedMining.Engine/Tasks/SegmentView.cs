using System.Buffers.Binary;
using System.Runtime.InteropServices;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Output;

namespace DistributedMining.Engine.Tasks;

/// <summary>
/// A scratch file that stands for a segment without copying it: a selection of a stored shard's rows, with nested fields as further
/// columns. It holds the length of its header, the header, and the positions of the rows.
/// </summary>
internal sealed class SegmentView
{
    public const string Ending = ".view";

    private readonly Header header;
    private readonly int[] computations;

    public SegmentView(ReadOnlyMemory<byte> content)
    {
        int end = sizeof(int) + BinaryPrimitives.ReadInt32LittleEndian(content.Span);
        header = Codec.Decode<Header>(content[sizeof(int)..end]);
        Positions = content[Aligned(end)..].As<int>();
        computations = new int[header.Columns];
    }

    public Shard Base => header.Base;

    public NestedField[] Fields => header.Fields;

    /// <summary>The selected rows of <see cref="Base"/>, ascending and mapped. Empty if all are selected.</summary>
    public ReadOnlyMemory<int> Positions { get; }

    /// <summary>Stores a view of some rows, which may be a view themselves. No rows give null.</summary>
    /// <param name="context">The task.</param>
    /// <param name="source">The rows.</param>
    /// <param name="rows">Those to select, ascending; null for all.</param>
    /// <param name="added">Further columns.</param>
    public static SegmentFile? Write(TaskContext context, ShardRows source, int[]? rows, NestedField[] added)
    {
        Shard stored = source.View?.Base ?? source.Shard;
        int count = rows?.Length ?? source.RowCount;
        if (count == 0)
        {
            return null;
        }

        int[] positions = count == stored.Rows ? [] : [.. (rows ?? Enumerable.Range(0, count)).Select(source.StoredPosition)];
        byte[] header = Codec.Encode(new Header(stored, [.. source.View?.Fields ?? [], .. added], source.Schema.Count + added.Length));
        int start = Aligned(sizeof(int) + header.Length);
        byte[] content = new byte[start + (sizeof(int) * positions.Length)];
        BinaryPrimitives.WriteInt32LittleEndian(content, header.Length);
        header.CopyTo(content, sizeof(int));
        MemoryMarshal.AsBytes(positions.AsSpan()).CopyTo(content.AsSpan(start));
        return new SegmentFile(context.WriteScratch(content, Ending), count, (long)((double)stored.Bytes * count / stored.Rows));
    }

    /// <summary>Counts that a column is about to be computed, and says how often this silo has done so.</summary>
    public int CountComputation(int column) => Interlocked.Increment(ref computations[column]);

    private static int Aligned(int offset) => (offset + sizeof(int) - 1) / sizeof(int) * sizeof(int);

    private sealed record Header(Shard Base, NestedField[] Fields, int Columns);
}
