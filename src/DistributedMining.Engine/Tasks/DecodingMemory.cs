using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Engine.Tasks;

/// <summary>
/// Memory for the columns that one task decodes. It comes from a pool while the task's share of the budget lasts, and then from temporary
/// files. Like a mapped file, it throws if it is used after the task has ended.
/// </summary>
/// <param name="tryReserve">Counts bytes against the budget, if there is room.</param>
internal sealed class DecodingMemory(Func<long, bool> tryReserve) : IDisposable
{
    private const int Alignment = 16, MaxSpareBytes = 4 << 20;

    private readonly List<IMemoryOwner<byte>> chunks = [];
    private Memory<byte> spare;
    private long total;

    public Memory<byte> Allocate(int length)
    {
        int padded = (length + Alignment - 1) & -Alignment;
        if (padded > spare.Length)
        {
            // Chunks grow, so that the small columns of a wide table share a few.
            int size = Math.Max(padded, (int)Math.Min(total, MaxSpareBytes));
            chunks.Add(tryReserve((long)BitOperations.RoundUpToPowerOf2((uint)size)) ? new Rented(size) : Blob.AllocateOnDisk(size));
            (spare, total) = (chunks[^1].Memory, total + size);
        }

        Memory<byte> taken = spare[..length];
        spare = spare[padded..];
        return taken;
    }

    public void Dispose() => chunks.ForEach(chunk => chunk.Dispose());

    private sealed class Rented(int length) : MemoryManager<byte>
    {
        private byte[]? array = ArrayPool<byte>.Shared.Rent(length);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override Span<byte> GetSpan() => array ?? throw new ObjectDisposedException(nameof(DecodingMemory));

        public override MemoryHandle Pin(int elementIndex = 0) => array.AsMemory(elementIndex).Pin();

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
            if (Interlocked.Exchange(ref array, null) is { } used)
            {
                ArrayPool<byte>.Shared.Return(used);
            }
        }
    }
}
