using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Core.Vectors;

/// <summary>Float32 arithmetic with the same bits at every vector width, on points that are padded to a multiple of 8.</summary>
internal static class Float32Math
{
    [MethodImpl(Lanes.Inline)]
    public static Span<Vector256<float>> Eights(this Span<float> values) => MemoryMarshal.Cast<float, Vector256<float>>(values);

    [MethodImpl(Lanes.Inline)]
    public static ReadOnlySpan<Vector256<float>> Eights(this ReadOnlySpan<float> values) =>
        MemoryMarshal.Cast<float, Vector256<float>>(values);

    [MethodImpl(Lanes.Inline)]
    public static float Sum(Vector256<float> lanes)
    {
        Vector128<float> four = lanes.GetLower() + lanes.GetUpper();
        return (four[0] + four[1]) + (four[2] + four[3]);
    }

    /// <summary>No lane may be NaN.</summary>
    [MethodImpl(Lanes.Inline)]
    public static float Max(Vector256<float> lanes)
    {
        Vector128<float> four = Vector128.MaxNative(lanes.GetLower(), lanes.GetUpper());
        return float.MaxNative(float.MaxNative(four[0], four[1]), float.MaxNative(four[2], four[3]));
    }

    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public static float SquaredLength(ReadOnlySpan<float> point)
    {
        Vector256<float> sums = default;
        foreach (Vector256<float> values in point.Eights())
        {
            sums += values * values;
        }

        return Sum(sums);
    }

    /// <summary>Brings each value within a bound of zero. NaN becomes zero.</summary>
    [MethodImpl(Lanes.Hot)]
    public static void Clamp(Span<float> values, float bound)
    {
        (Vector256<float> low, Vector256<float> high) = (Vector256.Create(-bound), Vector256.Create(bound));
        foreach (ref Vector256<float> eight in values.Eights())
        {
            eight = Vector256.MinNative(Vector256.MaxNative(eight & Vector256.Equals(eight, eight), low), high);
        }
    }
}
