using System.Runtime.CompilerServices;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>A growing list of byte strings, end to end.</summary>
[Stored("TextList")]
internal sealed class TextList(int capacity = 16, long byteCapacity = 256)
{
    [Stored("offsets")] private int[] offsets = new int[capacity + 1];
    [Stored("bytes")] private byte[] bytes = GC.AllocateUninitializedArray<byte>(Checked(byteCapacity));

    /// <summary>Where it takes its memory from as it grows.</summary>
    [field: NonSerialized]
    public PooledArrays Pool { get => field ?? PooledArrays.None; init; }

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

    public static int Checked(long size) => size <= Array.MaxLength
        ? (int)size
        : throw MiningException.Limit(
            "One shard would hold more than 2 GB of text in a column. Load the data with a smaller `ShardRows`.");

    private void Grow(int extra)
    {
        if (Count + 1 == offsets.Length)
        {
            Pool.Grow(ref offsets, offsets.Length * 2);
        }

        if (extra > bytes.Length - ByteCount)
        {
            byte[] larger = Pool.Rent<byte>(Checked(Math.Max((long)ByteCount + extra, Math.Min(Array.MaxLength, 2L * bytes.Length))));
            Bytes.CopyTo(larger);
            Pool.Return(bytes);
            bytes = larger;
        }
    }
}
