using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>A growing list of byte strings, end to end.</summary>
[Stored("TextList")]
internal sealed class TextList(int capacity = 16, long byteCapacity = 256)
{
    [Stored("offsets")] private int[] offsets = new int[capacity + 1];
    [Stored("bytes")] private byte[] bytes = Allocate(byteCapacity);

    [Stored("Count")]
    public int Count { get; private set; }

    public int ByteCount => offsets[Count];

    public ReadOnlyMemory<int> Offsets => offsets.AsMemory(0, Count + 1);

    public ReadOnlyMemory<byte> Bytes => bytes.AsMemory(0, ByteCount);

    public ReadOnlySpan<byte> this[int index] => bytes.AsSpan(offsets[index], offsets[index + 1] - offsets[index]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(ReadOnlySpan<byte> text)
    {
        int end = offsets[Count];
        if (Count + 1 == offsets.Length || text.Length > bytes.Length - end)
        {
            Grow(text.Length);
        }

        text.CopyTo(bytes.AsSpan(end));
        offsets[++Count] = end + text.Length;
    }

    private static byte[] Allocate(long size) => size <= Array.MaxLength
        ? GC.AllocateUninitializedArray<byte>((int)size)
        : throw MiningException.Limit(
            "One shard would hold more than 2 GB of text in a column. Load the data with a smaller `ShardRows`.");

    private void Grow(int extra)
    {
        if (Count + 1 == offsets.Length)
        {
            Array.Resize(ref offsets, (offsets.Length * 2) + 1);
        }

        if (extra > bytes.Length - ByteCount)
        {
            byte[] larger = Allocate(Math.Max((long)ByteCount + extra, Math.Min(Array.MaxLength, 2L * bytes.Length)));
            Bytes.CopyTo(larger);
            bytes = larger;
        }
    }
}
