namespace DistributedMining.Formats.Values;

/// <summary>Reads a list of numbers in brackets, as JSON, Python and NumPy print one.</summary>
internal static class VectorText
{
    private static ReadOnlySpan<byte> Blanks => " \t\r\n"u8;

    public static bool IsEmptyList(ReadOnlySpan<byte> text) => text is [(byte)'[', .., (byte)']'] && !text[1..^1].ContainsAnyExcept(Blanks);

    /// <summary>False for an empty list, and for one with a number that a double can't hold.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, List<double> numbers)
    {
        numbers.Clear();
        if (text is not [(byte)'[', .., (byte)']'])
        {
            return false;
        }

        for (text = text[1..^1].Trim(Blanks); numbers.Count < ReadLimits.Dimension;)
        {
            int end = text.IndexOfAny(", \t\r\n"u8);
            if (!TryNumber(end < 0 ? text : text[..end], out double number))
            {
                return false;
            }

            numbers.Add(number);
            if (end < 0)
            {
                return true;
            }

            text = text[end..].TrimStart(Blanks);
            text = text[0] == ',' ? text[1..].TrimStart(Blanks) : text;
        }

        return false;
    }

    private static bool TryNumber(ReadOnlySpan<byte> text, out double number)
    {
        if (NumberText.TryPlainDouble(text, (byte)'.', out number, out _))
        {
            return true;
        }

        // NumPy 2 prints the items of a Python list with their type, as in np.float32(0.5).
        if (text.StartsWith("np."u8) && text[^1] == ')' && text.IndexOf((byte)'(') is int open and > 0)
        {
            text = text[(open + 1)..^1];
        }

        if (NumberText.Word(text is [(byte)'"', .., (byte)'"'] ? text[1..^1] : text) is { } word)
        {
            number = word;
            return true;
        }

        return NumberText.TryCanonical(text, out number)
            && (Math.Abs(number) < NumberText.LargestExactInteger || text.ContainsAny(".eE"u8));
    }
}
