using System.Buffers;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Writing;

/// <summary>Writes CSV or TSV. NULL is an empty field, and a text has quotes wherever a reader could take it for anything else.</summary>
internal sealed class DelimitedWriter(Schema schema, byte delimiter, bool rawText, Zone? zone, Action<string> warn) : RowWriter
{
    // Another program may guess another delimiter, and must not find a formula behind it.
    private static readonly SearchValues<byte> Structure = SearchValues.Create("\",;|\t\r\n\x01\x1A"u8);

    /// <summary>Where a row of NULLs shows that it is not a blank line: best in a column where <c>""</c> can't be a text.</summary>
    private readonly int markedColumn = Math.Max(0, Array.FindIndex(schema.Fields, field => field.Type != ColumnType.Text));
    private long defused;

    /// <summary>Also where a text could pass for a comment, for JSON, for a byte-order mark, or for columns with spaces between.</summary>
    public static bool NeedsQuotes(ReadOnlySpan<byte> text, int width) =>
        text is [] or [(byte)' ' or (byte)'#' or (byte)'{' or (byte)'[' or 0xEF, ..] or [.., (byte)' '] or [(byte)'/', (byte)'/', ..]
        || text.ContainsAny(Structure) || Spelling.IsDatabaseNull(text) || (width == 1 && text.Contains((byte)' '));

    public override void Write(Stream stream, IEnumerable<Batch> batches)
    {
        (bool hasHeader, bool? quotesNames) = (false, null);
        base.Write(stream, batches.Select(WriteHeaderOnce));
        WriteHeaderOnce(new Batch(schema, [], 0));
        if (defused > 0)
        {
            warn($"Put an apostrophe before {Display.Count(defused, "text")} that a spreadsheet would run as a formula. "
                + "`RawText` leaves them as they are.");
        }

        Batch WriteHeaderOnce(Batch first)
        {
            var header = new ArrayBufferWriter<byte>();
            for (int column = 0; !hasHeader && column < schema.Count; column++)
            {
                byte[] name = Encoding.UTF8.GetBytes(schema[column].Name);
                WriteText(name, header, isQuoted: NeedsQuotes(name, schema.Count) || (quotesNames ??= QuotesEveryText(first)));
                Put(header, column + 1 < schema.Count ? delimiter : (byte)'\n');
            }

            stream.Write(header.WrittenSpan);
            hasHeader = true;
            return first;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override void WriteRow(Column[] columns, int row, ArrayBufferWriter<byte> output)
    {
        for (int position = 0; position < columns.Length; position++)
        {
            Column column = columns[position];
            if (Original.Of(column, row) is { Kind: OriginalKind.BareField or OriginalKind.QuotedField } original)
            {
                ReadOnlySpan<byte> text = original.Text.IsEmpty && column is TextColumn own ? own[row] : original.Text;

                // What was read as a number, such as -1,5 or -3%, is no formula.
                bool isNumber = column is not TextColumn && !column.IsNull(row);
                WriteText(text, output, original.Kind == OriginalKind.QuotedField || text.ContainsAny(Structure), isNumber);
            }
            else if (column.IsNull(row))
            {
                output.Write(
                    position != markedColumn || HasValue(columns, row) ? default : column.Type.Plain == DataType.Text ? "NULL"u8
                        : "\"\""u8);
            }
            else if (column is TextColumn texts)
            {
                WriteText(texts[row], output);
            }
            else if (column is VectorColumn)
            {
                var list = new ArrayBufferWriter<byte>();
                ValueText.Write(column, row, list);
                WriteText(list.WrittenSpan, output);
            }
            else
            {
                ValueText.Write(column, row, output, zone);
            }

            Put(output, position + 1 < columns.Length ? delimiter : (byte)'\n');
        }
    }

    private static bool HasValue(Column[] columns, int row) =>
        Array.Exists(
            columns, column => !column.IsNull(row) || Original.Of(column, row).Kind is OriginalKind.BareField or OriginalKind.QuotedField);

    /// <summary>A file that quotes every text quotes its names too, and readers tell that style by them.</summary>
    private static bool QuotesEveryText(Batch first)
    {
        Column[] texts = [.. first.Columns.Where(column => first.RowCount > 0 && column is TextColumn && !column.IsNull(0))];
        return texts.Any(column => Original.Of(column, 0).Kind == OriginalKind.QuotedField)
            && texts.All(column => Original.Of(column, 0).Kind == OriginalKind.QuotedField
                || NeedsQuotes(((TextColumn)column)[0], first.Schema.Count));
    }

    /// <summary>A signed number, or a lone sign, is no formula.</summary>
    public static bool IsFormula(ReadOnlySpan<byte> text) => text is [(byte)'\t' or (byte)'\r', ..] || text.TrimStart(" \n"u8) switch
    {
        [(byte)'=' or (byte)'@', ..] or [0xEF, 0xBC, 0x9D or 0x8B or 0x8D or 0xA0, ..] => true,
        [(byte)'+' or (byte)'-', _, ..] signed => !NumberText.TryCanonical(signed, out _),
        _ => false,
    };

    private void WriteText(ReadOnlySpan<byte> text, ArrayBufferWriter<byte> output) =>
        WriteText(text, output, NeedsQuotes(text, schema.Count));

    private void WriteText(ReadOnlySpan<byte> text, ArrayBufferWriter<byte> output, bool isQuoted, bool isNumber = false)
    {
        bool isFormula = !rawText && !isNumber && IsFormula(text);
        if (isQuoted)
        {
            Put(output, (byte)'"');
        }

        if (isFormula)
        {
            Put(output, (byte)'\'');
            Interlocked.Increment(ref defused);
        }

        while (isQuoted && text.IndexOf((byte)'"') is int quote and >= 0)
        {
            output.Write(text[..(quote + 1)]);
            Put(output, (byte)'"');
            text = text[(quote + 1)..];
        }

        output.Write(text);
        if (isQuoted)
        {
            Put(output, (byte)'"');
        }
    }
}
