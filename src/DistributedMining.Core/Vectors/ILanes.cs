using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>One hardware vector, so that a kernel is written once and compiled for each width.</summary>
internal unsafe interface ILanes<TSelf, T>
    where TSelf : struct, ILanes<TSelf, T>
    where T : unmanaged
{
    static abstract int Count { get; }

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf operator &(TSelf a, TSelf b);

    static abstract TSelf operator |(TSelf a, TSelf b);

    static abstract TSelf All(T value);

    static abstract TSelf Load(T* source);

    static abstract void Store(TSelf value, T* destination);

    /// <summary>a·b + c with one rounding on every processor: for sums that reach a result.</summary>
    static abstract TSelf Fused(TSelf a, TSelf b, TSelf c);

    /// <summary>a·b + c, fused only where that is fast: for shortlists.</summary>
    static abstract TSelf MultiplyAdd(TSelf a, TSelf b, TSelf c);

    /// <summary>Unspecified for NaN, as is <see cref="Max"/>.</summary>
    static abstract TSelf Min(TSelf a, TSelf b);

    static abstract TSelf Max(TSelf a, TSelf b);

    static abstract TSelf Abs(TSelf a);

    static abstract TSelf Sqrt(TSelf a);

    /// <summary>In each lane, a &lt; b ? less : otherwise.</summary>
    static abstract TSelf IfLess(TSelf a, TSelf b, TSelf less, TSelf otherwise);

    /// <summary>A bit for each lane, lowest first, set where a &lt; b.</summary>
    static abstract uint LessBits(TSelf a, TSelf b);

    /// <summary>Shifts the bits of each 64-bit lane.</summary>
    static abstract TSelf ShiftLeft(TSelf a, int bits);

    /// <summary>Takes a lane of a or b for two 16-bit whole numbers, and adds both products to the 32-bit one in sum's lane.</summary>
    static abstract TSelf AddShortProducts(TSelf sum, TSelf a, TSelf b);

    /// <summary>Multiplies unsigned bytes by signed ones, and adds each two products to a 16-bit sum that may wrap. x86 only.</summary>
    static abstract TSelf AddByteProducts(TSelf sums, TSelf unsigned, TSelf signed);

    /// <summary>Turns 32-bit whole numbers into floats.</summary>
    static abstract TSelf FromWhole(TSelf a);

    static abstract T Least(TSelf a);

    /// <summary>Its last bits follow the width: for shortlists.</summary>
    static abstract T Total(TSelf a);
}

/// <summary>A loop that <see cref="Lanes.Run"/> calls with the widest vectors at hand.</summary>
internal interface ILaneKernel<T>
    where T : unmanaged
{
    void Run<TLanes>()
        where TLanes : struct, ILanes<TLanes, T>;
}

internal static class Lanes
{
    // ln 2 is split into the nearest double and the rest, so that x - n·ln 2 keeps its digits (Cody and Waite).
    private const double Log2E = 1.4426950408889634, Ln2High = 0.6931471805599453, Ln2Low = 2.3190468138462996e-17;

    /// <summary>The most floats in a vector. Buffers are padded to multiples of it.</summary>
    public const int Float32s = 16;

    /// <summary>The most doubles in a vector. A sum kept in this many lanes has the same bits at every width.</summary>
    public const int Doubles = 8;

    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    public const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    [ThreadStatic]
    private static int forcedBits;

    /// <summary>Runs an action with this thread's kernels at 128, 256 or 512 bits, whatever the processor has.</summary>
    public static T AtWidth<T>(int bits, Func<T> action)
    {
        forcedBits = bits;
        try
        {
            return action();
        }
        finally
        {
            forcedBits = 0;
        }
    }

    [MethodImpl(Hot)]
    public static void Run<T, TKernel>(TKernel kernel)
        where T : unmanaged
        where TKernel : ILaneKernel<T>, allows ref struct
    {
        int bits = forcedBits != 0 ? forcedBits : Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;
        if (bits == 512)
        {
            kernel.Run<Lanes512<T>>();
        }
        else if (bits == 256)
        {
            kernel.Run<Lanes256<T>>();
        }
        else
        {
            kernel.Run<Lanes128<T>>();
        }
    }

    /// <summary>Asks for memory that will be read soon. A processor's own guesses stop at each page, and at a strided read.</summary>
    [MethodImpl(Inline)]
    public static unsafe void Prefetch<T>(ReadOnlySpan<T> values)
        where T : unmanaged
    {
        fixed (T* first = values)
        {
            for (byte* line = (byte*)first, end = (byte*)(first + values.Length); Sse.IsSupported && line < end; line += 64)
            {
                Sse.Prefetch1(line);
            }
        }
    }

    /// <summary>The first cache line that starts at the pointer or after it.</summary>
    [MethodImpl(Inline)]
    public static unsafe float* Aligned(float* room) => (float*)(((nuint)room + 63) & ~(nuint)63);

    [MethodImpl(Inline)]
    public static int RoundUp(int count, int multiple) => (count + multiple - 1) / multiple * multiple;

    /// <summary>Of a vector that is padded with zeros to a multiple of <see cref="Float32s"/>; for shortlists.</summary>
    [MethodImpl(Inline)]
    public static unsafe float SquaredLength<TLanes>(ReadOnlySpan<float> vector)
        where TLanes : struct, ILanes<TLanes, float>
    {
        TLanes sums = default;
        fixed (float* first = vector)
        {
            for (int j = 0; j <= vector.Length - TLanes.Count; j += TLanes.Count)
            {
                sums = TLanes.MultiplyAdd(TLanes.Load(first + j), TLanes.Load(first + j), sums);
            }
        }

        return TLanes.Total(sums);
    }

    /// <summary>Adds <see cref="Doubles"/> lanes in a fixed order.</summary>
    [MethodImpl(Inline)]
    public static unsafe double Sum(double* lanes) =>
        ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) + ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));

    /// <summary>
    /// e^x for x ≤ 0, to about an ulp and with the same bits everywhere; 0 below <paramref name="floor"/> (at least -700).
    /// </summary>
    [MethodImpl(Inline)]
    public static TLanes Exp<TLanes>(TLanes x, double floor)
        where TLanes : struct, ILanes<TLanes, double>
    {
        // Adding 1.5·2^52 rounds to a whole number, which lands in the low bits together with the exponent's bias.
        TLanes rounder = TLanes.All(6755399441055744.0 + 1023);
        TLanes shifted = TLanes.Fused(x, TLanes.All(Log2E), rounder);
        TLanes twos = shifted - rounder;
        TLanes rest = TLanes.Fused(twos, TLanes.All(-Ln2Low), TLanes.Fused(twos, TLanes.All(-Ln2High), x));
        TLanes series = TLanes.Fused(rest, TLanes.All(1.0 / 479001600), TLanes.All(1.0 / 39916800));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 3628800));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 362880));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 40320));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 5040));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 720));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 120));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 24));
        series = TLanes.Fused(series, rest, TLanes.All(1.0 / 6));
        series = TLanes.Fused(series, rest, TLanes.All(0.5));
        series = TLanes.Fused(series, rest, TLanes.All(1));
        series = TLanes.Fused(series, rest, TLanes.All(1));
        return TLanes.IfLess(TLanes.All(floor), x, series * TLanes.ShiftLeft(shifted, 52), default);
    }
}
