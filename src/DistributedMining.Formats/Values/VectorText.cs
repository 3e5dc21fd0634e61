namespace DistributedMining.Formats.Values;

/// <summary>Reads a list of numbers in brackets, as JSON, Python and NumPy print one.</summary>
internal static class VectorText
{
    /// <summary>False for an empty list, and for one with a number that a double can't hold.</summary>
    public static bool TryParse(ReadOnlySpan<byte> text, List<double> numbers)
    {
        numbers.Clear();
        if (text is not [(byte)'[', .., (byte)']'])
        {
            return false;
        }

        ReadOnlySpan<byte> blanks = " \t\r\n"u8;
        for (text = text[1..^1].Trim(blanks); numbers.Count < ReadLimits.Dimension;)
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

            text = text[end..].TrimStart(blanks);
            text = text[0] == ',' ? text[1..].TrimStart(blanks) : text;
        }

        return false;
    }

    private static bool TryNumber(ReadOnlySpan<byte> text, out double number)
    {
        if (NumberText.TryPlainDouble(text, (byte)'.', out number, out _))
        {
            return true;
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
