using System.Buffers;
using System.Runtime.CompilerServices;

namespace DistributedMining.Core;

/// <summary>
/// The large arrays of one short-lived structure, such as a task's hash table. Taken from the collector, each would cost page faults and
/// bring a full collection nearer. None may be used once it is disposed.
/// </summary>
internal sealed class PooledArrays : IDisposable
{
    private const int MinPooledBytes = 1 << 14;

    // Null for the one that takes every array from the collector.
    private readonly Dictionary<Array, Action>? returns;

    public PooledArrays()
        : this([])
    {
    }

    private PooledArrays(Dictionary<Array, Action>? returns) => this.returns = returns;

    /// <summary>For a structure that lasts until it is collected.</summary>
    public static PooledArrays None { get; } = new(null);

    /// <summary>An array of at least some length, with any contents.</summary>
    public T[] Rent<T>(int length)
        where T : unmanaged
    {
        if (returns is null || (long)length * Unsafe.SizeOf<T>() < MinPooledBytes)
        {
            return GC.AllocateUninitializedArray<T>(length);
        }

        T[] array = ArrayPool<T>.Shared.Rent(length);
        returns[array] = () => ArrayPool<T>.Shared.Return(array);
        return array;
    }

    /// <summary>Lengthens an array to at least some length. The new elements are zero, unless they will be written anyway.</summary>
    public void Grow<T>(ref T[] array, int length, bool clears = true)
        where T : unmanaged
    {
        if (array.Length < length)
        {
            T[] larger = Rent<T>(length);
            array.CopyTo(larger, 0);
            larger.AsSpan(clears ? array.Length : larger.Length).Clear();
            Return(array);
            array = larger;
        }
    }

    public void Return(Array array)
    {
        if (returns is not null && returns.Remove(array, out Action? giveBack))
        {
            giveBack();
        }
    }

    public void Dispose() => Clear();

    /// <summary>Gives back every array.</summary>
    public void Clear() => Array.ForEach([.. returns?.Keys ?? Enumerable.Empty<Array>()], Return);
}
