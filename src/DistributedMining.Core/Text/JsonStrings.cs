using System.Text;

namespace DistributedMining.Core.Text;

/// <summary>
/// Finds a JSON value's strings by their quotes alone, so that a NaN elsewhere, which strict JSON refuses, loses no text.
/// </summary>
internal static class JsonStrings
{
    private const int UnicodeEscapeBytes = 6;

    /// <summary>What lies between the quotes of the next string that is neither a key nor empty.</summary>
    public static TextRange? Next(ReadOnlySpan<byte> json, int from)
    {
        while (from < json.Length && json[from..].IndexOf((byte)'"') is int distance and >= 0)
        {
            int start = from + distance + 1, end = start;
            while (end < json.Length && json[end..].IndexOfAny((byte)'"', (byte)'\\') is int mark and >= 0 && json[end += mark] == '\\')
            {
                end += 2;
            }

            from = Math.Min(end + 1, json.Length);
            if (end > start && end < json.Length && !json[from..].TrimStart(" \t\r\n"u8).StartsWith((byte)':'))
            {
                return new TextRange(start, end);
            }
        }

        return null;
    }

    /// <summary>Half a surrogate pair has no UTF-8, and becomes U+FFFD.</summary>
    public static void Unescape(ReadOnlySpan<byte> content, SourceMap text)
    {
        Span<byte> encoded = stackalloc byte[4];
        int copied = 0;
        while (content[copied..].IndexOf((byte)'\\') is int distance and >= 0)
        {
            int at = copied + distance;
            text.Add(content[copied..at], new TextRange(copied, at));
            copied = at + ReadEscape(content[at..], out Rune character);
            text.Add(encoded[..character.EncodeToUtf8(encoded)], new TextRange(at, copied));
        }

        text.Add(content[copied..], new TextRange(copied, content.Length));
    }

    private static int ReadEscape(ReadOnlySpan<byte> content, out Rune character)
    {
        if (CodeUnitOf(content) is not { } unit)
        {
            character = new Rune(
                (char)content[1] switch { 'b' => '\b', 'f' => '\f', 'n' => '\n', 'r' => '\r', 't' => '\t', var same => same });
            return 2;
        }

        Rune.DecodeFromUtf16([unit, CodeUnitOf(content[UnicodeEscapeBytes..]) ?? ' '], out character, out int units);
        return units * UnicodeEscapeBytes;
    }

    private static char? CodeUnitOf(ReadOnlySpan<byte> content) => content.Length >= UnicodeEscapeBytes && content.StartsWith("\\u"u8)
        && ushort.TryParse(content[2..UnicodeEscapeBytes], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture, out ushort unit)
            ? (char)unit
            : null;
}
