using System.Runtime.CompilerServices;

namespace DistributedMining.Formats.Values;

/// <summary>
/// How a number was spelled, in one byte: its count of decimals and whether the last is a zero, or else its exponent.
/// With the number's value that is enough to spell it again.
/// </summary>
internal static class NumberForm
{
    /// <summary>A spelling that no code has, such as one with a currency sign.</summary>
    public const byte Other = 255;

    private const int MaxDecimals = 15, Padded = 16, Exponent = 32, LargestExponent = 99;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte Plain(ReadOnlySpan<byte> text, int decimals)
    {
        if (decimals > MaxDecimals)
        {
            return Other;
        }

        int endsInZero = text[^1] == '0' ? Padded : 0;
        return (byte)(decimals | endsInZero);
    }

    public static byte Of(ReadOnlySpan<byte> text, byte mark)
    {
        if (NumberText.TryPlainDouble(text, mark, out _, out _, out int decimals))
        {
            return Plain(text, decimals);
        }

        // Codes such as 1E3 have only digits around the E. Programs write a point or a sign as well.
        int letter = text.IndexOfAnyExceptInRange((byte)'0', (byte)'9');
        if (letter > 0 && text[letter] is (byte)'E' or (byte)'e'
            && int.TryParse(text[(letter + 1)..], NumberStyles.None, CultureInfo.InvariantCulture, out int power)
            && power <= LargestExponent)
        {
            return (byte)(Exponent + power);
        }

        return Other;
    }

    public static bool HasExponent(byte form) => form is >= Exponent and not Other;

    /// <summary>0 for a whole number without a mark, and for the forms that are not plain.</summary>
    public static int Decimals(byte form) => form < Exponent ? form & MaxDecimals : 0;

    public static bool EndsInZero(byte form) => form is >= Padded and < Exponent;

    public static string Spell(double value, byte form, bool decimalComma)
    {
        if (HasExponent(form))
        {
            return Invariant($"{value / Math.Pow(10, form - Exponent):F0}E{form - Exponent}");
        }

        string text = value.ToString(Invariant($"F{Decimals(form)}"), CultureInfo.InvariantCulture);
        return decimalComma ? text.Replace('.', ',') : text;
    }
}
