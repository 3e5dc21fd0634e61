using System.Buffers;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Text;

/// <summary>How the values of some columns become one text for each row.</summary>
/// <param name="StripsHtml">Whether tags are removed, and entities decoded.</param>
/// <param name="DecodesJson">Whether a JSON value gives its strings, and not its own text.</param>
internal readonly record struct TextForm(bool StripsHtml, bool DecodesJson = true)
{
    /// <summary>The columns that an option names: one of that whole name, or else those between its commas.</summary>
    public static string[] ColumnNames(string option, Schema schema) =>
        schema.IndexOf(option) < 0
            && option.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries) is [_, ..] names
            ? names
            : [option];
}

/// <summary>Gives each row's text, for one thread. Columns, and the strings of a JSON value, are set apart as paragraphs.</summary>
internal sealed class DocumentReader(TextForm form, params TextColumn[] columns)
{
    private readonly ArrayBufferWriter<byte> joined = new();

    public DocumentReader(TextForm form, IRowSource rows, int[] columns)
        : this(form, Array.ConvertAll(columns, column => (TextColumn)rows.Column(column)))
    {
    }

    /// <summary>Whether the texts are the values of one column as they stand.</summary>
    public bool IsPlain { get; } = !form.StripsHtml && columns is [var only] && !(form.DecodesJson && only.Type == DataType.Json);

    /// <summary>It is valid until the next call. NULL is an empty text.</summary>
    public ReadOnlySpan<byte> this[int row] => IsPlain ? columns[0][row] : Join(row).Span;

    /// <summary>The size of some rows' values, which their texts exceed by no more than the breaks between them.</summary>
    public long StoredBytes(int start, int count)
    {
        long bytes = 0;
        foreach (TextColumn column in columns)
        {
            bytes += column.TextBytes(start, count);
        }

        return bytes;
    }

    /// <summary>The same as the indexer gives, but always a copy.</summary>
    public ReadOnlyMemory<byte> Join(int row)
    {
        joined.ResetWrittenCount();
        foreach ((int place, TextColumn column) in columns.Index())
        {
            // Without decoding, equal texts must mean equal columns, so an empty one keeps its break.
            if (form.DecodesJson ? joined.WrittenCount > 0 && !column[row].IsEmpty : place > 0)
            {
                joined.Write("\n\n"u8);
            }

            if (form.DecodesJson && column.Type == DataType.Json)
            {
                AppendStrings(column[row]);
            }
            else
            {
                Append(column[row]);
            }
        }

        return joined.WrittenMemory;
    }

    private void Append(ReadOnlySpan<byte> text) => joined.Write(form.StripsHtml ? Html.Strip(text) : text);

    /// <summary>It looks only at the quotes, so that a NaN elsewhere in the value, which strict JSON refuses, loses no text.</summary>
    private void AppendStrings(ReadOnlySpan<byte> json)
    {
        for (int start = joined.WrittenCount, open; (open = json.IndexOf((byte)'"')) >= 0;)
        {
            int close = open + 1;
            while (close < json.Length && json[close] != '"')
            {
                close += json[close] == '\\' ? 2 : 1;
            }

            ReadOnlySpan<byte> quoted = json[open..Math.Min(close + 1, json.Length)];
            json = json[(open + quoted.Length)..];
            if (quoted.Length > 2 && !json.TrimStart(" \t\r\n"u8).StartsWith((byte)':'))
            {
                joined.Write(joined.WrittenCount > start ? "\n\n"u8 : []);
                Append(quoted.Contains((byte)'\\') ? Unescape(quoted) : quoted[1..^1]);
            }
        }
    }

    private static ReadOnlySpan<byte> Unescape(ReadOnlySpan<byte> quoted)
    {
        byte[] text = new byte[quoted.Length];
        try
        {
            var reader = new Utf8JsonReader(quoted);
            return text.AsSpan(0, reader.Read() ? reader.CopyString(text) : 0);
        }
        catch (InvalidOperationException)
        {
            // Half a surrogate pair has no UTF-8, and becomes U+FFFD. JSON's escapes are among those of regular expressions.
            return Encoding.UTF8.GetBytes(Regex.Unescape(Encoding.UTF8.GetString(quoted[1..^1])));
        }
    }
}
