using System.Buffers;
using System.Net;
using System.Text;

namespace DistributedMining.Core.Text;

/// <summary>Takes the text out of HTML in one pass. No tree is built, as only the words and their paragraphs matter.</summary>
internal static class Html
{
    private const int MaxEntityBytes = 32, MaxNameBytes = 16;

    private static readonly SearchValues<byte> NameEnds = SearchValues.Create(" \t\r\n/>"u8);

    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> Blocks = new HashSet<string>(
        ("address article aside blockquote body dd details div dl dt fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hr "
            + "li main nav ol p pre section summary table title tr ul").Split(' ')).GetAlternateLookup<ReadOnlySpan<char>>();

    /// <summary>Whether the text has a closing tag or a line break tag.</summary>
    public static bool SeemsPresent(ReadOnlySpan<byte> utf8) => utf8.IndexOf("</"u8) >= 0 || utf8.IndexOf("<br"u8) >= 0;

    public static bool MayBePresent(ReadOnlySpan<byte> utf8) => utf8.ContainsAny((byte)'<', (byte)'&');

    /// <summary>
    /// Decodes the entities. A block's tag becomes a blank line, and any other tag, comment, script or style sheet a space.
    /// </summary>
    public static void Strip(ReadOnlySpan<byte> html, SourceMap text)
    {
        // No tag starts after the last '>', so "a<b" there is text.
        int lastClose = html.LastIndexOf((byte)'>'), copied = 0;
        for (int at = 0; html[at..].IndexOfAny((byte)'<', (byte)'&') is int distance and >= 0;)
        {
            at += distance;
            ReadOnlySpan<byte> replacement = default;
            int length = html[at] == '&' ? ReadEntity(html[at..], out replacement)
                : at < lastClose ? ReadTag(html[at..], out replacement)
                : 0;
            if (length == 0)
            {
                at++;
                continue;
            }

            text.Add(html[copied..at], new TextRange(copied, at));
            if (html[at] == '&')
            {
                text.Add(replacement, new TextRange(at, at + length));
            }
            else
            {
                text.Insert(replacement);
            }

            copied = at += length;
        }

        text.Add(html[copied..], new TextRange(copied, html.Length));
    }

    /// <summary>The length of the entity at the start, or 0 if there is none.</summary>
    private static int ReadEntity(ReadOnlySpan<byte> html, out ReadOnlySpan<byte> character)
    {
        int length = html[1..Math.Min(html.Length, MaxEntityBytes)].IndexOfAny(";& "u8) + 2;
        string entity = html[length - 1] == ';' ? Encoding.UTF8.GetString(html[..length]) : "", decoded = WebUtility.HtmlDecode(entity);
        character = Encoding.UTF8.GetBytes(decoded);
        return decoded == entity ? 0 : length;
    }

    /// <summary>The length of the tag or comment at the start, with a script's or style sheet's content; or 0 if there is none.</summary>
    private static int ReadTag(ReadOnlySpan<byte> html, out ReadOnlySpan<byte> space)
    {
        space = " "u8;
        if (html.StartsWith("<!--"u8))
        {
            return html.Length - After(html[2..], "-->"u8).Length;
        }

        if (!char.IsAsciiLetter((char)html[1]) && html[1] is not ((byte)'/' or (byte)'!' or (byte)'?'))
        {
            return 0;
        }

        ReadOnlySpan<byte> rest = html;
        while (rest.IndexOfAny((byte)'>', (byte)'=') is int mark and >= 0 && rest[mark] == '=')
        {
            rest = rest[(mark + 1)..].TrimStart(" \t\r\n"u8);
            rest = rest is [(byte)'"' or (byte)'\'', ..] ? After(rest[1..], rest[..1]) : rest;
        }

        bool opens = html[1] != '/' && !(rest.IndexOf((byte)'>') is int end and > 0 && rest[end - 1] == '/');
        rest = After(rest, ">"u8);
        ReadOnlySpan<byte> written = html[(html[1] == '/' ? 2 : 1)..];
        Span<char> name = stackalloc char[MaxNameBytes];
        Ascii.ToLower(written[..Math.Clamp(written.IndexOfAny(NameEnds), 0, MaxNameBytes)], name, out int length);
        name = name[..length];
        space = name is "br" ? "\n"u8 : Blocks.Contains(name) ? "\n\n"u8 : space;
        return html.Length - (opens && name is "script" or "style" ? AfterClosingTag(rest, name) : rest).Length;
    }

    private static ReadOnlySpan<byte> AfterClosingTag(ReadOnlySpan<byte> html, scoped ReadOnlySpan<char> name)
    {
        do
        {
            html = After(html, "</"u8);
        }
        while (html.Length >= name.Length && !Ascii.EqualsIgnoreCase(html[..name.Length], name));

        return After(html, ">"u8);
    }

    private static ReadOnlySpan<byte> After(ReadOnlySpan<byte> text, ReadOnlySpan<byte> end) =>
        text.IndexOf(end) is int place and >= 0 ? text[(place + end.Length)..] : [];
}
