using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Tables;

/// <summary>Views memory as another element type without copying it.</summary>
internal static class MemoryCast
{
    public static ReadOnlyMemory<byte> AsBytes<T>(this ReadOnlyMemory<T> memory)
        where T : unmanaged => memory.IsEmpty ? default : new View<T, byte>(MemoryMarshal.AsMemory(memory)).Memory;

    public static ReadOnlyMemory<T> As<T>(this ReadOnlyMemory<byte> memory)
        where T : unmanaged => memory.IsEmpty ? default : new View<byte, T>(MemoryMarshal.AsMemory(memory)).Memory;

    private sealed class View<TFrom, TTo>(Memory<TFrom> source) : MemoryManager<TTo>
        where TFrom : unmanaged
        where TTo : unmanaged
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override Span<TTo> GetSpan() => MemoryMarshal.Cast<TFrom, TTo>(source.Span);

        public override unsafe MemoryHandle Pin(int elementIndex = 0)
        {
            MemoryHandle whole = source.Pin();
            return new MemoryHandle(Unsafe.Add<TTo>(whole.Pointer, elementIndex), default, new Pinned(whole));
        }

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
        }
    }

    private sealed class Pinned(MemoryHandle handle) : IPinnable
    {
        public MemoryHandle Pin(int elementIndex) => throw new NotSupportedException("The memory is pinned already.");

        public void Unpin() => handle.Dispose();
    }
}
