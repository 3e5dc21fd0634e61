using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>512 bits of floats or doubles.</summary>
[method: MethodImpl(Lanes.Inline)]
internal readonly unsafe struct Lanes512<T>(Vector512<T> value) : ILanes<Lanes512<T>, T>
    where T : unmanaged
{
    private readonly Vector512<T> v = value;

    public static int Count => Vector512<T>.Count;

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator +(Lanes512<T> a, Lanes512<T> b) => new(a.v + b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator -(Lanes512<T> a, Lanes512<T> b) => new(a.v - b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator *(Lanes512<T> a, Lanes512<T> b) => new(a.v * b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator /(Lanes512<T> a, Lanes512<T> b) => new(a.v / b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator &(Lanes512<T> a, Lanes512<T> b) => new(a.v & b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> operator |(Lanes512<T> a, Lanes512<T> b) => new(a.v | b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> All(T value) => new(Vector512.Create(value));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Load(T* source) => new(Vector512.Load(source));

    [MethodImpl(Lanes.Inline)]
    public static void Store(Lanes512<T> value, T* destination) => value.v.Store(destination);

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Fused(Lanes512<T> a, Lanes512<T> b, Lanes512<T> c) => typeof(T) == typeof(float)
        ? new(Vector512.FusedMultiplyAdd(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector512.FusedMultiplyAdd(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> MultiplyAdd(Lanes512<T> a, Lanes512<T> b, Lanes512<T> c) => typeof(T) == typeof(float)
        ? new(Vector512.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector512.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Min(Lanes512<T> a, Lanes512<T> b) => new(Vector512.MinNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Max(Lanes512<T> a, Lanes512<T> b) => new(Vector512.MaxNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Abs(Lanes512<T> a) => new(Vector512.Abs(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> Sqrt(Lanes512<T> a) => new(Vector512.Sqrt(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> IfLess(Lanes512<T> a, Lanes512<T> b, Lanes512<T> less, Lanes512<T> otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan(a.v, b.v), less.v, otherwise.v));

    [MethodImpl(Lanes.Inline)]
    public static uint LessBits(Lanes512<T> a, Lanes512<T> b) => (uint)Vector512.LessThan(a.v, b.v).ExtractMostSignificantBits();

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> ShiftLeft(Lanes512<T> a, int bits) => new((a.v.AsInt64() << bits).As<long, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> AddShortProducts(Lanes512<T> sum, Lanes512<T> a, Lanes512<T> b) =>
        new((sum.v.AsInt32() + ShortProducts(a.v.AsInt16(), b.v.AsInt16())).As<int, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector512<int> ShortProducts(Vector512<short> a, Vector512<short> b) => Avx512BW.IsSupported
        ? Avx512BW.MultiplyAddAdjacent(a, b)
        : Vector512.Create(
            Lanes256<T>.ShortProducts(a.GetLower(), b.GetLower()), Lanes256<T>.ShortProducts(a.GetUpper(), b.GetUpper()));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> AddByteProducts(Lanes512<T> sums, Lanes512<T> unsigned, Lanes512<T> signed) =>
        new((sums.v.AsInt16() + ByteProducts(unsigned.v.AsByte(), signed.v.AsSByte())).As<short, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector512<short> ByteProducts(Vector512<byte> a, Vector512<sbyte> b) => Avx512BW.IsSupported
        ? Avx512BW.MultiplyAddAdjacent(a, b)
        : Vector512.Create(Lanes256<T>.ByteProducts(a.GetLower(), b.GetLower()), Lanes256<T>.ByteProducts(a.GetUpper(), b.GetUpper()));

    [MethodImpl(Lanes.Inline)]
    public static Lanes512<T> FromWhole(Lanes512<T> a) => new(Vector512.ConvertToSingle(a.v.AsInt32()).As<float, T>());

    [MethodImpl(Lanes.Inline)]
    public static T Total(Lanes512<T> a) => Vector512.Sum(a.v);

    [MethodImpl(Lanes.Inline)]
    public static T Least(Lanes512<T> a) => Lanes256<T>.Least(new(Vector256.MinNative(a.v.GetLower(), a.v.GetUpper())));
}
