using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Numerics;

/// <summary>
/// A long accumulator (Kulisch and Miranker, 1981).
/// A sum of doubles without rounding, so that neither order nor grouping can change it. It is a fixed-point number in units of
/// 2^-1074, of which only the digits in use are kept.
/// </summary>
internal sealed class ExactSum : ISummary<ExactSum>
{
    /// <summary>The power of two that is one unit of <see cref="Units"/>.</summary>
    public const int UnitExponent = -1074;

    private const int DigitBits = 32;
    private const long DigitMask = uint.MaxValue;
    private const int MaxAddsBetweenCarries = 1 << 29;

    // A block of slices adds up to at most 2^51 units of the slice, which a double holds exactly.
    private const int BlockLength = 1024;
    private const int SliceBits = 41;

    private long[] digits = [];
    private int firstDigit;
    private int addsSinceCarry;
    private double nonFinite;

    /// <summary>The sum, rounded once to the nearest double. NaN and infinities combine as in ordinary addition.</summary>
    public double Value => IsFinite ? ToDouble(Digits(), UnitExponent + (firstDigit * DigitBits))
        : double.IsNaN(nonFinite) ? double.NaN : nonFinite;

    /// <summary>Whether every value added was finite.</summary>
    public bool IsFinite => nonFinite == 0;

    /// <summary>The exact sum of the finite values, in units of 2^<see cref="UnitExponent"/>.</summary>
    public BigInteger Units => Digits() << (firstDigit * DigitBits);

    /// <summary>The double nearest to <paramref name="value"/> · 2^<paramref name="exponent"/>; a tie goes to the even one.</summary>
    public static double ToDouble(BigInteger value, int exponent)
    {
        BigInteger size = BigInteger.Abs(value);
        int dropped = Math.Max((int)size.GetBitLength() - 53, UnitExponent - exponent);
        if (dropped <= 0 || size.IsZero)
        {
            return Math.ScaleB((long)value, exponent);
        }

        long withHalf = (long)(size >> (dropped - 1)), kept = withHalf >> 1;
        bool up = (withHalf & 1) != 0 && ((kept & 1) != 0 || BigInteger.TrailingZeroCount(size) < dropped - 1);
        return value.Sign * Math.ScaleB(up ? kept + 1 : kept, exponent + dropped);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(double value)
    {
        if (value == 0 || !double.IsFinite(value))
        {
            nonFinite += value;
            return;
        }

        long bits = BitConverter.DoubleToInt64Bits(value), sign = (bits >> 63) | 1;
        int biased = (int)(bits >> 52) & 0x7FF, position = Math.Max(biased - 1, 0), shift = position % DigitBits;
        long mantissa = (bits & ((1L << 52) - 1)) | (biased == 0 ? 0 : 1L << 52), upper = mantissa >> (DigitBits - shift);
        int digit = position / DigitBits;
        if (digit < firstDigit || digit + 3 > firstDigit + digits.Length)
        {
            Cover(digit, digit + 3);
        }

        Span<long> target = digits.AsSpan(digit - firstDigit, 3);
        target[0] += sign * ((mantissa << shift) & DigitMask);
        target[1] += sign * (upper & DigitMask);
        target[2] += sign * (upper >> DigitBits);
        if (++addsSinceCarry >= MaxAddsBetweenCarries)
        {
            Carry();
        }
    }

    public void Add(ReadOnlySpan<double> values)
    {
        while (values.Length >= 4 * Vector<double>.Count)
        {
            int length = Math.Min(BlockLength, values.Length - (values.Length % Vector<double>.Count));
            AddBlock(values[..length]);
            values = values[length..];
        }

        AddEach(values);
    }

    public ExactSum Merge(ExactSum other)
    {
        nonFinite += other.nonFinite;
        if (other.digits.Length > 0)
        {
            Cover(other.firstDigit, other.firstDigit + other.digits.Length);
            for (int i = 0; i < other.digits.Length; i++)
            {
                digits[other.firstDigit - firstDigit + i] += other.digits[i];
            }

            addsSinceCarry += other.addsSinceCarry + 1;
            if (addsSinceCarry >= MaxAddsBetweenCarries)
            {
                Carry();
            }
        }

        return this;
    }

    private void AddEach(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            Add(value);
        }
    }

    /// <summary>
    /// Cuts each value into three slices on grids set by the block's largest, where plain addition is exact (Rump, Ogita and Oishi).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBlock(ReadOnlySpan<double> block)
    {
        ReadOnlySpan<Vector<double>> vectors = MemoryMarshal.Cast<double, Vector<double>>(block);
        Vector<long> largest = Vector<long>.Zero;
        foreach (Vector<double> vector in vectors)
        {
            largest = Vector.Max(largest, Vector.AsVectorInt64(Vector.Abs(vector)));
        }

        int exponent = int.MinValue;
        for (int lane = 0; lane < Vector<long>.Count; lane++)
        {
            exponent = Math.Max(exponent, (int)(largest[lane] >> 52) - 1022);
        }

        if (exponent is < -900 or > 1000)
        {
            AddEach(block);
            return;
        }

        Vector<double> coarse = new(Math.ScaleB(1.5, exponent + 52 - SliceBits));
        Vector<double> middle = coarse * (1.0 / (1L << SliceBits)), fine = middle * (1.0 / (1L << SliceBits));
        Vector<double> first = default, second = default, third = default;
        foreach (Vector<double> vector in vectors)
        {
            Vector<double> slice = vector + coarse - coarse, rest = vector - slice;
            first += slice;
            slice = rest + middle - middle;
            rest -= slice;
            second += slice;
            slice = rest + fine - fine;
            rest -= slice;
            third += slice;
            if (rest != Vector<double>.Zero)
            {
                AddLanes(rest);
            }
        }

        Add(Vector.Sum(first));
        Add(Vector.Sum(second));
        Add(Vector.Sum(third));
    }

    private void AddLanes(Vector<double> values)
    {
        for (int lane = 0; lane < Vector<double>.Count; lane++)
        {
            Add(values[lane]);
        }
    }

    private void Cover(int from, int to)
    {
        firstDigit = digits.Length == 0 ? from : firstDigit;
        (from, to) = (Math.Min(from, firstDigit), Math.Max(to, firstDigit + digits.Length));
        if (to - from > digits.Length)
        {
            long[] wider = new long[to - from];
            digits.CopyTo(wider, firstDigit - from);
            (digits, firstDigit) = (wider, from);
        }
    }

    /// <summary>Brings every digit back under 2^32 in size, which leaves room for more additions.</summary>
    private void Carry()
    {
        for (int i = 0; i < digits.Length - 1 || Math.Abs(digits[i]) > DigitMask; i++)
        {
            Cover(firstDigit, firstDigit + i + 2);
            digits[i + 1] += digits[i] >> DigitBits;
            digits[i] &= DigitMask;
        }

        addsSinceCarry = 0;
    }

    private BigInteger Digits()
    {
        BigInteger total = 0;
        for (int i = digits.Length - 1; i >= 0; i--)
        {
            total = (total << DigitBits) + digits[i];
        }

        return total;
    }
}
