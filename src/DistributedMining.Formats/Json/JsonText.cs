using System.Buffers;
using System.Text;
using System.Text.Json;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Json;

/// <summary>JSON in UTF-8. Unlike System.Text.Json, it escapes no more than it must and takes half a surrogate pair.</summary>
internal static class JsonText
{
    private static readonly SearchValues<byte> NeedEscape =
        SearchValues.Create([.. Enumerable.Range(0, 32).Select(control => (byte)control), (byte)'"', (byte)'\\', 0x7F]);

    public static bool IsValid(ReadOnlySpan<byte> text)
    {
        var reader = new Utf8JsonReader(text, new JsonReaderOptions { MaxDepth = ReadLimits.Nesting });
        try
        {
            return reader.Read() && reader.TrySkip() && !reader.Read();
        }
        catch (JsonException)
        {
            return false;
        }
    }

    /// <summary>Writes any value, or NULL, on one line.</summary>
    public static void WriteValue(Column column, int row, ArrayBufferWriter<byte> output, Zone? zone = null)
    {
        switch (column.Type.Plain)
        {
            case var _ when column.IsNull(row):
                output.Write("null"u8);
                break;
            case DataType.Text:
                WriteString(((TextColumn)column)[row], output);
                break;
            case DataType.Json:
                output.Write(OnOneLine(((TextColumn)column)[row]));
                break;
            case DataType.Double when column is DoubleColumn doubles && !double.IsFinite(doubles[row]):
            case DataType.Date or DataType.Timestamp:
                output.Write("\""u8);
                ValueText.Write(column, row, output, zone);
                output.Write("\""u8);
                break;
            default:
                ValueText.Write(column, row, output);
                break;
        }
    }

    /// <summary>Valid JSON as it is, unless it is indented over several lines: then without the blanks outside its strings.</summary>
    public static ReadOnlySpan<byte> OnOneLine(ReadOnlySpan<byte> json)
    {
        if (!json.ContainsAny((byte)'\n', (byte)'\r'))
        {
            return json;
        }

        var compact = new ArrayBufferWriter<byte>(json.Length);
        for (int at = 0, end; at < json.Length; at = end)
        {
            end = json[at] != '"' ? at + 1 : StringEnd(json, at + 1) is int closing and >= 0 ? closing + 1 : json.Length;
            compact.Write(json[at] <= ' ' ? default : json[at..end]);
        }

        return compact.WrittenSpan;
    }

    public static void WriteString(ReadOnlySpan<byte> text, ArrayBufferWriter<byte> output)
    {
        output.Write("\""u8);
        while (text.IndexOfAny(NeedEscape) is int at and >= 0)
        {
            output.Write(text[..at]);
            output.Write(text[at] switch
            {
                (byte)'"' => "\\\""u8,
                (byte)'\\' => "\\\\"u8,
                (byte)'\n' => "\\n"u8,
                (byte)'\r' => "\\r"u8,
                (byte)'\t' => "\\t"u8,
                _ => Encoding.ASCII.GetBytes($"\\u{text[at]:x4}"),
            });
            text = text[(at + 1)..];
        }

        output.Write(text);
        output.Write("\""u8);
    }

    /// <summary>Decodes the inside of a well-formed string, and gives its length. Half a surrogate pair becomes U+FFFD.</summary>
    public static int Unescape(ReadOnlySpan<byte> text, Span<byte> plain)
    {
        int length = 0;
        while (text.IndexOf((byte)'\\') is int at and >= 0)
        {
            text[..at].CopyTo(plain[length..]);
            length += at;
            byte code = text[at + 1];
            text = text[(at + 2)..];
            if (code != 'u')
            {
                plain[length++] = (char)code switch { 'n' => 10, 'r' => 13, 't' => 9, 'b' => 8, 'f' => 12, _ => code };
                continue;
            }

            char unit = Unit(text);
            text = text[4..];
            if (char.IsHighSurrogate(unit) && text.StartsWith("\\u"u8) && Rune.TryCreate(unit, Unit(text[2..]), out Rune rune))
            {
                text = text[6..];
            }
            else if (!Rune.TryCreate(unit, out rune))
            {
                rune = Rune.ReplacementChar;
            }

            length += rune.EncodeToUtf8(plain[length..]);
        }

        text.CopyTo(plain[length..]);
        return length + text.Length;
    }

    /// <summary>The index of the quote that ends a string whose inside starts at <paramref name="from"/>, or -1.</summary>
    public static int StringEnd(ReadOnlySpan<byte> text, int from)
    {
        while (from < text.Length && text[from..].IndexOfAny((byte)'"', (byte)'\\') is int next and >= 0)
        {
            if (text[from + next] == '"')
            {
                return from + next;
            }

            from += next + 2;
        }

        return -1;
    }

    private static char Unit(ReadOnlySpan<byte> hex) =>
        (char)ushort.Parse(hex[..4], NumberStyles.AllowHexSpecifier, CultureInfo.InvariantCulture);
}
