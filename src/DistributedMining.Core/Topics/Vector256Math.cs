using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using DistributedMining.Core.Vectors;
using Float8 = System.Runtime.Intrinsics.Vector256<float>;

namespace DistributedMining.Core.Topics;

/// <summary>Functions of eight positive floats, built from plain operations so that every processor gives the same bits.</summary>
internal static unsafe class Vector256Math
{
    private const float Ln2 = 0.6931472f, Log2E = 1.442695f, LnSqrtTwoPi = 0.9189385f;

    // Taylor's coefficients of 2^x after the first: ln(2)^n / n!.
    private const float Exp2Square = 0.2402265f, Exp2Cube = 0.0555041f, Exp2Fourth = 0.0096181f;

    // Adding 1.5·2^23 rounds to a whole number, which lands in the low bits together with the exponent's bias.
    private const float RounderWithBias = 12582912 + 127;

    public const int Count = 8;

    [MethodImpl(Lanes.Inline)]
    public static float Sum(Float8 x)
    {
        Vector128<float> half = x.GetLower() + x.GetUpper();
        return (half[0] + half[2]) + (half[1] + half[3]);
    }

    /// <summary>The sums of eight runs of sixteen floats, each added pairwise.</summary>
    [MethodImpl(Lanes.Inline)]
    public static Float8 SumSixteens(float* runs)
    {
        Float8 first = AddNeighbors(AddNeighbors(Fold(runs), Fold(runs + 16)), AddNeighbors(Fold(runs + 32), Fold(runs + 48)));
        Float8 second = AddNeighbors(AddNeighbors(Fold(runs + 64), Fold(runs + 80)), AddNeighbors(Fold(runs + 96), Fold(runs + 112)));
        return Vector256.Create(first.GetLower() + first.GetUpper(), second.GetLower() + second.GetUpper());
    }

    /// <summary>The largest, in every lane.</summary>
    [MethodImpl(Lanes.Inline)]
    public static Float8 Largest(Float8 x)
    {
        x = Vector256.MaxNative(x, Vector256.Shuffle(x, Vector256.Create(4, 5, 6, 7, 0, 1, 2, 3)));
        x = Vector256.MaxNative(x, Vector256.Shuffle(x, Vector256.Create(2, 3, 0, 1, 6, 7, 4, 5)));
        return Vector256.MaxNative(x, Vector256.Shuffle(x, Vector256.Create(1, 0, 3, 2, 5, 4, 7, 6)));
    }

    [MethodImpl(Lanes.Hot)]
    public static Float8 Log(Float8 x)
    {
        // x is 2^twos times a number within a factor of √2 of 1, whose logarithm is 2·atanh(s).
        Vector256<int> twos = (x.AsInt32() - Vector256.Create(0x3F3504F3)) >> 23;
        Float8 rest = (x.AsInt32() - (twos << 23)).AsSingle();
        Float8 s = (rest - Float8.One) / (rest + Float8.One), square = s * s;
        Float8 series = All(2) + (square * (All(2f / 3) + (square * (All(2f / 5) + (square * (2f / 7))))));
        return (Vector256.ConvertToSingle(twos) * Ln2) + (s * series);
    }

    /// <summary>
    /// e^ψ(x) to about a thousandth, times a factor that depends on <paramref name="largest"/> alone and keeps that one's
    /// value from vanishing. No value is below 10^-12 of it, so that products stay normal floats.
    /// </summary>
    [MethodImpl(Lanes.Inline)]
    public static Float8 ExpDigamma(Float8 x, Float8 largest)
    {
        // ψ(x) = ψ(x + 2) - 1/x - 1/(x + 1), and e^ψ(h + ½) ≈ h + 1/24h.
        Float8 h = x + All(1.5f), drop = ((x + x + Float8.One) / (x * (x + Float8.One))) - (Float8.One / largest);
        Float8 power = Vector256.MaxNative(drop * -Log2E, All(-40));
        Float8 shifted = power + All(RounderWithBias), part = power - (shifted - All(RounderWithBias)), square = part * part;
        Float8 series = Float8.One + (part * Ln2) + (square * (All(Exp2Square) + (part * Exp2Cube) + (square * Exp2Fourth)));
        return (h + (All(1f / 24) / h)) * (shifted.AsInt32() << 23).AsSingle() * series;
    }

    [MethodImpl(Lanes.Hot)]
    public static Float8 Digamma(Float8 x)
    {
        Float8 y = x + All(3), inverse = Float8.One / y, square = inverse * inverse;
        Float8 steps = (Float8.One / x) + ((x + y) / ((x + Float8.One) * (x + All(2))));
        return Log(y) - (inverse * 0.5f) - (square * (All(1f / 12) - (square * (1f / 120)))) - steps;
    }

    [MethodImpl(Lanes.Hot)]
    public static Float8 LogGamma(Float8 x)
    {
        Float8 y = x + All(3), inverse = Float8.One / y;
        Float8 series = inverse * (All(1f / 12) - (inverse * inverse * (1f / 360)));
        return ((y - All(0.5f)) * Log(y)) - y + All(LnSqrtTwoPi) + series - Log(x * (x + Float8.One) * (x + All(2)));
    }

    /// <summary>Copies eight floats from each of eight places of a table, so that those of one place form a column.</summary>
    [MethodImpl(Lanes.Inline)]
    public static void Transpose(float* table, int* places, float* destination, nint pitch)
    {
        if (!Avx.IsSupported)
        {
            for (int cell = 0; cell < Count * Count; cell++)
            {
                destination[(cell % Count * pitch) + (cell / Count)] = table[places[cell / Count] + (cell % Count)];
            }

            return;
        }

        for (int half = 0; half < Count; half += 4, destination += 4 * pitch)
        {
            Float8 a = Pair(table + half, places), b = Pair(table + half, places + 1);
            Float8 c = Pair(table + half, places + 2), d = Pair(table + half, places + 3);
            Float8 abLow = Avx.UnpackLow(a, b), abHigh = Avx.UnpackHigh(a, b), cdLow = Avx.UnpackLow(c, d), cdHigh = Avx.UnpackHigh(c, d);
            Avx.Shuffle(abLow, cdLow, 0x44).Store(destination);
            Avx.Shuffle(abLow, cdLow, 0xEE).Store(destination + pitch);
            Avx.Shuffle(abHigh, cdHigh, 0x44).Store(destination + (2 * pitch));
            Avx.Shuffle(abHigh, cdHigh, 0xEE).Store(destination + (3 * pitch));
        }
    }

    [MethodImpl(Lanes.Inline)]
    private static Float8 Fold(float* run) => Vector256.Load(run) + Vector256.Load(run + Count);

    [MethodImpl(Lanes.Inline)]
    private static Float8 AddNeighbors(Float8 a, Float8 b) =>
        Avx.IsSupported ? Avx.Shuffle(a, b, 0x88) + Avx.Shuffle(a, b, 0xDD) : AddNeighborsPlainly(a, b);

    private static Float8 AddNeighborsPlainly(Float8 a, Float8 b) =>
        Vector256.Create(a[0] + a[1], a[2] + a[3], b[0] + b[1], b[2] + b[3], a[4] + a[5], a[6] + a[7], b[4] + b[5], b[6] + b[7]);

    [MethodImpl(Lanes.Inline)]
    private static Float8 Pair(float* table, int* places) =>
        Vector256.Create(Vector128.Load(table + places[0]), Vector128.Load(table + places[4]));

    [MethodImpl(Lanes.Inline)]
    private static Float8 All(float value) => Vector256.Create(value);
}
