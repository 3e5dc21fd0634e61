using System.Numerics;
using System.Runtime.InteropServices;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// A row with weight w and random number u has the key u/w. The sample at threshold t is the rows whose key is below t, so that
/// each is in it, independently, with chance min(1, t·w). Weights and thresholds lie on grids cut from a double's leading bits.
/// </summary>
internal static class SampleScale
{
    /// <summary>Weights run from 1 to almost 2^32, four to each doubling.</summary>
    public const int WeightCodes = 128;

    /// <summary>Thresholds run from just above 2^-32 to 1, sixteen to each doubling.</summary>
    public const int Levels = 512;

    private const int WeightShift = 50;
    private const int LevelShift = 48;
    private const long FirstWeight = 1023L << 2;
    private const long FirstLevel = (1023L - 32) << 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int CodeOf(double weight) =>
        (int)Math.Clamp((BitConverter.DoubleToInt64Bits(weight) >> WeightShift) - FirstWeight, 0, WeightCodes - 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double WeightOf(int code) => BitConverter.Int64BitsToDouble((FirstWeight + code) << WeightShift);

    /// <summary>Puts the weights of a whole block on the grid, and takes some codes off each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Damp(Span<double> weights, int codes)
    {
        Vector<long> first = new(FirstWeight), last = new(FirstWeight + WeightCodes - 1);
        foreach (ref Vector<long> bits in MemoryMarshal.Cast<double, Vector<long>>(weights))
        {
            bits = Vector.Max(first, Vector.Min(last, bits >>> WeightShift) - new Vector<long>(codes)) << WeightShift;
        }
    }

    /// <summary>The first level whose sample holds a key.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int LevelOf(double key) =>
        (int)Math.Clamp((BitConverter.DoubleToInt64Bits(key) >> LevelShift) - FirstLevel, 0, Levels - 1);

    public static double ThresholdOf(int level) => BitConverter.Int64BitsToDouble((FirstLevel + level + 1) << LevelShift);

    public static double Chance(int level, int code) => Math.Min(1, ThresholdOf(level) * WeightOf(code));

    /// <summary>The last level at which a rising count is within a bound, or -1.</summary>
    public static int LastLevelWithin(double bound, Func<int, double> count)
    {
        int low = -1, high = Levels - 1;
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = count(middle) <= bound ? (middle, high) : (low, middle - 1);
        }

        return low;
    }
}

/// <summary>How many rows have each weight.</summary>
internal sealed class WeightCounts(long[] counts) : ISummary<WeightCounts>
{
    // Rare groups and large values may take this much of the sample, as a multiple of what ordinary rows take.
    private const double MaxMeanWeight = 3;

    public long[] Counts { get; } = counts;

    public WeightCounts Merge(WeightCounts other)
    {
        System.Numerics.Tensors.TensorPrimitives.Add<long>(Counts, other.Counts, Counts);
        return this;
    }

    /// <summary>How many codes to take off every weight, so that many favoured columns don't crowd ordinary rows out.</summary>
    public int Damping() => Enumerable.Range(0, SampleScale.WeightCodes)
        .First(damping => Mean(damping, code => Math.Min(1024, SampleScale.WeightOf(code))) <= MaxMeanWeight);

    /// <summary>The share of the rows that a level's sample is expected to hold.</summary>
    public double Share(int level, int damping) => Mean(damping, code => SampleScale.Chance(level, code));

    private double Mean(int damping, Func<int, double> ofCode) =>
        Counts.Select((count, code) => count * ofCode(Math.Max(0, code - damping))).Sum() / Math.Max(1, Counts.Sum());
}
