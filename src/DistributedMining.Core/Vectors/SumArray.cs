using System.Runtime.CompilerServices;

namespace DistributedMining.Core.Vectors;

/// <summary>
/// Many sums of shards' totals, which no order or grouping can change. Each value is cut into digits on one fixed grid, and a sum
/// keeps its three highest, uncarried: at least 80 bits, for up to 2^23 shards, in 28 bytes where an exact sum takes an object.
/// </summary>
internal sealed class SumArray : ISummary<SumArray>
{
    private const int DigitBits = 40, Kept = 3, LowestExponent = -1074;
    private const int NotFinite = int.MaxValue;
    private readonly int[] tops;
    private readonly long[] digits;

    [MethodImpl(Lanes.Hot)]
    public SumArray(ReadOnlySpan<double> values)
    {
        (tops, digits) = (new int[values.Length], new long[values.Length * Kept]);
        for (int i = 0; i < values.Length; i++)
        {
            long bits = BitConverter.DoubleToInt64Bits(values[i]), sign = (bits >> 63) | 1;
            int biased = (int)(bits >> 52) & 0x7FF, position = Math.Max(biased - 1, 0);
            long mantissa = (bits & ((1L << 52) - 1)) | (biased == 0 ? 0 : 1L << 52);
            int top = (position + 52) / DigitBits;
            tops[i] = biased == 0x7FF ? NotFinite : top;
            for (int digit = 0; digit < Kept; digit++)
            {
                int shift = ((top - digit) * DigitBits) - position;
                long part = shift >= 0 ? mantissa >> shift : shift > -DigitBits ? mantissa << -shift : 0;
                digits[(i * Kept) + digit] = sign * (part & ((1L << DigitBits) - 1));
            }
        }
    }

    public int Length => tops.Length;

    /// <summary>NaN if any value was not finite.</summary>
    public double this[int i]
    {
        [MethodImpl(Lanes.Hot)]
        get
        {
            const double Step = 1.0 / (1L << DigitBits);
            double sum = digits[i * Kept] + (digits[(i * Kept) + 1] * Step) + (digits[(i * Kept) + 2] * Step * Step);
            return tops[i] == NotFinite ? double.NaN : Math.ScaleB(sum, (tops[i] * DigitBits) + LowestExponent);
        }
    }

    [MethodImpl(Lanes.Hot)]
    public double[] ToArray()
    {
        double[] values = new double[Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = this[i];
        }

        return values;
    }

    [MethodImpl(Lanes.Hot)]
    public SumArray Merge(SumArray other)
    {
        for (int i = 0; i < tops.Length; i++)
        {
            int top = Math.Max(tops[i], other.tops[i]);
            for (int digit = Kept - 1; digit >= 0; digit--)
            {
                int mine = digit - (top - tops[i]), theirs = digit - (top - other.tops[i]);
                digits[(i * Kept) + digit] =
                    (mine >= 0 ? digits[(i * Kept) + mine] : 0) + (theirs >= 0 ? other.digits[(i * Kept) + theirs] : 0);
            }

            tops[i] = top;
        }

        return this;
    }
}
