using System.Data.SqlTypes;
using System.Text;

namespace DistributedMining.Core.Tables;

/// <summary>Decimals as integers: the value times ten to the power of the scale. Halves round away from zero.</summary>
internal static class Decimals
{
    public const int MaxPrecision = 38;

    /// <summary>The digits of the largest 64-bit integer.</summary>
    public const int IntegerDigits = 19;

    /// <summary>A double tells all decimals of up to so many digits apart.</summary>
    public const int DigitsOfDouble = 15;

    /// <summary>A sign, a leading zero, a point and the digits.</summary>
    public const int MaxTextLength = MaxPrecision + 3;

    private const int MaxExactPower = 22, MaxExponent = 1000;
    private const long MaxExactInteger = 1L << 53;

    private static readonly Int128[] Powers = TenToEachPower();
    private static readonly double[] DoublePowers = Array.ConvertAll(Powers, power => (double)power);

    public static Int128 PowerOfTen(int exponent) => Powers[exponent];

    public static double DoublePowerOfTen(int exponent) => DoublePowers[exponent];

    public static bool Fits(Int128 value, int precision) => value < Powers[precision] && value > -Powers[precision];

    /// <summary>The value at another scale; null if it would have more than <see cref="MaxPrecision"/> digits.</summary>
    public static Int128? Rescale(Int128 value, int from, int to)
    {
        if (to >= from)
        {
            return Fits(value, MaxPrecision - (to - from)) ? value * Powers[to - from] : null;
        }

        if (from - to > MaxPrecision)
        {
            return 0;
        }

        (Int128 whole, Int128 rest) = Int128.DivRem(value, Powers[from - to]);
        return Int128.Abs(rest) >= Powers[from - to] >> 1 ? whole + Int128.Sign(value) : whole;
    }

    /// <summary>The nearest double.</summary>
    public static double ToDouble(Int128 value, int scale)
    {
        if (value < MaxExactInteger && value > -MaxExactInteger && scale <= MaxExactPower)
        {
            return (long)value / DoublePowers[scale];
        }

        Span<byte> text = stackalloc byte[MaxTextLength];
        return double.Parse(text[..Format(value, scale, text)], CultureInfo.InvariantCulture);
    }

    /// <summary>Null if it does not fit the type. As in DuckDB, the product with the power of ten is what is rounded.</summary>
    public static Int128? FromDouble(double value, DataType type)
    {
        double scaled = Math.Round(value * DoublePowers[type.Scale], MidpointRounding.AwayFromZero);
        return Math.Abs(scaled) < DoublePowers[type.Precision] ? (Int128)scaled : null;
    }

    /// <summary>Writes every digit of the scale, and gives the length.</summary>
    public static int Format(Int128 value, int scale, Span<byte> text)
    {
        Span<byte> digits = stackalloc byte[MaxTextLength];
        Int128.Abs(value).TryFormat(digits, out int count, default, CultureInfo.InvariantCulture);
        int length = 0;
        if (value < 0)
        {
            text[length++] = (byte)'-';
        }

        for (int place = Math.Max(count, scale + 1); place > 0; place--)
        {
            if (place == scale)
            {
                text[length++] = (byte)'.';
            }

            text[length++] = place > count ? (byte)'0' : digits[count - place];
        }

        return length;
    }

    public static string Format(Int128 value, int scale)
    {
        Span<byte> text = stackalloc byte[MaxTextLength];
        return Encoding.ASCII.GetString(text[..Format(value, scale, text)]);
    }

    /// <summary>Reads a number such as <c>-1.5</c> or <c>2e3</c>. False if it is none, or does not fit the type.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, DataType type, out Int128 value, out bool wasRounded)
    {
        (value, wasRounded) = (0, false);
        bool isNegative = text is [(byte)'-', ..];
        text = text is [(byte)'-' or (byte)'+', ..] ? text[1..] : text;
        int exponent = 0, mark = text.IndexOfAny((byte)'e', (byte)'E');
        if (mark >= 0 && !int.TryParse(text[(mark + 1)..], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out exponent))
        {
            return false;
        }

        text = mark < 0 ? text : text[..mark];
        int point = text.IndexOf((byte)'.');
        if (text.Length == (point < 0 ? 0 : 1))
        {
            return false;
        }

        // How many of the digits to come lie at or above the last place of the scale.
        int kept = (point < 0 ? text.Length : point) + Math.Clamp(exponent, -MaxExponent, MaxExponent) + type.Scale;
        for (int at = 0; at < text.Length || kept > 0; at++)
        {
            if (at == point)
            {
                continue;
            }

            uint digit = at < text.Length ? (uint)(text[at] - '0') : 0;
            if (digit > 9 || (kept > 0 && value >= Powers[MaxPrecision - 1]))
            {
                return false;
            }

            value = kept > 0 ? (value * 10) + digit : kept == 0 && digit >= 5 ? value + 1 : value;
            wasRounded |= kept <= 0 && digit > 0;
            kept--;
        }

        value = isNegative ? -value : value;
        return Fits(value, type.Precision);
    }

    /// <summary>A <see cref="decimal"/> where that holds every value of the type, or else a <see cref="SqlDecimal"/>.</summary>
    public static object Box(Int128 value, DataType type)
    {
        const int DigitsOfDotNetDecimal = 28;
        Int128 size = Int128.Abs(value);
        (int first, int second, int third, int fourth) = ((int)size, (int)(size >> 32), (int)(size >> 64), (int)(size >> 96));
        return type.Precision <= DigitsOfDotNetDecimal
            ? new decimal(first, second, third, value < 0, (byte)type.Scale)
            : (object)new SqlDecimal((byte)type.Precision, (byte)type.Scale, value >= 0, first, second, third, fourth);
    }

    private static Int128[] TenToEachPower()
    {
        var powers = new Int128[MaxPrecision + 1];
        for (int exponent = 0; exponent < powers.Length; exponent++)
        {
            powers[exponent] = exponent == 0 ? 1 : powers[exponent - 1] * 10;
        }

        return powers;
    }
}
