using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Tables;

namespace DistributedMining.Storage.Segments;

/// <summary>
/// Most doubles in tables were decimals once. Such a column is stored as integers, if dividing them gives every bit back.
/// </summary>
internal static class ScaledDoubles
{
    private const int MaxExponent = 9;

    /// <summary>Fills the integers and gives the power of ten; null if there is none for all the values.</summary>
    public static int? Encode(ReadOnlySpan<double> values, Span<int> integers)
    {
        // A wrong exponent nearly always fails within the first few values.
        for (int exponent = 0; exponent <= MaxExponent; exponent++)
        {
            if (TryEncode(values, Decimals.DoublePowerOfTen(exponent), integers))
            {
                return exponent;
            }
        }

        return null;
    }

    /// <summary>The integers may lie in the second half of the doubles' own memory.</summary>
    public static void Decode(ReadOnlySpan<int> integers, int exponent, Span<double> values)
    {
        double scale = Decimals.DoublePowerOfTen(exponent);
        int i = 0;
        for (; Avx.IsSupported && i <= integers.Length - Vector256<double>.Count; i += Vector256<double>.Count)
        {
            (Avx.ConvertToVector256Double(Vector128.Create(integers[i..])) / scale).CopyTo(values[i..]);
        }

        for (; i < integers.Length; i++)
        {
            values[i] = integers[i] / scale;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryEncode(ReadOnlySpan<double> values, double scale, Span<int> integers)
    {
        int i = 0;
        for (; Avx.IsSupported && i <= values.Length - Vector256<double>.Count; i += Vector256<double>.Count)
        {
            Vector256<double> some = Vector256.Create(values[i..]);
            Vector128<int> scaled = Avx.ConvertToVector128Int32(some * scale);
            scaled.CopyTo(integers[i..]);
            if ((Avx.ConvertToVector256Double(scaled) / scale).AsInt64() != some.AsInt64())
            {
                return false;
            }
        }

        for (; i < values.Length; i++)
        {
            integers[i] = (int)Math.Round(values[i] * scale);
            if (BitConverter.DoubleToInt64Bits(integers[i] / scale) != BitConverter.DoubleToInt64Bits(values[i]))
            {
                return false;
            }
        }

        return true;
    }
}
