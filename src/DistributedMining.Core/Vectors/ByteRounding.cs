using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Rounds vectors to bytes for <see cref="PackedByteBlocks"/>, whose kernel sums in 16 bits. Each such sum covers half of a run of 64
/// coordinates: the first two of every four, or the last two. Limiting the length of every half keeps its product within 16 bits.
/// </summary>
/// <param name="Largest">The greatest magnitude of a coordinate.</param>
/// <param name="MaxHalf">Before rounding, which may add 2.9.</param>
/// <param name="Offset">Is added to every coordinate, as the instruction takes one side unsigned.</param>
internal readonly record struct ByteRounding(float Largest, float MaxHalf, int Offset)
{
    // Below this, squares underflow in float32, and the vector is coded as zero.
    private const float MinMagnitude = 2e-19f;

    public const int Run = 64;

    public static ByteRounding OfPoints => new(127, 218, 128);

    /// <summary>Two products with 255 then fit 16 bits too.</summary>
    public static ByteRounding OfCenters => new(64, 145, 0);

    /// <summary>Writes about vector / step. A vector with no coordinate above 2e-19 becomes zero.</summary>
    /// <param name="vector">Padded with zeros to a multiple of 16, and of finite squared length.</param>
    /// <param name="code">As long as the vector.</param>
    /// <returns>The step, and the distance in steps between the vector and its code.</returns>
    [MethodImpl(Lanes.Hot)]
    public unsafe (float Step, float Miss) Round(ReadOnlySpan<float> vector, Span<byte> code)
    {
        fixed (float* from = vector)
        fixed (byte* to = code[..vector.Length])
        {
            Vector256<float> largest = default, misses = default;
            float longest = 0;
            for (int run = 0; run < vector.Length; run += Run)
            {
                Vector256<float> squares = default;
                for (int j = run; j < Math.Min(run + Run, vector.Length); j += 8)
                {
                    Vector256<float> values = Vector256.Load(from + j);
                    (squares, largest) = (squares + (values * values), Vector256.MaxNative(largest, Vector256.Abs(values)));
                }

                Vector128<float> four = squares.GetLower() + squares.GetUpper();
                longest = float.MaxNative(longest, float.MaxNative(four[0] + four[1], four[2] + four[3]));
            }

            float greatest = -Lanes256<float>.Least(new(-largest));
            float step = greatest > MinMagnitude ? float.MaxNative(greatest / Largest, MathF.Sqrt(longest) / MaxHalf) : 0;
            float factor = step > 0 ? 1 / step : 0;
            for (int j = 0; j < vector.Length; j += Lanes.Float32s)
            {
                Vector256<float> low = Vector256.Load(from + j) * factor, high = Vector256.Load(from + j + 8) * factor;
                Vector256<float> lowWhole = Vector256.Round(low), highWhole = Vector256.Round(high);
                misses += ((low - lowWhole) * (low - lowWhole)) + ((high - highWhole) * (high - highWhole));
                Vector256<short> whole =
                    Vector256.Narrow(Vector256.ConvertToInt32Native(lowWhole), Vector256.ConvertToInt32Native(highWhole));
                (Vector128.Narrow(whole.GetLower(), whole.GetUpper()).AsByte() + Vector128.Create((byte)Offset)).Store(to + j);
            }

            return (step, MathF.Sqrt(Vector256.Sum(misses)));
        }
    }
}
