using System.Buffers;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>
/// Rows of one width in the parts of a group of shards, by their <see cref="PointIds"/>. They stay pinned until it is disposed.
/// </summary>
internal sealed unsafe class PinnedRows<T> : IDisposable
    where T : unmanaged
{
    private readonly MemoryHandle[] pins;
    private readonly (nint First, int Count)[] parts;
    private readonly int width;

    public PinnedRows(ReadOnlyMemory<byte>[] parts, int width)
    {
        (pins, this.width) = (Array.ConvertAll(parts, part => part.Pin()), width);
        this.parts = [.. parts.Select((part, shard) => ((nint)pins[shard].Pointer, part.Length / sizeof(T) / width))];
    }

    public ReadOnlySpan<T> this[int id]
    {
        [MethodImpl(Lanes.Inline)]
        get
        {
            (nint first, int count) = parts[PointIds.ShardOf(id)];
            ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(PointIds.PointOf(id), count);
            return new((T*)first + ((nint)PointIds.PointOf(id) * width), width);
        }
    }

    public int CountOf(int shard) => parts[shard].Count;

    public void Dispose() => Array.ForEach(pins, pin => pin.Dispose());
}
