using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>Zeroed numbers that start on a cache line and never move. A pointer into them lasts while the buffer is reachable.</summary>
internal sealed unsafe class AlignedBuffer<T>
    where T : unmanaged
{
    private const int Line = 64;
    private readonly T[] storage;
    private readonly int offset;

    public AlignedBuffer(long length)
    {
        if (length > Array.MaxLength - Line)
        {
            throw MiningException.Limit($"The job needs {length} numbers in one block. Use fewer clusters, features or `ShardRows`.");
        }

        storage = GC.AllocateArray<T>((int)length + (Line / sizeof(T)), pinned: true);
        offset = (int)(-(long)Unsafe.AsPointer(ref storage[0]) & (Line - 1)) / sizeof(T);
        Length = (int)length;
    }

    public int Length { get; }

    public Span<T> Span
    {
        [MethodImpl(Lanes.Inline)]
        get => storage.AsSpan(offset, Length);
    }

    /// <summary>For <c>fixed</c>, which also keeps the buffer alive.</summary>
    [MethodImpl(Lanes.Inline)]
    public ref T GetPinnableReference() => ref storage[offset];
}
