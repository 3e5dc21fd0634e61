using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>256 bits of floats or doubles.</summary>
[method: MethodImpl(Lanes.Inline)]
internal readonly unsafe struct Lanes256<T>(Vector256<T> value) : ILanes<Lanes256<T>, T>
    where T : unmanaged
{
    private readonly Vector256<T> v = value;

    public static int Count => Vector256<T>.Count;

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator +(Lanes256<T> a, Lanes256<T> b) => new(a.v + b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator -(Lanes256<T> a, Lanes256<T> b) => new(a.v - b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator *(Lanes256<T> a, Lanes256<T> b) => new(a.v * b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator /(Lanes256<T> a, Lanes256<T> b) => new(a.v / b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator &(Lanes256<T> a, Lanes256<T> b) => new(a.v & b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> operator |(Lanes256<T> a, Lanes256<T> b) => new(a.v | b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> All(T value) => new(Vector256.Create(value));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Load(T* source) => new(Vector256.Load(source));

    [MethodImpl(Lanes.Inline)]
    public static void Store(Lanes256<T> value, T* destination) => value.v.Store(destination);

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Fused(Lanes256<T> a, Lanes256<T> b, Lanes256<T> c) => typeof(T) == typeof(float)
        ? new(Vector256.FusedMultiplyAdd(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector256.FusedMultiplyAdd(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> MultiplyAdd(Lanes256<T> a, Lanes256<T> b, Lanes256<T> c) => typeof(T) == typeof(float)
        ? new(Vector256.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector256.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Min(Lanes256<T> a, Lanes256<T> b) => new(Vector256.MinNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Max(Lanes256<T> a, Lanes256<T> b) => new(Vector256.MaxNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Abs(Lanes256<T> a) => new(Vector256.Abs(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> Sqrt(Lanes256<T> a) => new(Vector256.Sqrt(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> IfLess(Lanes256<T> a, Lanes256<T> b, Lanes256<T> less, Lanes256<T> otherwise) =>
        new(Vector256.ConditionalSelect(Vector256.LessThan(a.v, b.v), less.v, otherwise.v));

    [MethodImpl(Lanes.Inline)]
    public static uint LessBits(Lanes256<T> a, Lanes256<T> b) => Vector256.LessThan(a.v, b.v).ExtractMostSignificantBits();

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> ShiftLeft(Lanes256<T> a, int bits) => new((a.v.AsInt64() << bits).As<long, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> AddShortProducts(Lanes256<T> sum, Lanes256<T> a, Lanes256<T> b) => AvxVnni.IsSupported
        ? new(AvxVnni.MultiplyWideningAndAdd(sum.v.AsInt32(), a.v.AsInt16(), b.v.AsInt16()).As<int, T>())
        : new((sum.v.AsInt32() + ShortProducts(a.v.AsInt16(), b.v.AsInt16())).As<int, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector256<int> ShortProducts(Vector256<short> a, Vector256<short> b) => Avx2.IsSupported
        ? Avx2.MultiplyAddAdjacent(a, b)
        : Vector256.Create(
            Lanes128<T>.ShortProducts(a.GetLower(), b.GetLower()), Lanes128<T>.ShortProducts(a.GetUpper(), b.GetUpper()));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> AddByteProducts(Lanes256<T> sums, Lanes256<T> unsigned, Lanes256<T> signed) =>
        new((sums.v.AsInt16() + ByteProducts(unsigned.v.AsByte(), signed.v.AsSByte())).As<short, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector256<short> ByteProducts(Vector256<byte> a, Vector256<sbyte> b) => Avx2.IsSupported
        ? Avx2.MultiplyAddAdjacent(a, b)
        : Vector256.Create(Lanes128<T>.ByteProducts(a.GetLower(), b.GetLower()), Lanes128<T>.ByteProducts(a.GetUpper(), b.GetUpper()));

    [MethodImpl(Lanes.Inline)]
    public static Lanes256<T> FromWhole(Lanes256<T> a) => new(Vector256.ConvertToSingle(a.v.AsInt32()).As<float, T>());

    [MethodImpl(Lanes.Inline)]
    public static T Total(Lanes256<T> a) => Vector256.Sum(a.v);

    [MethodImpl(Lanes.Inline)]
    public static T Least(Lanes256<T> a) => Lanes128<T>.Least(new(Vector128.MinNative(a.v.GetLower(), a.v.GetUpper())));
}
