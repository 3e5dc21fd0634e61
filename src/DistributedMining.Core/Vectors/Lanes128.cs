using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>128 bits of floats or doubles.</summary>
[method: MethodImpl(Lanes.Inline)]
internal readonly unsafe struct Lanes128<T>(Vector128<T> value) : ILanes<Lanes128<T>, T>
    where T : unmanaged
{
    private readonly Vector128<T> v = value;

    public static int Count => Vector128<T>.Count;

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator +(Lanes128<T> a, Lanes128<T> b) => new(a.v + b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator -(Lanes128<T> a, Lanes128<T> b) => new(a.v - b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator *(Lanes128<T> a, Lanes128<T> b) => new(a.v * b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator /(Lanes128<T> a, Lanes128<T> b) => new(a.v / b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator &(Lanes128<T> a, Lanes128<T> b) => new(a.v & b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> operator |(Lanes128<T> a, Lanes128<T> b) => new(a.v | b.v);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> All(T value) => new(Vector128.Create(value));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Load(T* source) => new(Vector128.Load(source));

    [MethodImpl(Lanes.Inline)]
    public static void Store(Lanes128<T> value, T* destination) => value.v.Store(destination);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Fused(Lanes128<T> a, Lanes128<T> b, Lanes128<T> c) => typeof(T) == typeof(float)
        ? new(Vector128.FusedMultiplyAdd(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector128.FusedMultiplyAdd(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> MultiplyAdd(Lanes128<T> a, Lanes128<T> b, Lanes128<T> c) => typeof(T) == typeof(float)
        ? new(Vector128.MultiplyAddEstimate(a.v.AsSingle(), b.v.AsSingle(), c.v.AsSingle()).As<float, T>())
        : new(Vector128.MultiplyAddEstimate(a.v.AsDouble(), b.v.AsDouble(), c.v.AsDouble()).As<double, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Min(Lanes128<T> a, Lanes128<T> b) => new(Vector128.MinNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Max(Lanes128<T> a, Lanes128<T> b) => new(Vector128.MaxNative(a.v, b.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Abs(Lanes128<T> a) => new(Vector128.Abs(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> Sqrt(Lanes128<T> a) => new(Vector128.Sqrt(a.v));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> IfLess(Lanes128<T> a, Lanes128<T> b, Lanes128<T> less, Lanes128<T> otherwise) =>
        new(Vector128.ConditionalSelect(Vector128.LessThan(a.v, b.v), less.v, otherwise.v));

    [MethodImpl(Lanes.Inline)]
    public static uint LessBits(Lanes128<T> a, Lanes128<T> b) => Vector128.LessThan(a.v, b.v).ExtractMostSignificantBits();

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> ShiftLeft(Lanes128<T> a, int bits) => new((a.v.AsInt64() << bits).As<long, T>());

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> AddShortProducts(Lanes128<T> sum, Lanes128<T> a, Lanes128<T> b) =>
        new((sum.v.AsInt32() + ShortProducts(a.v.AsInt16(), b.v.AsInt16())).As<int, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector128<int> ShortProducts(Vector128<short> a, Vector128<short> b) => Sse2.IsSupported
        ? Sse2.MultiplyAddAdjacent(a, b)
        : ((a.AsInt32() << 16 >> 16) * (b.AsInt32() << 16 >> 16)) + ((a.AsInt32() >> 16) * (b.AsInt32() >> 16));

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> AddByteProducts(Lanes128<T> sums, Lanes128<T> unsigned, Lanes128<T> signed) =>
        new((sums.v.AsInt16() + ByteProducts(unsigned.v.AsByte(), signed.v.AsSByte())).As<short, T>());

    [MethodImpl(Lanes.Inline)]
    public static Vector128<short> ByteProducts(Vector128<byte> a, Vector128<sbyte> b) => Ssse3.MultiplyAddAdjacent(a, b);

    [MethodImpl(Lanes.Inline)]
    public static Lanes128<T> FromWhole(Lanes128<T> a) => new(Vector128.ConvertToSingle(a.v.AsInt32()).As<float, T>());

    [MethodImpl(Lanes.Inline)]
    public static T Total(Lanes128<T> a) => Vector128.Sum(a.v);

    [MethodImpl(Lanes.Inline)]
    public static T Least(Lanes128<T> a)
    {
        Vector128<T> half = Vector128.MinNative(a.v, Vector128.Shuffle(a.v.AsSingle(), Vector128.Create(2, 3, 0, 1)).As<float, T>());
        return typeof(T) == typeof(double)
            ? half.ToScalar()
            : Vector128.MinNative(half, Vector128.Shuffle(half.AsSingle(), Vector128.Create(1, 0, 3, 2)).As<float, T>()).ToScalar();
    }
}
