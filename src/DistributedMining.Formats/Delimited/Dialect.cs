using System.Text;

namespace DistributedMining.Formats.Delimited;

internal enum QuoteEscape
{
    Doubled,
    Backslash,

    /// <summary>Quotes enclose nothing.</summary>
    NoQuotes,
}

/// <summary>How a text is split into fields. A quote opens a field only at its start; elsewhere it is a character like any other.</summary>
/// <param name="Delimiter">A space stands for runs of spaces and tabs, a line feed for no delimiter at all.</param>
/// <param name="Escape">How a quote is written between quotes.</param>
internal sealed record Dialect(byte[] Delimiter, QuoteEscape Escape = QuoteEscape.Doubled)
{
    public static readonly byte[] NoDelimiter = [(byte)'\n'];

    public bool IsBlanks { get; } = Delimiter is [(byte)' '];

    public string Description => Delimiter switch
    {
        [(byte)','] => "comma-separated",
        [(byte)';'] => "semicolon-separated",
        [(byte)'\t'] => "tab-separated",
        [(byte)'|'] => "pipe-separated",
        [(byte)' '] => "space-separated",
        [(byte)'\n'] => "one column",
        _ => $"separated by {Reading.Notes.Quote(Encoding.UTF8.GetString(Delimiter))}",
    };

    public static byte[] DelimiterNamed(string name) => name.ToLowerInvariant() switch
    {
        "tab" or "\\t" => [(byte)'\t'],
        "space" or "spaces" or "whitespace" => [(byte)' '],
        "comma" => [(byte)','],
        "semicolon" => [(byte)';'],
        "pipe" => [(byte)'|'],
        "none" => NoDelimiter,
        _ when name.Length is > 0 and <= 8 && !name.AsSpan().ContainsAny("\"\r\n") =>
            Encoding.UTF8.GetBytes(name.Trim(' ') is { Length: > 0 } core ? core : " "),
        _ => throw MiningException.Usage(
            $"`Delimiter` is tab, space, none, or up to 8 characters without a quote, not {Reading.Notes.Quote(name)}."),
    };

    /// <summary>Whether a byte is padding around a field.</summary>
    public bool IsPadding(byte value) => value == ' ' || (value == '\t' && Delimiter[0] != '\t');

    /// <summary>The index of the quote that closes the one at <paramref name="open"/>, or -1.</summary>
    public int Closing(ReadOnlySpan<byte> text, int open, out bool hasEscapes)
    {
        hasEscapes = false;
        byte escape = (byte)(Escape == QuoteEscape.Backslash ? '\\' : '"');
        for (int at = open + 1; at < text.Length && text[at..].IndexOfAny((byte)'"', escape) is int next and >= 0; at += 2)
        {
            at += next;
            if (text[at] == '"' && (escape != '"' || at + 1 == text.Length || text[at + 1] != '"'))
            {
                return at;
            }

            hasEscapes = true;
        }

        return -1;
    }

    /// <summary>Where the field ends, if nothing but padding follows its closing quote; else -1.</summary>
    public int EndAfter(ReadOnlySpan<byte> text, int closing)
    {
        int at = closing + 1;
        while (!IsBlanks && at < text.Length && IsPadding(text[at]))
        {
            at++;
        }

        return at == text.Length || text[at] is (byte)'\n' or (byte)'\r'
            || (IsBlanks ? IsPadding(text[at]) : text[at..].StartsWith(Delimiter)) ? at : -1;
    }

    /// <summary>The length of the whole rows at the start of a text that goes on. It follows quotes just as the tokenizer does.</summary>
    public int WholeRows(ReadOnlySpan<byte> text)
    {
        text = text[..Reading.TextChunks.WholeLines(text)];
        int whole = 0, outside = 0;
        for (int at = 0; Escape != QuoteEscape.NoQuotes && text[at..].IndexOf((byte)'"') is int next and >= 0;)
        {
            int open = at + next;
            at = open + 1;
            if (!StartsField(text, open))
            {
                continue;
            }

            if (open - outside > 1 || text[outside] < ' ')
            {
                whole = text[outside..open].LastIndexOfAny((byte)'\n', (byte)'\r') is int end and >= 0 ? outside + end + 1 : whole;
            }

            int closing = Closing(text, open, out _);
            if (closing < 0)
            {
                return whole;
            }

            bool isBroken = EndAfter(text, closing) < 0 && text[open..closing].ContainsAny((byte)'\n', (byte)'\r');
            outside = at = isBroken ? open + text[open..].IndexOfAny((byte)'\n', (byte)'\r') : closing + 1;
        }

        return text.Length;
    }

    private bool StartsField(ReadOnlySpan<byte> text, int quote)
    {
        int start = quote;
        while (start > 0 && IsPadding(text[start - 1]))
        {
            start--;
        }

        return start == 0 || text[start - 1] is (byte)'\n' or (byte)'\r' || (IsBlanks ? start < quote : text[..start].EndsWith(Delimiter));
    }
}
