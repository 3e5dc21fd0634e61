using System.Runtime.CompilerServices;
using System.Text;

namespace DistributedMining.Formats.Values;

/// <summary>Reads numbers as people write them: with either decimal mark, grouped digits, signs of currency and percent.</summary>
internal static class NumberText
{
    public const int MaxTextLength = 400;
    public const long LargestExactInteger = 1L << 53;

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16];

    /// <summary>The commonest form: up to 15 digits with no leading zero, after an optional minus.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryPlainInteger(ReadOnlySpan<byte> text, out long value)
    {
        value = 0;
        int first = text.Length > 0 && text[0] == '-' ? 1 : 0;
        if ((uint)(text.Length - first - 1) >= 15 || (text[first] == '0' && text.Length > first + 1))
        {
            return false;
        }

        long sum = 0;
        for (int i = first; i < text.Length; i++)
        {
            uint digit = (uint)(text[i] - '0');
            if (digit > 9)
            {
                return false;
            }

            sum = (sum * 10) + digit;
        }

        value = first == 0 ? sum : -sum;
        return true;
    }

    /// <summary>Digits with at most one decimal mark among them. False for every other form.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryPlainDouble(ReadOnlySpan<byte> text, byte mark, out double value, out Seen kind) =>
        TryPlainDouble(text, mark, out value, out kind, out _);

    /// <summary>Also counts the digits after the mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryPlainDouble(ReadOnlySpan<byte> text, byte mark, out double value, out Seen kind, out int decimals)
    {
        (value, kind, decimals) = (0, Seen.Integer, 0);
        int first = text.Length > 0 && text[0] == '-' ? 1 : 0, point = -1;
        long sum = 0;
        for (int i = first; i < text.Length; i++)
        {
            uint digit = (uint)(text[i] - '0');
            if (digit <= 9)
            {
                sum = unchecked((sum * 10) + digit);
            }
            else if (text[i] == mark && point < 0)
            {
                point = i;
            }
            else
            {
                return false;
            }
        }

        int whole = (point < 0 ? text.Length : point) - first;
        decimals = point < 0 ? 0 : text.Length - point - 1;
        if (whole == 0 || whole > 15 || (whole > 1 && text[first] == '0'))
        {
            return false;
        }

        if (point >= 0)
        {
            kind = decimals == 3 && whole <= 3 && text[first] != '0' ? (mark == '.' ? Seen.PointEither : Seen.CommaEither)
                : Seen.Fraction | (mark == '.' ? Seen.PointOnly : Seen.CommaOnly);
        }

        if (whole + decimals > 15)
        {
            return mark == '.' && TryCanonical(text, out value);
        }

        // Both are exact as doubles, so the quotient is correctly rounded.
        value = sum / PowersOfTen[decimals];
        value = first == 0 ? value : -value;
        return true;
    }

    /// <summary>A number as JSON writes it.</summary>
    public static bool TryCanonical(ReadOnlySpan<byte> text, out double value) =>
        double.TryParse(text, NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value) && double.IsFinite(value);

    public static Seen ClassifyCanonical(ReadOnlySpan<byte> text) =>
        text.ContainsAny(".eE"u8) ? (TryCanonical(text, out _) ? Seen.Fraction : Seen.Text)
        : !long.TryParse(text, NumberStyles.AllowLeadingSign, NumberFormatInfo.InvariantInfo, out long value) ? Seen.HugeInteger
        : Classify(value);

    public static Seen Classify(long value) => value is > LargestExactInteger or < -LargestExactInteger ? Seen.LongInteger : Seen.Integer;

    public static bool IsNaN(ReadOnlySpan<byte> text) => Spelling.IsAny(text, "nan -nan"u8);

    public static Seen NaNMark(ReadOnlySpan<byte> text) => IsNaN(text) ? Seen.NotANumber : Seen.None;

    /// <summary>NaN or an infinity; null for any other text.</summary>
    public static double? Word(ReadOnlySpan<byte> text) => text.Length is < 3 or > 9 ? null
        : IsNaN(text) ? double.NaN
        : Spelling.IsAny(text, "inf +inf infinity +infinity"u8) ? double.PositiveInfinity
        : Spelling.IsAny(text, "-inf -infinity"u8) ? double.NegativeInfinity
        : null;

    /// <summary>None if it is no number under either decimal mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Seen Classify(ReadOnlySpan<byte> text)
    {
        if (TryPlainDouble(text, (byte)'.', out _, out Seen plainKind))
        {
            return plainKind;
        }

        text = Narrow(text);
        if (!text.ContainsAnyInRange((byte)'0', (byte)'9'))
        {
            return Word(text) is null ? Seen.None : Seen.Fraction | NaNMark(text);
        }

        Span<byte> plain = stackalloc byte[text.Length + 1];
        int length = Normalize(text, (byte)'.', plain, out Seen signs);
        Seen point = length > 0 ? ClassifyCanonical(plain[..length]) | signs : Seen.None;
        if (text.ContainsAny(".,"u8))
        {
            length = Normalize(text, (byte)',', plain, out signs);
            point = (point, length > 0) switch
            {
                (Seen.None, false) => Seen.None,
                (_, false) => point | Seen.PointOnly,
                (Seen.None, true) when text.Count((byte)'.') == 3 && System.Net.IPAddress.IsValidUtf8(text) => Seen.Integer | Seen.Address,
                (Seen.None, true) => ClassifyCanonical(plain[..length]) | signs | Seen.CommaOnly,
                _ => signs | (text.Contains((byte)'.') ? Seen.PointEither : Seen.CommaEither),
            };
        }

        return (point & Seen.Text) != 0 ? Seen.None : point;
    }

    public static bool TryDouble(ReadOnlySpan<byte> text, bool decimalComma, out double value)
    {
        if (Word(text) is { } word)
        {
            value = word;
            return true;
        }

        Span<byte> plain = stackalloc byte[Math.Min(text.Length, MaxTextLength) + 1];
        return TryCanonical(plain[..Normalize(text, (byte)(decimalComma ? ',' : '.'), plain, out _)], out value);
    }

    /// <summary>False also for a number that does not fit the type.</summary>
    public static bool TryDecimal(ReadOnlySpan<byte> text, bool decimalComma, DataType type, out Int128 value, out bool wasRounded)
    {
        Span<byte> plain = stackalloc byte[Math.Min(text.Length, MaxTextLength) + 1];
        return Decimals.TryParse(plain[..Normalize(text, (byte)(decimalComma ? ',' : '.'), plain, out _)], type, out value, out wasRounded);
    }

    /// <summary>Whether a double, written as shortly as it can be, has other digits than the number that it was made of.</summary>
    public static bool LosesDigits(string number, double value)
    {
        static string Significant(string text) => text.Split('E', 'e')[0].Replace(".", "", StringComparison.Ordinal).Trim('-', '0');

        return Significant(number) != Significant(value.ToString(CultureInfo.InvariantCulture));
    }

    /// <summary>Whether a double is a 32-bit float, or has the digits with which one is written.</summary>
    public static bool IsFloat32(double value) => (float)value == value || double.IsNaN(value)
        || double.Parse(((float)value).ToString(CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) == value;

    /// <summary>Also takes a whole number that is written as a fraction, such as 3.0.</summary>
    public static bool TryInteger(ReadOnlySpan<byte> text, bool decimalComma, out long value)
    {
        Span<byte> plain = stackalloc byte[Math.Min(text.Length, MaxTextLength) + 1];
        int length = Normalize(text, (byte)(decimalComma ? ',' : '.'), plain, out _);
        return long.TryParse(plain[..length], NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value);
    }

    /// <summary>Rewrites a number with a minus, digits, a point and an exponent only. Gives its length, or 0 if it is none.</summary>
    private static int Normalize(ReadOnlySpan<byte> text, byte mark, Span<byte> plain, out Seen signs)
    {
        signs = Seen.None;
        if (text.Length > MaxTextLength)
        {
            return 0;
        }

        text = Narrow(text);
        bool isPhone = text is [(byte)'+', ..] && text.Length > 10 && !text.ContainsAny(".,eE%"u8);
        int length = 0, at = 0;
        if (StripSigns(ref text, ref signs))
        {
            plain[length++] = (byte)'-';
        }

        int whole = CopyWhole(text, mark, plain[length..], ref at), decimals = 0;
        if (whole < 0)
        {
            return 0;
        }

        signs |= isPhone || (whole > 1 && text[0] == '0') ? Seen.Code : 0;
        length += whole;
        if (at < text.Length && text[at] == mark)
        {
            plain[length++] = (byte)'.';
            decimals = CountDigits(text[++at..]);
            text.Slice(at, decimals).CopyTo(plain[length..]);
            (at, length) = (at + decimals, length + decimals);
        }

        ReadOnlySpan<byte> exponent = text[at..];
        if (whole + decimals == 0 || !(exponent.IsEmpty || IsExponent(exponent)))
        {
            return 0;
        }

        exponent.CopyTo(plain[length..]);
        return length + exponent.Length;
    }

    /// <summary>Copies the digits before the mark, and counts them; -1 if they are not grouped in threes, or in twos as in India.</summary>
    private static int CopyWhole(ReadOnlySpan<byte> text, byte mark, Span<byte> plain, ref int at)
    {
        int length = 0, groups = 0, last;
        ReadOnlySpan<byte> separator = default;
        while (true)
        {
            last = CountDigits(text[at..]);
            text.Slice(at, last).CopyTo(plain[length..]);
            (at, length) = (at + last, length + last);
            int gap = text[at..] switch
            {
                [(byte)',' or (byte)'.', ..] => text[at] == mark ? 0 : 1,
                [(byte)' ' or (byte)'\'', ..] => 1,
                [0xC2, 0xA0, ..] => 2,
                [0xE2, 0x80, 0xAF or 0x89 or 0x99, ..] => 3,
                _ => 0,
            };
            if (gap == 0)
            {
                return groups == 0 || last == 3 ? length : -1;
            }

            bool fits = groups == 0
                ? last is >= 1 and <= 3 && text[0] != '0'
                : text.Slice(at, gap).SequenceEqual(separator) && (last == 3 || (last == 2 && text[at] == ','));
            groups++;
            if (!fits)
            {
                return -1;
            }

            separator = text.Slice(at, gap);
            at += gap;
        }
    }

    /// <summary>Takes off one sign and one unit, in either order and on either side. True for a negative number.</summary>
    private static bool StripSigns(ref ReadOnlySpan<byte> text, ref Seen unit)
    {
        bool signed = false, negative = false;
        for (int before = -1; before != text.Length;)
        {
            before = text.Length;
            (int lead, int trail) = signed ? (0, 0) : text switch
            {
                [(byte)'(', .., (byte)')'] => (1, 1),
                [(byte)'-' or (byte)'+', ..] => (1, 0),
                [0xE2, 0x88, 0x92, ..] => (3, 0),
                [.., (byte)'-'] => (0, 1),
                _ => (0, 0),
            };
            if (lead + trail > 0)
            {
                (signed, negative) = (true, text[0] != '+');
            }
            else if (unit == Seen.None)
            {
                (unit, lead, trail) = text switch
                {
                    [.., (byte)'%'] => (Seen.Percent, 0, 1),
                    [(byte)'$', ..] => (Seen.Dollar, 1, 0),
                    [.., (byte)'$'] => (Seen.Dollar, 0, 1),
                    [0xE2, 0x82, 0xAC, ..] => (Seen.Euro, 3, 0),
                    [.., 0xE2, 0x82, 0xAC] => (Seen.Euro, 0, 3),
                    [0xC2, 0xA3, ..] => (Seen.Pound, 2, 0),
                    [.., 0xC2, 0xA3] => (Seen.Pound, 0, 2),
                    [0xC2, 0xA5, ..] or [(byte)'R', (byte)'$', ..] => (Seen.OtherCurrency, 2, 0),
                    [0xE2, 0x82, >= 0xA0, ..] or [0xEF, 0xBF, 0xA5, ..] => (Seen.OtherCurrency, 3, 0),
                    [.., 0xE2, 0x82, >= 0xA0] => (Seen.OtherCurrency, 0, 3),
                    _ => (Seen.None, 0, 0),
                };
            }

            text = Spelling.Trim(text[lead..^trail]);
            text = text.EndsWith("\u202F"u8) ? text[..^3] : text;
        }

        return negative;
    }

    /// <summary>East Asian keyboards type digits and their punctuation at full width.</summary>
    private static ReadOnlySpan<byte> Narrow(ReadOnlySpan<byte> text) => text is [0xEF, 0xBC, >= 0x8B and <= 0x99, ..]
        ? Encoding.UTF8.GetBytes(
            [.. Encoding.UTF8.GetString(text).Select(wide => wide is >= '！' and <= '９' ? (char)(wide - '！' + '!') : wide)])
        : text;

    private static bool IsExponent(ReadOnlySpan<byte> text)
    {
        ReadOnlySpan<byte> power = text is [_, (byte)'+' or (byte)'-', ..] ? text[2..] : text[1..];
        return (text[0] | 32) == 'e' && !power.IsEmpty && CountDigits(power) == power.Length;
    }

    private static int CountDigits(ReadOnlySpan<byte> text) =>
        text.IndexOfAnyExceptInRange((byte)'0', (byte)'9') is int end and >= 0 ? end : text.Length;
}
