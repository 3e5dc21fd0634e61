using System.Numerics;
using System.Runtime.InteropServices;
using DistributedMining.Core;

namespace DistributedMining.Sql.Execution;

/// <summary>
/// A sum for each group. While groups are few, neighbouring rows often share one, and each addition would wait for the last;
/// so each group then has four sums, which rows take in turn. The kernels trust that every group is within the capacity.
/// </summary>
internal sealed class GroupSums<T>(PooledArrays pool)
    where T : unmanaged, INumberBase<T>
{
    private const int Lanes = 4;
    private const int MaxWithLanes = 2048;
    private T[] sums = [];
    private int shift = 2;

    public T this[int group] => shift == 0 ? sums[group]
        : sums[Lanes * group] + sums[(Lanes * group) + 1] + (sums[(Lanes * group) + 2] + sums[(Lanes * group) + 3]);

    public void Grow(int capacity)
    {
        if (shift > 0 && capacity > MaxWithLanes)
        {
            T[] lanes = sums;
            (sums, shift) = (Totals(sums.Length / Lanes).ToArray(), 0);
            pool.Return(lanes);
        }

        pool.Grow(ref sums, capacity << shift);
    }

    /// <summary>The sums of the first groups. They last until the next change.</summary>
    public ReadOnlyMemory<T> Totals(int groups) =>
        shift == 0 ? sums.AsMemory(0, groups) : Enumerable.Range(0, groups).Select(group => this[group]).ToArray();

    public void Clear() => Array.Clear(sums);

    public void Add(int group, T amount) => sums[group << shift] += amount;

    /// <summary>Adds strictly in turn, so that the result does not depend on how the amounts are cut into blocks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddInOrder(ReadOnlySpan<int> groups, ReadOnlySpan<T> amounts)
    {
        for (int i = 0; i < groups.Length; i++)
        {
            sums[groups[i] << shift] += amounts[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<int> groups, ReadOnlySpan<T> amounts)
    {
        int whole = shift == 0 ? 0 : groups.Length & -Lanes;
        ref T first = ref MemoryMarshal.GetArrayDataReference(sums);
        ref T amount = ref MemoryMarshal.GetReference(amounts[..groups.Length]);
        ref int group = ref MemoryMarshal.GetReference(groups);
        for (nint i = 0; i < whole; i += Lanes)
        {
            Lane(ref first, ref group, i, 0) += Unsafe.Add(ref amount, i);
            Lane(ref first, ref group, i, 1) += Unsafe.Add(ref amount, i + 1);
            Lane(ref first, ref group, i, 2) += Unsafe.Add(ref amount, i + 2);
            Lane(ref first, ref group, i, 3) += Unsafe.Add(ref amount, i + 3);
        }

        AddInOrder(groups[whole..], amounts[whole..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Count(ReadOnlySpan<int> groups)
    {
        int whole = shift == 0 ? 0 : groups.Length & -Lanes;
        ref T first = ref MemoryMarshal.GetArrayDataReference(sums);
        ref int group = ref MemoryMarshal.GetReference(groups);
        for (nint i = 0; i < whole; i += Lanes)
        {
            Lane(ref first, ref group, i, 0) += T.One;
            Lane(ref first, ref group, i, 1) += T.One;
            Lane(ref first, ref group, i, 2) += T.One;
            Lane(ref first, ref group, i, 3) += T.One;
        }

        foreach (int last in groups[whole..])
        {
            sums[last << shift] += T.One;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref T Lane(ref T first, ref int groups, nint row, nint lane) =>
        ref Unsafe.Add(ref first, ((nint)(uint)Unsafe.Add(ref groups, row + lane) * Lanes) + lane);
}
