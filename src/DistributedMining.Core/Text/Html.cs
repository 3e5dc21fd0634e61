using System.Net;
using System.Text;

namespace DistributedMining.Core.Text;

/// <summary>Takes the text out of HTML in one pass. No tree is built, as only the words matter.</summary>
internal static class Html
{
    private static readonly string[] Unread = ["script", "style"];

    /// <summary>Whether the text has a closing tag or a line break tag.</summary>
    public static bool SeemsPresent(ReadOnlySpan<byte> utf8) => utf8.IndexOf("</"u8) >= 0 || utf8.IndexOf("<br"u8) >= 0;

    /// <summary>Puts a space for each tag, comment, script and style sheet, and decodes the entities.</summary>
    public static ReadOnlySpan<byte> Strip(ReadOnlySpan<byte> utf8)
    {
        if (!utf8.ContainsAny((byte)'<', (byte)'&'))
        {
            return utf8;
        }

        var text = new StringBuilder();
        ReadOnlySpan<char> rest = Encoding.UTF8.GetString(utf8);

        // No tag starts after the last '>', so "a<b" there is text.
        int tail = rest.Length - 1 - rest.LastIndexOf('>');
        for (int open = rest.IndexOf('<'); open >= 0 && rest.Length - open > tail; open = rest.IndexOf('<'))
        {
            text.Append(rest[..open]).Append(' ');
            rest = rest[(open + 1)..];
            rest = rest.StartsWith("!--") ? After(rest[1..], "-->")
                : char.IsAsciiLetter(rest[0]) || rest[0] is '/' or '!' or '?' ? AfterTag(rest)
                : rest;
        }

        return Encoding.UTF8.GetBytes(WebUtility.HtmlDecode(text.Append(rest).ToString()));
    }

    private static ReadOnlySpan<char> AfterTag(ReadOnlySpan<char> tag)
    {
        ReadOnlySpan<char> rest = tag;
        while (rest.IndexOfAny('>', '=') is int mark and >= 0 && rest[mark] == '=')
        {
            rest = rest[(mark + 1)..].TrimStart();
            rest = rest is ['"' or '\'', ..] ? After(rest[1..], rest[..1]) : rest;
        }

        bool closesItself = rest.IndexOf('>') is int end and > 0 && rest[end - 1] == '/';
        rest = After(rest, ">");
        foreach (string name in Unread)
        {
            if (!closesItself && tag.StartsWith(name, StringComparison.OrdinalIgnoreCase)
                && (tag[name.Length] == '>' || char.IsWhiteSpace(tag[name.Length])))
            {
                return After(After(rest, "</" + name), ">");
            }
        }

        return rest;
    }

    private static ReadOnlySpan<char> After(ReadOnlySpan<char> text, ReadOnlySpan<char> end) =>
        text.IndexOf(end, StringComparison.OrdinalIgnoreCase) is int place and >= 0 ? text[(place + end.Length)..] : [];
}
