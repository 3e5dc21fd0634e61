using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Neighbors;

/// <summary>A hardware vector of bytes for <see cref="FastScan"/>. Each 16 of them belong to one code.</summary>
internal unsafe interface IByteLanes<TSelf>
    where TSelf : struct, IByteLanes<TSelf>
{
    static abstract int Count { get; }

    /// <summary>Adds the table's entries for the low and for the high half of each byte. A sum stops at 255.</summary>
    static abstract void LookUp(byte* tables, byte* codes, ref TSelf low, ref TSelf high);

    /// <summary>Adds the even and the odd bytes to sums of 16 bits.</summary>
    static abstract void Accumulate(TSelf values, ref TSelf even, ref TSelf odd);

    /// <summary>Adds up the codes' sums.</summary>
    static abstract Vector128<ushort> Fold(TSelf sums);

    /// <summary>Writes <see cref="Count"/> values from 0 to 255.</summary>
    static abstract void Narrow(int* values, byte* bytes);
}

/// <summary>For Arm, and for any other processor.</summary>
internal readonly unsafe struct Bytes128(Vector128<byte> bytes) : IByteLanes<Bytes128>
{
    private readonly Vector128<byte> bytes = bytes;

    public static int Count => 16;

    [MethodImpl(Lanes.Inline)]
    public static void LookUp(byte* tables, byte* codes, ref Bytes128 low, ref Bytes128 high)
    {
        Vector128<byte> table = Vector128.Load(tables), both = Vector128.Load(codes), nibble = Vector128.Create((byte)0x0F);
        low = new(Vector128.AddSaturate(low.bytes, Vector128.ShuffleNative(table, both & nibble)));
        high = new(Vector128.AddSaturate(high.bytes, Vector128.ShuffleNative(table, (both.AsUInt16() >>> 4).AsByte() & nibble)));
    }

    [MethodImpl(Lanes.Inline)]
    public static void Accumulate(Bytes128 values, ref Bytes128 even, ref Bytes128 odd)
    {
        even = new((even.bytes.AsUInt16() + (values.bytes.AsUInt16() & Vector128.Create((ushort)0xFF))).AsByte());
        odd = new((odd.bytes.AsUInt16() + (values.bytes.AsUInt16() >>> 8)).AsByte());
    }

    [MethodImpl(Lanes.Inline)]
    public static Vector128<ushort> Fold(Bytes128 sums) => sums.bytes.AsUInt16();

    [MethodImpl(Lanes.Inline)]
    public static void Narrow(int* values, byte* bytes)
    {
        Vector128<short> low = Vector128.Narrow(Vector128.Load(values), Vector128.Load(values + 4));
        Vector128<short> high = Vector128.Narrow(Vector128.Load(values + 8), Vector128.Load(values + 12));
        Vector128.Narrow(low, high).AsByte().Store(bytes);
    }
}

/// <summary>For AVX2.</summary>
internal readonly unsafe struct Bytes256(Vector256<byte> bytes) : IByteLanes<Bytes256>
{
    private readonly Vector256<byte> bytes = bytes;

    public static int Count => 32;

    [MethodImpl(Lanes.Inline)]
    public static void LookUp(byte* tables, byte* codes, ref Bytes256 low, ref Bytes256 high)
    {
        Vector256<byte> table = Vector256.Load(tables), both = Vector256.Load(codes), nibble = Vector256.Create((byte)0x0F);
        low = new(Vector256.AddSaturate(low.bytes, Avx2.Shuffle(table, both & nibble)));
        high = new(Vector256.AddSaturate(high.bytes, Avx2.Shuffle(table, (both.AsUInt16() >>> 4).AsByte() & nibble)));
    }

    [MethodImpl(Lanes.Inline)]
    public static void Accumulate(Bytes256 values, ref Bytes256 even, ref Bytes256 odd)
    {
        even = new((even.bytes.AsUInt16() + (values.bytes.AsUInt16() & Vector256.Create((ushort)0xFF))).AsByte());
        odd = new((odd.bytes.AsUInt16() + (values.bytes.AsUInt16() >>> 8)).AsByte());
    }

    [MethodImpl(Lanes.Inline)]
    public static Vector128<ushort> Fold(Bytes256 sums) => sums.bytes.GetLower().AsUInt16() + sums.bytes.GetUpper().AsUInt16();

    [MethodImpl(Lanes.Inline)]
    public static void Narrow(int* values, byte* bytes)
    {
        Vector256<short> low = Avx2.PackSignedSaturate(Vector256.Load(values), Vector256.Load(values + 8));
        Vector256<short> high = Avx2.PackSignedSaturate(Vector256.Load(values + 16), Vector256.Load(values + 24));
        Avx2.PermuteVar8x32(Avx2.PackUnsignedSaturate(low, high).AsInt32(), Vector256.Create(0, 4, 1, 5, 2, 6, 3, 7)).AsByte().Store(bytes);
    }
}

/// <summary>For AVX-512.</summary>
internal readonly unsafe struct Bytes512(Vector512<byte> bytes) : IByteLanes<Bytes512>
{
    private readonly Vector512<byte> bytes = bytes;

    public static int Count => 64;

    [MethodImpl(Lanes.Inline)]
    public static void LookUp(byte* tables, byte* codes, ref Bytes512 low, ref Bytes512 high)
    {
        Vector512<byte> table = Vector512.Load(tables), both = Vector512.Load(codes), nibble = Vector512.Create((byte)0x0F);
        low = new(Vector512.AddSaturate(low.bytes, Avx512BW.Shuffle(table, both & nibble)));
        high = new(Vector512.AddSaturate(high.bytes, Avx512BW.Shuffle(table, (both.AsUInt16() >>> 4).AsByte() & nibble)));
    }

    [MethodImpl(Lanes.Inline)]
    public static void Accumulate(Bytes512 values, ref Bytes512 even, ref Bytes512 odd)
    {
        even = new((even.bytes.AsUInt16() + (values.bytes.AsUInt16() & Vector512.Create((ushort)0xFF))).AsByte());
        odd = new((odd.bytes.AsUInt16() + (values.bytes.AsUInt16() >>> 8)).AsByte());
    }

    [MethodImpl(Lanes.Inline)]
    public static Vector128<ushort> Fold(Bytes512 sums) =>
        Bytes256.Fold(new((sums.bytes.GetLower().AsUInt16() + sums.bytes.GetUpper().AsUInt16()).AsByte()));

    [MethodImpl(Lanes.Inline)]
    public static void Narrow(int* values, byte* bytes)
    {
        Vector512<short> low = Avx512BW.PackSignedSaturate(Vector512.Load(values), Vector512.Load(values + 16));
        Vector512<short> high = Avx512BW.PackSignedSaturate(Vector512.Load(values + 32), Vector512.Load(values + 48));
        Vector512<int> order = Vector512.Create(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
        Avx512F.PermuteVar16x32(Avx512BW.PackUnsignedSaturate(low, high).AsInt32(), order).AsByte().Store(bytes);
    }
}
