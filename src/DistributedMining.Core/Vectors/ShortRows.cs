using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace DistributedMining.Core.Vectors;

/// <summary>Vectors of 16-bit whole numbers, one after another, for <see cref="PackedShortBlocks"/> to multiply.</summary>
internal sealed class ShortRows
{
    // Rounding moves a coordinate by at most 1/2, and so a vector by √d/2, which is √d/(2·RoundedLength) of its length. Both vectors
    // of a product are moved. The margin covers the product of the two errors, and float32's own.
    private const float ErrorMargin = 1.05f;

    private const float MinSquaredLength = 1e-36f, LosingTerm = 1e38f;

    /// <summary>The kernel takes this many rows at once.</summary>
    public const int AtOnce = 4;

    // Two vectors of this length have a product that fits 32 bits, and so has every part of it.
    private const float RoundedLength = 32_000;

    public ShortRows(int capacity, int dimension)
    {
        (capacity, Stride) = (Lanes.RoundUp(capacity, AtOnce), Lanes.RoundUp(dimension, Lanes.Float32s));
        (Codes, Terms, Steps) = (new((long)capacity * Stride), new float[capacity], new float[capacity]);
        Numbers = [.. Enumerable.Range(0, capacity)];

        // A row that is never written loses to all others.
        Array.Fill(Terms, LosingTerm);
    }

    /// <summary>Whether this processor multiplies 16-bit numbers at least as fast as floats.</summary>
    public static bool AreFast => Sse2.IsSupported;

    public int Stride { get; }

    public AlignedBuffer<short> Codes { get; }

    /// <summary>What each row adds to its scores.</summary>
    public float[] Terms { get; }

    /// <summary>What each row multiplies its products by.</summary>
    public float[] Steps { get; }

    /// <summary>0, 1, 2…, which a kernel loads faster than it counts.</summary>
    public int[] Numbers { get; }

    public Span<short> this[int row]
    {
        [MethodImpl(Lanes.Inline)]
        get => Codes.Span.Slice(row * Stride, Stride);
    }

    /// <summary>The product of x and y, both from <see cref="Round"/>, is off by at most this share of |x|·|y|.</summary>
    public static float Error(int dimension) => ErrorMargin * MathF.Sqrt(dimension) / RoundedLength;

    /// <summary>Writes vector / step and returns the step. A vector shorter than 1e-18 becomes zero.</summary>
    /// <param name="vector">Padded with zeros to a multiple of 16.</param>
    /// <param name="squared">Its squared length, which must be finite.</param>
    /// <param name="code">As long as the vector.</param>
    [MethodImpl(Lanes.Inline)]
    public static float Round(ReadOnlySpan<float> vector, float squared, Span<short> code)
    {
        float length = MathF.Sqrt(squared);
        Narrow(vector, squared > MinSquaredLength ? RoundedLength / length : 0, code);
        return length / RoundedLength;
    }

    /// <summary>Writes factor·vector, rounded. The vector is padded as for <see cref="Round"/>.</summary>
    [MethodImpl(Lanes.Inline | Lanes.Hot)]
    public static unsafe void Narrow(ReadOnlySpan<float> vector, float factor, Span<short> code)
    {
        fixed (float* from = vector[..code.Length])
        fixed (short* to = code)
        {
            for (int j = 0; j <= code.Length - Lanes.Float32s; j += Lanes.Float32s)
            {
                Vector256<int> low = Vector256.ConvertToInt32Native(Vector256.Round(Vector256.Load(from + j) * factor));
                Vector256<int> high = Vector256.ConvertToInt32Native(Vector256.Round(Vector256.Load(from + j + 8) * factor));
                Vector256.Narrow(low, high).Store(to + j);
            }
        }
    }
}
