using System.Buffers;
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
    private readonly DocumentParts parts = new(form, columns);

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
        for (parts.Start(row); parts.MoveNext();)
        {
            joined.Write(joined.WrittenCount > 0 || (parts.Column > 0 && !form.DecodesJson) ? "\n\n"u8 : []);
            joined.Write(parts.Text);
        }

        return joined.WrittenMemory;
    }
}
