using System.Buffers;
using DistributedMining.Formats.Values;
using DistributedMining.Formats.Writing;

namespace DistributedMining.Formats.Delimited;

/// <summary>Keeps the fields of one column as they were written: their text, their padding, and whether they had quotes.</summary>
internal sealed class FieldSpellings(byte[] buffer, Cells cells, Dialect dialect, int width)
{
    public TextColumn? Of(Column values) => Original.Collect(cells.Count, (row, output) =>
    {
        Cell cell = cells[row];
        bool isQuoted = cell.Kind > CellKind.Bare;
        ReadOnlySpan<byte> text = isQuoted ? cells.Text(cell) : WithPadding(cell);
        bool isOwnText = values is TextColumn texts && texts[row].SequenceEqual(text);
        output.Write(isOwnText ? default : text);
        return (text.IsEmpty ? !isQuoted : isOwnText && isQuoted == DelimitedWriter.NeedsQuotes(text, width)) ? OriginalKind.None
            : isQuoted ? OriginalKind.QuotedField
            : OriginalKind.BareField;
    });

    private ReadOnlySpan<byte> WithPadding(Cell cell)
    {
        (int start, int end) = (cell.Start, cell.Start + cell.Length);
        while (!dialect.IsBlanks && start > 0 && dialect.IsPadding(buffer[start - 1]))
        {
            start--;
        }

        while (!dialect.IsBlanks && cell.Length > 0 && dialect.IsPadding(buffer[end]))
        {
            end++;
        }

        return buffer.AsSpan(start..end);
    }
}
