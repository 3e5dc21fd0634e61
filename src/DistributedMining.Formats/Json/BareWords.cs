namespace DistributedMining.Formats.Json;

/// <summary>Python writes NaN and Infinity into JSON without quotes. They are read as numbers, and quoted inside nested values.</summary>
internal static class BareWords
{
    /// <summary>A copy of the same length in which the words are digits; null if there are none.</summary>
    public static byte[]? Mask(ReadOnlySpan<byte> record)
    {
        byte[]? masked = null;
        for (int at = 0; NextWord(record, ref at) is int length and > 0; at += length)
        {
            (masked ??= record.ToArray()).AsSpan(at, length).Fill((byte)'1');
        }

        return masked;
    }

    /// <summary>The text with quotes around the words, which makes it JSON.</summary>
    public static ReadOnlySpan<byte> Quote(ReadOnlySpan<byte> json)
    {
        List<byte> quoted = [];
        int done = 0;
        for (int at = 0; NextWord(json, ref at) is int length and > 0; done = at += length)
        {
            quoted.AddRange([.. json[done..at], (byte)'"', .. json.Slice(at, length), (byte)'"']);
        }

        return done == 0 ? json : (byte[])[.. quoted, .. json[done..]];
    }

    /// <summary>Moves to the next word outside strings, and gives its length; 0 if there is none.</summary>
    private static int NextWord(ReadOnlySpan<byte> json, ref int at)
    {
        while (json[at..].IndexOfAny("\"NI"u8) is int next and >= 0)
        {
            at += next;
            int sign = at > 0 && json[at - 1] == '-' ? 1 : 0;
            int length = json[at..].StartsWith("NaN"u8) ? 3 : json[at..].StartsWith("Infinity"u8) ? 8 : 0;
            if (length > 0 && IsEdge(json, at - sign - 1) && IsEdge(json, at + length))
            {
                at -= sign;
                return length + sign;
            }

            at = json[at] != '"' ? at + 1 : JsonText.StringEnd(json, at + 1) is int end and >= 0 ? end + 1 : json.Length;
        }

        return 0;
    }

    private static bool IsEdge(ReadOnlySpan<byte> json, int at) =>
        at < 0 || at == json.Length || (char)json[at] is ':' or ',' or '[' or ']' or '}' or <= ' ';
}
