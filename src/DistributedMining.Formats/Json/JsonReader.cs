using System.Buffers;
using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Json;

/// <summary>Cuts JSON Lines, a JSON array, or indented values one after another, into chunks of whole records.</summary>
internal static class JsonReader
{
    private const int MaxChunkCells = 4 << 20, MaxTrailingBlanks = 4096;

    private static readonly SearchValues<byte> Structure = SearchValues.Create("\"{}[]"u8), ScalarEnd = SearchValues.Create(", \t\r\n]"u8);

    private static ReadOnlySpan<byte> Blanks => " \t\r\n"u8;

    public static bool LooksLikeJson(ReadOnlySpan<byte> head)
    {
        (Encoding? encoding, int markLength) = TextEncodings.Evident(head);
        head = encoding is null ? head : Encoding.UTF8.GetBytes(encoding.GetString(head[markLength..]));
        head = head.TrimStart(Blanks);
        return head is [(byte)'{', ..] ? head[1..].TrimStart(Blanks) is [(byte)'"' or (byte)'}', ..]
            : head is [(byte)'[', ..] && head[1..].TrimStart(Blanks) is [(byte)'{' or (byte)'[' or (byte)']', ..];
    }

    public static IEnumerable<Chunk> Cut(OpenFile file)
    {
        using var text = new TextChunks(file);
        text.SkipLines(file.Settings.Options.Skip ?? 0);
        text.Skip(text.Text.Length - text.Text.TrimStart(Blanks).Length);
        JsonLayout layout = LayoutOf(text, file.Name);
        // A record takes at least three bytes, and memory for every column of the table.
        int bytes = (int)Math.Clamp(16L * MaxChunkCells / Math.Max(1, file.TableWidth), 1 << 16, TextChunks.UsualBytes);
        using (JsonDocument? single = MayHoldTable(file) ? ParseSingleObject(text, layout, file) : null)
        {
            if (single is not null && TableFinder.Find(single.RootElement, file) is { } table)
            {
                file.Notes.Guess(text.EncodingName);
                foreach (Chunk chunk in table.Cut(file.Name, bytes))
                {
                    yield return chunk;
                }

                yield break;
            }
        }

        file.Notes.Guess(layout switch { JsonLayout.Lines => "JSON Lines", JsonLayout.Array => "a JSON array", _ => "JSON" });
        file.Notes.Guess(text.EncodingName);
        text.Skip(layout == JsonLayout.Array ? 1 : 0);
        bool holdsObjects = text.Text.TrimStart(Blanks) is not [(byte)'[' or (byte)'"' or (byte)'-' or (>= (byte)'0' and <= (byte)'9'), ..]
            || (layout == JsonLayout.Lines && text.Text.IndexOf("\n{"u8) >= 0);
        file.Sequel = layout == JsonLayout.Lines
            ? (TextChunks.WholeLines, chunk => new JsonRecords(chunk, layout, holdsObjects).Parse(false))
            : null;
        int? rowWidth = layout == JsonLayout.Array && MayHoldTable(file) ? ListRows.WidthOf(text.Text, file) : null;
        bool isClosed = layout != JsonLayout.Array;
        while (text.Next(bytes, layout == JsonLayout.Lines ? TextChunks.WholeLines : WholeValues) is { } chunk)
        {
            bool mustClose = !isClosed && text.IsAtEnd && text.Text.Trim(Blanks).IsEmpty;
            isClosed |= mustClose;
            yield return new Chunk(
                () => new JsonRecords(chunk, layout, holdsObjects) { RowWidth = rowWidth }.Parse(mustClose), file.Share);
        }

        if (!isClosed)
        {
            throw Unclosed(file.Name, text.Line);
        }
    }

    public static MiningException Unclosed(string file, long line) =>
        MiningException.BadInput(
            Invariant($"{file}, line {line}: the file ends before its array does, so it is cut short. Get a new copy."));

    /// <summary>Where the value that starts at <paramref name="start"/> ends, by its brackets alone; -1 if it goes on.</summary>
    public static int ValueEnd(ReadOnlySpan<byte> text, int start)
    {
        if (text[start] is not ((byte)'{' or (byte)'[' or (byte)'"'))
        {
            return text[(start + 1)..].IndexOfAny(ScalarEnd) is int length and >= 0 ? start + 1 + length : -1;
        }

        for (int at = start, depth = 0; text[at..].IndexOfAny(Structure) is int next and >= 0;)
        {
            at += next;
            depth += (char)text[at] switch { '{' or '[' => 1, '}' or ']' => -1, _ => 0 };
            at = (text[at] == '"' ? JsonText.StringEnd(text, at + 1) : at) + 1;
            if (at == 0 || depth == 0)
            {
                return at == 0 ? -1 : at;
            }
        }

        return -1;
    }

    /// <summary>The start of the next value, past blanks and commas; the text's length if there is none.</summary>
    public static int NextValue(ReadOnlySpan<byte> text, int from) =>
        text[from..].IndexOfAnyExcept(", \t\r\n"u8) is int gap and >= 0 ? from + gap : text.Length;

    /// <summary>In JSON Lines a line is a record, even if it is the only one, or the only one that has come so far.</summary>
    private static bool MayHoldTable(OpenFile file)
    {
        IEnumerable<string> endings = file.Settings.Options.InputFormat is { } format
            ? [format.TrimStart('.')]
            : Path.GetFileName(file.Name).Split('.').Skip(1);
        return !file.Settings.IsHeadOfPipe
            && !endings.Any(ending => ending.ToLowerInvariant() is "jsonl" or "ndjson" or "jsonlines" or "ldjson");
    }

    /// <summary>The text as a document, if it is one valid object and nothing else. The text stays unread.</summary>
    private static JsonDocument? ParseSingleObject(TextChunks text, JsonLayout layout, OpenFile file)
    {
        if (text.Text is not [(byte)'{', ..])
        {
            return null;
        }

        text.Measure(TextChunks.UsualBytes, layout == JsonLayout.Lines ? TextChunks.WholeLines : WholeValues);
        int end = ValueEnd(text.Text, 0);
        text.Fill(end + MaxTrailingBlanks);
        if (end < 0 || !text.IsAtEnd || text.Text[end..].ContainsAnyExcept(Blanks))
        {
            return null;
        }

        // Faults are left to the reader of records, which reports them with their line.
        ReadOnlySpan<byte> json = text.Text[..end];
        if (!Utf8.IsValid(json))
        {
            if (text.IsStrict)
            {
                return null;
            }

            json = Encoding.UTF8.GetBytes(TextEncodings.Mend(json, _ => file.Name, file.Notes, file.Settings.ReadProfile));
        }

        try
        {
            return JsonDocument.Parse(BareWords.Quote(json).ToArray(), new JsonDocumentOptions { MaxDepth = ReadLimits.Nesting });
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>Leaves an array's closing bracket for the last chunk.</summary>
    private static int WholeValues(ReadOnlySpan<byte> text)
    {
        int end = 0;
        while (NextValue(text, end) is int start && start < text.Length && text[start] != ']' && ValueEnd(text, start) is int next and > 0)
        {
            end = next;
        }

        return end;
    }

    private static JsonLayout LayoutOf(TextChunks chunks, string name)
    {
        ReadOnlySpan<byte> text = chunks.Text;
        int lineEnd = text.IndexOfAny((byte)'\n', (byte)'\r');
        bool isArray = text is [(byte)'[', ..];
        if (lineEnd < 0)
        {
            return isArray ? JsonLayout.Array : text.IndexOf("}{"u8) >= 0 && chunks.IsAtEnd ? JsonLayout.Values : JsonLayout.Lines;
        }

        ReadOnlySpan<byte> first = text[..lineEnd].TrimEnd(Blanks), rest = text[lineEnd..].TrimStart(Blanks);
        bool isWhole = ValueEnd(first, 0) > 0;
        if (isArray)
        {
            bool isNamedLines = name.Contains(".jsonl", StringComparison.Ordinal);
            return isWhole && (!rest.IsEmpty || (isNamedLines && first[1] != '{')) ? JsonLayout.Lines : JsonLayout.Array;
        }

        // An object that is still open at its line's end is indented, unless the next line starts afresh: then it is a bad row.
        return !isWhole && first[0] == '{' && (rest is not [(byte)'{', ..] || first[^1] == '[') ? JsonLayout.Values : JsonLayout.Lines;
    }
}

internal enum JsonLayout
{
    Lines,
    Array,
    Values,
}
