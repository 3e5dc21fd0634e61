using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Tables;

/// <summary>Signed integers of 1, 2, 4 or 8 bytes each. The width may differ from shard to shard.</summary>
[Stored("PackedIntegers")]
internal readonly struct PackedIntegers(ReadOnlyMemory<byte> bytes, int width)
{
    [Stored("Bytes")]
    public ReadOnlyMemory<byte> Bytes { get; } = bytes;

    [Stored("Width")]
    public int Width { get; } = width;

    public int Length => Bytes.Length / Width;

    public long this[int index] => Width switch
    {
        1 => As<sbyte>()[index],
        2 => As<short>()[index],
        4 => As<int>()[index],
        _ => As<long>()[index],
    };

    public static PackedIntegers Of<T>(ReadOnlyMemory<T> values)
        where T : unmanaged, IBinaryInteger<T> => new(values.AsBytes(), Unsafe.SizeOf<T>());

    public static int WidthFor(long min, long max) =>
        min >= sbyte.MinValue && max <= sbyte.MaxValue ? 1
        : min >= short.MinValue && max <= short.MaxValue ? 2
        : min >= int.MinValue && max <= int.MaxValue ? 4 : 8;

    /// <summary>Joins parts at the least width that holds them.</summary>
    public static PackedIntegers Narrowest(PackedIntegers[] parts, int length) => Concat(
        parts, length, parts.Select(part => part.Range()).Select(range => WidthFor(range.Min, range.Max)).DefaultIfEmpty(1).Max());

    /// <summary>Joins parts at a width that must hold all their values.</summary>
    public static PackedIntegers Concat(ReadOnlySpan<PackedIntegers> parts, int length, int width)
    {
        byte[] joined = GC.AllocateUninitializedArray<byte>(length * width);
        Span<byte> rest = joined;
        foreach (PackedIntegers part in parts)
        {
            Span<byte> target = rest[..(part.Length * width)];
            switch (width)
            {
                case 1: part.CopyTo(0, MemoryMarshal.Cast<byte, sbyte>(target)); break;
                case 2: part.CopyTo(0, MemoryMarshal.Cast<byte, short>(target)); break;
                case 4: part.CopyTo(0, MemoryMarshal.Cast<byte, int>(target)); break;
                default: part.CopyTo(0, MemoryMarshal.Cast<byte, long>(target)); break;
            }

            rest = rest[target.Length..];
        }

        return new PackedIntegers(joined, width);
    }

    /// <summary>The values in place; <typeparamref name="T"/> must be <see cref="Width"/> bytes wide.</summary>
    public ReadOnlySpan<T> As<T>()
        where T : unmanaged => MemoryMarshal.Cast<byte, T>(Bytes.Span);

    public PackedIntegers Slice(int start, int count) => new(Bytes.Slice(start * Width, count * Width), Width);

    /// <summary>Fills the destination with the values from <paramref name="start"/> on, converted.</summary>
    public void CopyTo<T>(int start, Span<T> destination)
        where T : unmanaged, INumberBase<T>
    {
        switch (Width)
        {
            case 1: Convert(As<sbyte>().Slice(start, destination.Length), destination); break;
            case 2: Convert(As<short>().Slice(start, destination.Length), destination); break;
            case 4: Convert(As<int>().Slice(start, destination.Length), destination); break;
            default: Convert(As<long>().Slice(start, destination.Length), destination); break;
        }
    }

    /// <summary>The least and the greatest value; zeros when there are none.</summary>
    public (long Min, long Max) Range() => Length == 0 ? (0, 0) : Width switch
    {
        1 => (TensorPrimitives.Min(As<sbyte>()), TensorPrimitives.Max(As<sbyte>())),
        2 => (TensorPrimitives.Min(As<short>()), TensorPrimitives.Max(As<short>())),
        4 => (TensorPrimitives.Min(As<int>()), TensorPrimitives.Max(As<int>())),
        _ => (TensorPrimitives.Min(As<long>()), TensorPrimitives.Max(As<long>())),
    };

    /// <summary>The values at the given places; a negative place gives 0.</summary>
    public PackedIntegers Take(ReadOnlySpan<int> rows) => Width switch
    {
        1 => Of<sbyte>(Gather(As<sbyte>(), rows)),
        2 => Of<short>(Gather(As<short>(), rows)),
        4 => Of<int>(Gather(As<int>(), rows)),
        _ => Of<long>(Gather(As<long>(), rows)),
    };

    /// <summary>As <see cref="Take"/>, into bytes of the caller's.</summary>
    public void TakeInto(ReadOnlySpan<int> rows, Span<byte> target)
    {
        switch (Width)
        {
            case 1: Gather(As<byte>(), rows, target); break;
            case 2: Gather(As<short>(), rows, MemoryMarshal.Cast<byte, short>(target)); break;
            case 4: Gather(As<int>(), rows, MemoryMarshal.Cast<byte, int>(target)); break;
            default: Gather(As<long>(), rows, MemoryMarshal.Cast<byte, long>(target)); break;
        }
    }

    internal static T[] Gather<T>(ReadOnlySpan<T> values, ReadOnlySpan<int> rows)
        where T : unmanaged
    {
        T[] taken = GC.AllocateUninitializedArray<T>(rows.Length);
        Gather(values, rows, taken);
        return taken;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather<T>(ReadOnlySpan<T> values, ReadOnlySpan<int> rows, Span<T> taken)
        where T : unmanaged
    {
        for (int i = 0; i < rows.Length; i++)
        {
            taken[i] = rows[i] < 0 ? default : values[rows[i]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Convert<TFrom, TTo>(ReadOnlySpan<TFrom> source, Span<TTo> destination)
        where TFrom : unmanaged, INumberBase<TFrom>
        where TTo : unmanaged, INumberBase<TTo>
    {
        if (typeof(TFrom) == typeof(TTo))
        {
            MemoryMarshal.Cast<TFrom, TTo>(source).CopyTo(destination);
            return;
        }

        int done = 0;
        if (typeof(TFrom) == typeof(long) && (typeof(TTo) == typeof(int) || typeof(TTo) == typeof(short) || typeof(TTo) == typeof(sbyte)))
        {
            done = Narrow(MemoryMarshal.Cast<TFrom, Vector128<long>>(source), MemoryMarshal.Cast<TTo, Vector128<TTo>>(destination));
        }

        for (int i = done; i < source.Length; i++)
        {
            destination[i] = TTo.CreateTruncating(source[i]);
        }
    }

    /// <summary>Returns how many values it has written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Narrow<T>(ReadOnlySpan<Vector128<long>> source, Span<Vector128<T>> target)
    {
        int step = Vector128<T>.Count / 2, count = source.Length / step;
        for (int i = 0; i < count; i++)
        {
            ReadOnlySpan<Vector128<long>> some = source.Slice(i * step, step);
            target[i] = typeof(T) == typeof(int) ? Vector128.Narrow(some[0], some[1]).As<int, T>()
                : typeof(T) == typeof(short) ? Shorts(some).As<short, T>()
                : Vector128.Narrow(Shorts(some), Shorts(some[4..])).As<sbyte, T>();
        }

        return count * Vector128<T>.Count;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector128<short> Shorts(ReadOnlySpan<Vector128<long>> four) =>
            Vector128.Narrow(Vector128.Narrow(four[0], four[1]), Vector128.Narrow(four[2], four[3]));
    }
}
